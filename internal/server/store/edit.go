package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Edit changes the policy in the name of by, who is written as in
// [event.Event.By]. A change that would leave the policy invalid fails with the
// engine's error, and one that a gateway could not honour with a [*TooOldError].
// One that alters nothing leaves no trace. Any other takes the next revision and
// is audited.
func (tx *Tx) Edit(ctx context.Context, by string, edit EditFunc) error {
	before, err := tx.Policy(ctx)
	if err != nil {
		return err
	}
	planned, err := tx.store.planEdit(ctx, tx, before, edit)
	if err != nil {
		return err
	}
	return tx.writeEdit(ctx, by, planned)
}

// plannedEdit is a valid change that has yet to be stored.
type plannedEdit struct {
	change  decision.Change
	records []decision.Record
	after   *decision.Engine
	ids     idSource
	demands gatewayDemands
}

func (s *Store) planEdit(ctx context.Context, q Querier, before *decision.Engine, edit EditFunc) (*plannedEdit, error) {
	ids, err := newIDSource(ctx, q)
	if err != nil {
		return nil, err
	}
	change, err := edit(before, ids.next)
	if err != nil {
		return nil, err
	}
	if *ids.failure != nil {
		return nil, *ids.failure
	}
	after, err := before.Apply(change)
	if err != nil {
		return nil, err
	}
	records, err := change.Records()
	if err != nil {
		return nil, err
	}
	records = withoutUndoneDeletions(records, len(change.Delete))
	demands := s.demandsOf(change, records, before, after)
	if err := s.checkDemands(ctx, q, demands); err != nil {
		return nil, err
	}
	return &plannedEdit{change, records, after, ids, demands}, nil
}

// writeEdit stores an edit of the policy that tx has read.
func (tx *Tx) writeEdit(ctx context.Context, by string, edit *plannedEdit) error {
	if err := tx.moveStaged(ctx, edit.records); err != nil {
		return err
	}
	entries, err := tx.writeRecords(ctx, tx.policy.revision.Number+1, edit.records)
	if err != nil || len(entries) == 0 {
		return err
	}
	if err := tx.followInSources(ctx, edit); err != nil {
		return err
	}
	tx.recordEdit(by, edit.after, entries)
	if err := edit.ids.save(ctx, tx, edit.records); err != nil {
		return err
	}
	return tx.addRevision(ctx, edit.after)
}

func (tx *Tx) recordEdit(by string, after *decision.Engine, entries []event.Event) {
	for _, entry := range entries {
		entry.By = by
		if entry.Badge != "" {
			entry.Person = after.Identify(entry.Badge).Person
		}
		tx.Record(entry)
	}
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

const replaceRecord = `ON CONFLICT (kind, id) DO UPDATE SET revision = excluded.revision, body = excluded.body`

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
		err := tx.insert(ctx, "records", []string{"kind", "id", "revision", "body"}, rows, replaceRecord)
		if err != nil {
			return nil, err
		}
	}
	return append(audit.listed, audit.summary()...), nil
}

// storedBodies does not see staged records, so call [Tx.moveStaged] first.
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

// addRevision gives a policy the next revision.
func (tx *Tx) addRevision(ctx context.Context, policy *decision.Engine) error {
	number, err := tx.Advance(ctx, string(PolicyChanged), 1)
	if err != nil {
		return err
	}
	revision := replicate.Revision{Number: number, Stamp: rand.Text()}
	tx.policy = &version{revision, policy}
	_, err = tx.ExecContext(ctx, `INSERT INTO revisions (number, stamp, format) VALUES ($1, $2, $3)`,
		revision.Number, revision.Stamp, decision.RecordVersion)
	return err
}
