package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Edit changes the policy in the name of by, who is written as in
// [event.Event.By]. A change that would leave the policy invalid fails with the
// engine's error, and one that alters nothing leaves no trace. Any other takes
// the next revision and is audited.
func (tx *Tx) Edit(ctx context.Context, by string, edit EditFunc) error {
	before, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	counters, err := readCounters(ctx, tx)
	if err != nil {
		return err
	}
	ids := idSource{counters: counters, highest: map[decision.Kind]int64{}}
	if ids.lastPerson, err = tx.lastPersonInHistory(ctx, counters[idCounter(decision.KindPerson)]); err != nil {
		return err
	}
	change, err := edit(before, ids.next)
	if err != nil {
		return err
	}
	after, err := before.Apply(change)
	if err != nil {
		return err
	}
	records, err := change.Records()
	if err != nil {
		return err
	}
	records = withoutUndoneDeletions(records, len(change.Delete))

	revision := replicate.Revision{Number: counters[string(PolicyChanged)] + 1, Stamp: rand.Text()}
	entries, err := tx.writeRecords(ctx, revision.Number, records)
	if err != nil || len(entries) == 0 {
		return err
	}
	for _, entry := range entries {
		entry.By = by
		if entry.Badge != "" {
			entry.Person = after.Identify(entry.Badge).Person
		}
		tx.Record(entry)
	}
	if err := ids.save(ctx, tx, records); err != nil {
		return err
	}
	tx.policy = &version{revision, after}
	return tx.addRevision(ctx, revision)
}

// withoutUndoneDeletions drops those of the leading deletions whose record is
// put again, or deleted twice, so that each record is named once.
func withoutUndoneDeletions(records []decision.Record, deletions int) []decision.Record {
	if deletions == 0 {
		return records
	}
	gone := make(map[decision.Ref]bool, deletions)
	for _, r := range records[:deletions] {
		gone[r.Ref] = true
	}
	for _, r := range records[deletions:] {
		delete(gone, r.Ref)
	}
	return slices.DeleteFunc(records, func(r decision.Record) bool {
		drop := len(r.Body) == 0 && !gone[r.Ref]
		delete(gone, r.Ref)
		return drop
	})
}

// writeRecords stores the records that differ from the stored ones, and returns
// the audit entries for them. It overwrites the slice.
func (tx *Tx) writeRecords(ctx context.Context, revision int64, records []decision.Record) ([]event.Event, error) {
	// All reading comes first. Postgres keeps the plan that suited the table
	// while it was small, which would scan all that an import had written so far.
	var audit auditTrail
	changed := records[:0]
	for chunk := range slices.Chunk(records, tx.keysAtOnce()) {
		stored, err := tx.storedBodies(ctx, chunk)
		if err != nil {
			return nil, err
		}
		for _, r := range chunk {
			if audit.note(r, stored[r.Ref]) {
				changed = append(changed, r)
			}
		}
	}
	for chunk := range slices.Chunk(changed, tx.keysAtOnce()) {
		rows := make([][]any, len(chunk))
		for i, r := range chunk {
			rows[i] = []any{string(r.Kind), r.ID, revision, bytesOrNull(r.Body)}
		}
		err := tx.insert(ctx, "records", []string{"kind", "id", "revision", "body"}, rows,
			`ON CONFLICT (kind, id) DO UPDATE SET revision = excluded.revision, body = excluded.body`)
		if err != nil {
			return nil, err
		}
	}
	return audit.entries(), nil
}

func (tx *Tx) storedBodies(ctx context.Context, records []decision.Record) (map[decision.Ref][]byte, error) {
	keys := make([]any, 0, 2*len(records))
	for _, r := range records {
		keys = append(keys, string(r.Kind), r.ID)
	}
	bodies := make(map[decision.Ref][]byte, len(records))
	return bodies, Each(ctx, tx, func(rows *sql.Rows) error {
		var r decision.Record
		err := rows.Scan(&r.Kind, &r.ID, &r.Body)
		bodies[r.Ref] = r.Body
		return err
	}, selectBodies(len(records)), keys...)
}

// selectBodies looks up n records, each by its whole key. Given a list of ids,
// Postgres without statistics reads every record of their kind.
func selectBodies(n int) string {
	return `SELECT column1, column2, (SELECT body FROM records WHERE kind = column1 AND id = column2)
		FROM (VALUES ` + placeholders(n, 2) + `) AS wanted`
}

func (tx *Tx) addRevision(ctx context.Context, revision replicate.Revision) error {
	if _, err := tx.Advance(ctx, string(PolicyChanged), 1); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO revisions (number, stamp, format) VALUES ($1, $2, $3)`,
		revision.Number, revision.Stamp, decision.RecordVersion)
	return err
}

// idSource gives out the ids of one edit.
type idSource struct {
	counters   map[string]int64 // as stored
	highest    map[decision.Kind]int64
	lastPerson int64 // the highest id in the history
}

// lastPersonInHistory finds ids beyond the counter, which a restore has set back.
// Given out again, they would put one person's events under another's name. The
// bound keeps a gateway's wild id from using up all the rest.
func (tx *Tx) lastPersonInHistory(ctx context.Context, counter int64) (id int64, err error) {
	const reach = 1_000_000
	err = tx.QueryRowContext(ctx, `SELECT coalesce(max(person), 0) FROM events WHERE person > $1 AND person <= $2`,
		counter, max(counter, counter+reach)).Scan(&id)
	return id, err
}

func idCounter(kind decision.Kind) string { return "id of " + string(kind) }

func (s idSource) next(kind decision.Kind) int64 {
	if kind == decision.KindPerson {
		s.highest[kind] = max(s.highest[kind], s.lastPerson)
	}
	s.highest[kind] = max(s.highest[kind], s.counters[idCounter(kind)]) + 1
	return s.highest[kind]
}

// save moves each counter past the ids given out, and past those that the
// records brought with them.
func (s idSource) save(ctx context.Context, tx *Tx, records []decision.Record) error {
	for _, r := range records {
		if id, err := strconv.ParseInt(r.ID, 10, 64); err == nil && len(r.Body) > 0 {
			s.highest[r.Kind] = max(s.highest[r.Kind], id)
		}
	}
	for kind, id := range s.highest {
		if gap := id - s.counters[idCounter(kind)]; gap > 0 {
			if _, err := tx.Advance(ctx, idCounter(kind), gap); err != nil {
				return err
			}
		}
	}
	return nil
}
