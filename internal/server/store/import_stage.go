package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// A large import has three phases. It stages its records, a few in each commit.
// One commit publishes them, from which on they count as the policy's. Then they
// are moved to the records table and audited, again a few in each commit, by
// whichever process gets there. An edit of a staged record moves it first.
const (
	// stagedAtOnce bounds how long an import holds up other writers at a time.
	stagedAtOnce = 250
	// abandonedAfter is how long an unpublished import may stand still.
	abandonedAfter = time.Minute

	placeCounter = "staged place"
	// recordsStaged counts the commits that staged records.
	recordsStaged Topic = "staged"
)

// stagedImport is a row of the imports table.
type stagedImport struct {
	id, size          int64
	process, author   string
	touched           time.Time
	revision, cleared int64
	audit             auditTrail
}

func readImports(ctx context.Context, q Querier, clause string, args ...any) ([]*stagedImport, error) {
	return Collect(ctx, q, func(rows *sql.Rows) (*stagedImport, error) {
		var (
			i       stagedImport
			touched int64
			audit   sql.RawBytes
		)
		if err := rows.Scan(&i.id, &i.size, &i.process, &i.author, &touched, &i.revision, &i.cleared, &audit); err != nil {
			return nil, err
		}
		i.touched = timeOf(touched)
		return &i, json.Unmarshal(audit, &i.audit)
	}, `SELECT id, size, process, author, touched, revision, cleared, audit FROM imports `+clause, args...)
}

// firstImport returns nil if the clause chooses none.
func firstImport(ctx context.Context, q Querier, clause string, args ...any) (*stagedImport, error) {
	found, err := readImports(ctx, q, clause, args...)
	if len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

// publishedImport returns the import whose staged records are part of the
// policy, or nil. There is at most one.
func publishedImport(ctx context.Context, q Querier) (*stagedImport, error) {
	return firstImport(ctx, q, `WHERE revision > 0`)
}

// stage does nothing for an import that is small enough for one commit.
func (s *Store) stage(ctx context.Context, p *plannedImport) error {
	if len(p.records) <= s.stagedAtOnce {
		return nil
	}
	// This leaves no other import published when this one is, because any that is
	// published after the plan was made overtakes it.
	if err := s.FinishImports(ctx); err != nil {
		return err
	}
	if err := s.Update(ctx, func(tx *Tx) error { return tx.openImport(ctx, p) }); err != nil {
		return err
	}
	place := p.staged.id
	for chunk := range slices.Chunk(p.records, s.stagedAtOnce) {
		rows := make([][]any, len(chunk))
		for i, r := range chunk {
			rows[i] = p.staged.row(r, place)
			place++
		}
		err := s.Update(ctx, func(tx *Tx) error {
			if err := tx.touch(ctx, p.staged); err != nil {
				return err
			}
			if _, err := tx.Advance(ctx, string(recordsStaged), 1); err != nil {
				return err
			}
			return s.dialect.load(ctx, tx, "staged_records", stagedColumns(), rows)
		})
		if err != nil {
			return err
		}
	}
	return s.awaitReaders(ctx, p.staged)
}

func stagedColumns() []string { return []string{"import_id", "kind", "id", "place", "body"} }

func (i *stagedImport) row(r decision.Record, place int64) []any {
	return []any{i.id, string(r.Kind), r.ID, place, bytesOrNull(r.Body)}
}

// openImport also claims the import's ids, so that records which are added
// meanwhile get others.
func (tx *Tx) openImport(ctx context.Context, p *plannedImport) error {
	if err := p.rebase(ctx, tx); err != nil {
		return err
	}
	p.revised = nil // they have yet to be staged
	if err := p.ids.save(ctx, tx, p.records); err != nil {
		return err
	}
	size := int64(len(p.records))
	last, err := tx.Advance(ctx, placeCounter, size)
	if err != nil {
		return err
	}
	p.staged = &stagedImport{id: last - size + 1, size: size, process: tx.store.process, author: p.by}
	_, err = tx.ExecContext(ctx, `INSERT INTO imports (id, size, process, author, touched, audit) VALUES ($1, $2, $3, $4, 0, $5)`,
		p.staged.id, size, p.staged.process, p.by, []byte("{}"))
	if err != nil {
		return err
	}
	return tx.touch(ctx, p.staged)
}

// touch shows that an import is alive. It fails with [ErrOvertaken] if the
// import has been taken for abandoned.
func (tx *Tx) touch(ctx context.Context, i *stagedImport) (err error) {
	if i.touched, err = tx.store.dialect.now(ctx, tx); err != nil {
		return err
	}
	n, err := affected(tx.ExecContext(ctx, `UPDATE imports SET touched = $1 WHERE id = $2 AND process = $3 AND cleared = 0`,
		i.touched.UnixMicro(), i.id, i.process))
	if err == nil && n == 0 {
		return ErrOvertaken
	}
	return err
}

// publish makes the staged records the next revision.
func (tx *Tx) publish(ctx context.Context, p *plannedImport) error {
	if err := tx.touch(ctx, p.staged); err != nil {
		return err
	}
	if err := tx.followInSources(ctx, p.plannedEdit); err != nil {
		return err
	}
	if err := tx.addRevision(ctx, p.after); err != nil {
		return err
	}
	p.staged.revision = tx.policy.revision.Number
	if err := tx.moveRevised(ctx, p); err != nil {
		return err
	}
	return tx.clearSome(ctx, p.staged)
}

// moveRevised writes the records that have changed since they were staged. They
// take a revision of their own, so that a server which has read ahead sees them.
func (tx *Tx) moveRevised(ctx context.Context, p *plannedImport) error {
	if len(p.revised) == 0 {
		return nil
	}
	if err := tx.addRevision(ctx, p.after); err != nil {
		return err
	}
	rows, places := make([][]any, len(p.revised)), make([]string, len(p.revised))
	for n, index := range p.revised {
		place := p.staged.id + int64(index)
		rows[n], places[n] = p.staged.row(p.records[index], place), strconv.FormatInt(place, 10)
	}
	if err := tx.insert(ctx, "staged_records", stagedColumns(), rows, `ON CONFLICT (place) DO UPDATE SET body = excluded.body`); err != nil {
		return err
	}
	return tx.move(ctx, p.staged, tx.policy.revision.Number, `place IN (`+strings.Join(places, ", ")+`)`)
}

// FinishImports clears away the staged records of a published import, and of
// abandoned ones. An import does that itself, unless it is killed.
func (s *Store) FinishImports(ctx context.Context) error {
	for {
		// Nearly always there is nothing to do, which should not cost a write.
		i, err := s.unfinishedImport(ctx, s.db)
		if i == nil {
			return err
		}
		err = s.Update(ctx, func(tx *Tx) error {
			i, err := s.unfinishedImport(ctx, tx)
			if i == nil {
				return err
			}
			return tx.clearSome(ctx, i)
		})
		if err != nil {
			return fmt.Errorf("finish an import: %w", err)
		}
	}
}

func (s *Store) unfinishedImport(ctx context.Context, q Querier) (*stagedImport, error) {
	now, err := s.dialect.now(ctx, q)
	if err != nil {
		return nil, err
	}
	return firstImport(ctx, q, `WHERE revision > 0 OR touched < $1 ORDER BY revision DESC, id`, now.Add(-abandonedAfter).UnixMicro())
}

// clearSome empties the next places of an import, and after the last removes it.
func (tx *Tx) clearSome(ctx context.Context, i *stagedImport) (err error) {
	const between = `place >= $1 AND place < $2`
	from := i.id + i.cleared
	i.cleared = min(i.cleared+int64(tx.store.stagedAtOnce), i.size)
	if i.revision > 0 {
		err = tx.move(ctx, i, i.revision, between, from, i.id+i.cleared)
	} else {
		_, err = tx.ExecContext(ctx, `DELETE FROM staged_records WHERE `+between, from, i.id+i.cleared)
	}
	if err != nil {
		return err
	}
	if i.cleared < i.size {
		return tx.saveImport(ctx, i)
	}
	if err := tx.recordImported(ctx, i, i.audit.summary()); err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `DELETE FROM imports WHERE id = $1`, i.id)
	return err
}

func (tx *Tx) saveImport(ctx context.Context, i *stagedImport) error {
	audit, err := json.Marshal(i.audit)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `UPDATE imports SET revision = $1, cleared = $2, audit = $3 WHERE id = $4`, i.revision, i.cleared, audit, i.id)
	return err
}

// moveStaged moves any of these records that a published import has yet to move,
// so that an edit finds them in place and is audited after the import.
func (tx *Tx) moveStaged(ctx context.Context, records []decision.Record) error {
	i, err := publishedImport(ctx, tx)
	if i == nil {
		return err
	}
	for _, r := range records {
		if err := tx.move(ctx, i, i.revision, `import_id = $1 AND kind = $2 AND id = $3`, i.id, string(r.Kind), r.ID); err != nil {
			return err
		}
	}
	return tx.saveImport(ctx, i)
}

// move audits the staged records that meet a condition, and makes them stored
// ones of a revision. The caller saves the import.
func (tx *Tx) move(ctx context.Context, i *stagedImport, revision int64, condition string, args ...any) error {
	if err := tx.store.dialect.discardQueryPlans(ctx, tx); err != nil {
		return err
	}
	var found bool
	err := Each(ctx, tx, func(rows *sql.Rows) error {
		var r decision.Record
		var stored []byte
		found = true
		err := rows.Scan(&r.Kind, &r.ID, &r.Body, &stored)
		i.audit.note(r, stored)
		return err
	}, `SELECT kind, id, body, (SELECT body FROM records WHERE kind = staged.kind AND id = staged.id)
		FROM staged_records AS staged WHERE `+condition+` ORDER BY place`, args...)
	if err != nil || !found {
		return err
	}
	for _, statement := range []string{
		fmt.Sprintf(`INSERT INTO records (kind, id, revision, body) SELECT kind, id, %d, body FROM staged_records WHERE %s %s`,
			revision, condition, replaceRecord),
		`DELETE FROM staged_records WHERE ` + condition,
	} {
		if _, err := tx.ExecContext(ctx, statement, args...); err != nil {
			return err
		}
	}
	entries := i.audit.listed
	i.audit.listed = nil
	return tx.recordImported(ctx, i, entries)
}

// recordImported dates audit entries from when the import took effect.
func (tx *Tx) recordImported(ctx context.Context, i *stagedImport, entries []event.Event) error {
	if len(entries) == 0 {
		return nil
	}
	for n := range entries {
		entries[n].Time = i.touched.Truncate(time.Millisecond)
	}
	policy, err := tx.Policy(ctx)
	if err == nil {
		tx.recordEdit(i.author, policy, entries)
	}
	return err
}
