package source

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// maxReported is the most changes, and the most faults, that are kept of a run.
// The audit log has the changes' values.
const maxReported = 200

// report is the last run that changed anyone. It holds nothing personal, so erasing
// someone need not touch it.
type report struct {
	Time    time.Time        `json:"time"`
	Counts  Counts           `json:"counts"`
	Changes []reportedChange `json:"changes"`
}

type reportedChange struct {
	Person decision.PersonID `json:"person"`
	Action Action            `json:"action"`
	Fields []string          `json:"fields,omitempty"`
}

func reportOf(result Result, now time.Time) report {
	r := report{Time: now, Counts: result.Counts}
	for _, c := range result.Changes[:min(len(result.Changes), maxReported)] {
		reported := reportedChange{Person: c.ID, Action: c.Action}
		for _, f := range c.Fields {
			reported.Fields = append(reported.Fields, f.Field)
		}
		r.Changes = append(r.Changes, reported)
	}
	return r
}

// storedFaults leaves out what is worked out anew at reading.
func storedFaults(faults []Note) string {
	if len(faults) == 0 {
		return ""
	}
	// A directory may list its people in another order each time.
	faults = slices.SortedFunc(slices.Values(faults), func(a, b Note) int { return cmp.Or(cmp.Compare(a.About, b.About), cmp.Compare(a.Text, b.Text)) })
	faults = faults[:min(len(faults), maxReported)]
	for i := range faults {
		if faults[i].Text = ""; faults[i].Person != 0 {
			faults[i].About, faults[i].Where = "", ""
		}
	}
	return encode(faults)
}

// finish records a run. For one that changed nothing, that is only the time.
func (r *run) finish(ctx context.Context, result Result, wrote bool) error {
	now, source := time.Now(), r.source
	return r.store.Update(ctx, func(tx *store.Tx) error {
		if source.id == 0 {
			if err := source.create(ctx, tx, r.who); err != nil {
				return err
			}
		}
		found, err := readRecords(ctx, tx, `WHERE id = $1`, source.id)
		if len(found) == 0 {
			return err // it has been deleted meanwhile
		}
		stored := found[0]
		if len(result.Changes) > 0 {
			stored.report = encode(reportOf(result, now))
		}
		if r.whole || wrote && (!r.approves || len(result.Faults) > 0) {
			stored.faults = storedFaults(result.Faults)
		}
		if r.mapping != nil {
			stored.mapping = encode(*r.mapping)
		}
		if err := r.announce(ctx, tx, &stored, result); err != nil {
			return err
		}
		return stored.save(ctx, tx)
	})
}

// announce records the run's events, and raises and clears its alarms.
func (r *run) announce(ctx context.Context, tx *store.Tx, source *record, result Result) error {
	if c := result.Counts; len(result.Changes) > 0 && (r.whole || r.approves) {
		tx.Record(source.event(event.SourceRan, r.who, reason.New("source_ran", source.arg(),
			reason.Number("joined", c.Joined), reason.Number("left", c.Left), reason.Number("changed", c.Changed))))
	}
	// The client or the schedule is told that all went well, so nobody else would notice.
	if source.kind.isDirectory() && slices.ContainsFunc(r.people, func(e *entry) bool { return e.leaverWaits && e.changes }) {
		alarm := source.event(event.SourceHeld, r.who, reason.New("source_leaver_waits", source.arg()))
		alarm.Alarm = true
		tx.Record(alarm)
	}
	if !r.approves && !r.cutShort {
		if source.failingSince != 0 {
			tx.Record(source.event(event.SourceRecovered, r.who, reason.New("source_recovered", source.arg())))
			if err := tx.CloseAlarms(ctx, event.SourceFailed, source.subject()); err != nil {
				return err
			}
		}
		source.ran, source.failingSince, source.failure = time.Now().UnixMicro(), 0, ""
	}
	if !r.whole && !r.options.Approve && !r.rejects {
		return nil
	}
	wasHeld := source.held
	switch source.held = r.unusual != nil; {
	case source.held && !wasHeld:
		waits := source.event(event.SourceHeld, r.who, reason.New("source_held", source.arg(),
			reason.Number("leaving", r.unusual.Leaving), reason.Number("people", r.unusual.People)))
		waits.Alarm = source.kind.isDirectory()
		tx.Record(waits)
	case !source.held && wasHeld:
		if r.rejects {
			tx.Record(source.event(event.SourceChanged, r.who, reason.New("source_rejected", source.arg())))
		} else if r.options.Approve {
			tx.Record(source.event(event.SourceChanged, r.who, reason.New("source_approved", source.arg())))
		}
		return tx.CloseAlarms(ctx, event.SourceHeld, source.subject())
	}
	return nil
}

func (r record) save(ctx context.Context, tx *store.Tx) error {
	_, err := tx.ExecContext(ctx, `
		UPDATE sources SET ran = $1, failing_since = $2, held = $3, mapping = $4, report = $5, faults = $6, failure = $7 WHERE id = $8`,
		r.ran, r.failingSince, r.held, r.mapping, r.report, r.faults, r.failure, r.id)
	return err
}

// Fail records that a directory could not be read to its end, or could not reach the
// server. Nobody is dropped. The first failure raises an alarm, which the next run that works clears.
func (s *Service) Fail(ctx context.Context, who authz.Principal, name string, kind Kind, why *reason.Message) error {
	if err := needRun(who); err != nil {
		return err
	}
	failure, err := json.Marshal(why)
	if err != nil {
		return err
	}
	err = s.store.Update(ctx, func(tx *store.Tx) error {
		source, err := findOrNew(ctx, tx, name, kind)
		if err == nil && source.id == 0 {
			err = source.create(ctx, tx, who)
		}
		switch {
		case err != nil:
			return err
		case source.failure == string(failure):
			return errNoChange
		case source.failingSince == 0:
			alarm := source.event(event.SourceFailed, who, reason.New("source_failed", source.arg(), reason.Nested("cause", why)))
			alarm.Alarm = true
			tx.Record(alarm)
		}
		source.failure, source.failingSince = string(failure), cmp.Or(source.failingSince, time.Now().UnixMicro())
		return source.save(ctx, tx)
	})
	if errors.Is(err, errNoChange) {
		return nil
	}
	return err
}
