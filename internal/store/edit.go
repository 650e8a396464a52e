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
