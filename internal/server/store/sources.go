package store

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// The tables of sources are package source's. This file keeps them true when
// people and groups are changed in any other way.

// followInSources is for an edit of the policy that tx has read, before it is stored.
// A source forgets the people and groups that were deleted, whose ids an import may use again.
// It may no longer enable whom the change disabled, unless it then claims that as its own doing.
func (tx *Tx) followInSources(ctx context.Context, edit *plannedEdit) error {
	before, after, change := tx.policy.engine, edit.after, edit.change
	if len(change.Put.People)+len(change.Delete) == 0 {
		return nil
	}
	var used bool
	if err := tx.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM sources)`).Scan(&used); err != nil || !used {
		return err
	}
	var disabled, deleted, groups []any
	for _, p := range change.Put.People {
		if !p.Disabled {
			continue
		}
		if was, existed := before.Person(p.ID); existed && !was.Disabled {
			disabled = append(disabled, int64(p.ID))
		}
	}
	for _, ref := range change.Delete {
		id, _ := strconv.ParseInt(ref.ID, 10, 64) // the ids of both kinds are numbers
		if _, stays := after.Person(decision.PersonID(id)); ref.Kind == decision.KindPerson && !stays {
			deleted = append(deleted, id)
		}
		if _, stays := after.Group(decision.KindGroup, decision.GroupID(id)); ref.Kind == decision.KindGroup && !stays {
			groups = append(groups, id)
		}
	}
	for statement, ids := range map[string][]any{
		`UPDATE source_people SET disabled_as = '' WHERE person IN `:  disabled,
		`UPDATE source_groups SET group_id = NULL WHERE group_id IN `: groups,
		`UPDATE source_people SET about = person, person = NULL, deleted = TRUE, waits = '', disabled_as = '',
			said = '', owned = '', lookup_key = '', document = NULL, group_ids = '' WHERE person IN `: deleted,
	} {
		for chunk := range slices.Chunk(ids, tx.keysAtOnce()) {
			if _, err := tx.ExecContext(ctx, statement+Placeholders(len(chunk)), chunk...); err != nil {
				return err
			}
		}
	}
	return nil
}

// SourceKeepsGroup reports whether a group of people stands for one of some source's.
func SourceKeepsGroup(ctx context.Context, q Querier, group decision.GroupID) (kept bool, err error) {
	err = q.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM source_groups WHERE group_id = $1)`, int64(group)).Scan(&kept)
	return kept, err
}

// eraseFromSources removes what sources hold about a person. A fault's text can quote them.
func (tx *Tx) eraseFromSources(ctx context.Context, person decision.PersonID) error {
	for _, statement := range []string{
		`UPDATE sources SET faults = '' WHERE id IN (SELECT source FROM source_people WHERE person = $1 OR about = $1)`,
		`DELETE FROM source_people WHERE person = $1 OR about = $1`,
	} {
		if _, err := tx.ExecContext(ctx, statement, int64(person)); err != nil {
			return err
		}
	}
	return nil
}

// CreditSource names a source in the audit entries of the policy that tx has recorded so far.
func (tx *Tx) CreditSource(name string) {
	for i, e := range tx.events {
		if e.Type == event.PolicyChanged {
			tx.events[i].Message = reason.New("source_change", reason.Nested("change", e.Message), reason.Text("source", name))
		}
	}
}

// CloseAlarms closes the open alarms of a type about a subject, whose cause has gone.
func (tx *Tx) CloseAlarms(ctx context.Context, kind event.Type, subject string) error {
	open, err := Collect(ctx, tx, scanEntry, selectEntries+` JOIN open_alarms ON event = id WHERE type = $1`, string(kind))
	for _, alarm := range open {
		if err == nil && alarm.Subject == subject {
			_, err = tx.ExecContext(ctx, `DELETE FROM open_alarms WHERE event = $1`, alarm.ID)
		}
	}
	return err
}

// Upsert adds rows to a table, and replaces those that have the same key: the first keyColumns columns.
func (tx *Tx) Upsert(ctx context.Context, table string, columns []string, keyColumns int, rows [][]any) error {
	var set []string
	for _, column := range columns[keyColumns:] {
		set = append(set, quote(column)+" = excluded."+quote(column))
	}
	return tx.insert(ctx, table, columns, rows, `ON CONFLICT (`+quote(columns[:keyColumns]...)+`) DO UPDATE SET `+strings.Join(set, ", "))
}

// DiscardQueryPlans is for a transaction whose tables may be growing fast. Postgres
// would keep the plans that suited them while they were small.
func (tx *Tx) DiscardQueryPlans(ctx context.Context) error {
	return tx.store.dialect.discardQueryPlans(ctx, tx)
}

// Placeholders returns "($1,$2,$3)" for a list of three values.
func Placeholders(n int) string { return placeholders(1, n) }
