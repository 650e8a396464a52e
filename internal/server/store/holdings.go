package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Holdings implements [replicate.PolicyStore].
func (s *Store) Holdings(ctx context.Context) ([]decision.Holding, error) {
	return readHoldings(ctx, s.db, `ORDER BY key`)
}

// Holdings is [Store.Holdings], without the events that tx has yet to commit.
func (tx *Tx) Holdings(ctx context.Context) ([]decision.Holding, error) {
	return readHoldings(ctx, tx, `ORDER BY key`)
}

// HoldingsOf is [Store.Holdings] for one key: it returns one holding or none.
func (s *Store) HoldingsOf(ctx context.Context, key decision.KeyID) ([]decision.Holding, error) {
	return readHoldings(ctx, s.db, `WHERE key = $1`, indexable(key))
}

// NewlyDue returns the loans that are due by now, and not yet reported as overdue.
func (s *Store) NewlyDue(ctx context.Context, now time.Time) ([]decision.Holding, error) {
	return readHoldings(ctx, s.db, `WHERE due <= $1`, now.UnixMicro())
}

func readHoldings(ctx context.Context, q Querier, clause string, args ...any) ([]decision.Holding, error) {
	return Collect(ctx, q, scanHolding[decision.Holding], `SELECT body FROM holdings `+clause, args...)
}

func scanHolding[H decision.Holding | custody.State](rows *sql.Rows) (h H, err error) {
	var body sql.RawBytes
	if err = rows.Scan(&body); err == nil {
		err = json.Unmarshal(body, &h)
	}
	return h, err
}

// foldHoldings brings the custody of keys, and their loans, up to date with newly stored entries.
func (tx *Tx) foldHoldings(ctx context.Context, firstID int64, entries []replicate.Entry) error {
	states, err := tx.statesAffectedBy(ctx, entries)
	if err != nil || len(states) == 0 {
		return err
	}
	loans, err := tx.foldLoans(ctx, states)
	if err != nil {
		return err
	}
	stored := maps.Clone(states)
	for i := range entries {
		if e := entries[i].Event; custody.Concerns(e) {
			if states[indexable(e.Key)], err = loans.apply(ctx, states[indexable(e.Key)], Entry{ID: firstID + int64(i), Event: e}); err != nil {
				return err
			}
		}
	}
	if err := loans.save(ctx); err != nil {
		return err
	}
	var rows [][]any
	for key, s := range states {
		if s == stored[key] {
			continue
		}
		body, err := json.Marshal(s)
		if err != nil {
			continue // only for a time beyond the year 9999, which must not hold up the journal
		}
		var due any
		if s.State == decision.Issued && !s.Overdue && !s.Due.IsZero() {
			due = s.Due.UnixMicro()
		}
		rows = append(rows, []any{key, body, due})
	}
	if len(rows) == 0 {
		return nil
	}
	if _, err := tx.Advance(ctx, string(HoldingsChanged), 1); err != nil {
		return err
	}
	return tx.insert(ctx, "holdings", []string{"key", "body", "due"}, rows,
		`ON CONFLICT (key) DO UPDATE SET body = excluded.body, due = excluded.due`)
}

// isLate reports whether an event comes too late to change its key's state.
func (tx *Tx) isLate(ctx context.Context, s custody.State, e event.Event) (bool, error) {
	if !s.Contested(e) {
		return false, nil
	}
	// One record is read, since loading the policy would hold up every journal.
	ref := decision.Ref{Kind: decision.KindKey, ID: indexable(e.Key)}
	body, err := currentBody(ctx, tx, ref)
	var key decision.Key
	_ = json.Unmarshal(body, &key) // a deleted key has no body
	return s.Outdates(e, key), err
}

// statesAffectedBy returns the stored or zero state of each key that the entries may move.
func (tx *Tx) statesAffectedBy(ctx context.Context, entries []replicate.Entry) (map[string]custody.State, error) {
	states := map[string]custody.State{}
	var keys []any
	for i := range entries {
		if e := &entries[i].Event; custody.Concerns(*e) {
			key := indexable(e.Key)
			if _, seen := states[key]; !seen {
				states[key], keys = custody.State{}, append(keys, key)
			}
		}
	}
	for chunk := range slices.Chunk(keys, tx.keysAtOnce()) {
		stored, err := Collect(ctx, tx, scanHolding[custody.State], `SELECT body FROM holdings WHERE key IN `+placeholders(1, len(chunk)), chunk...)
		if err != nil {
			return nil, err
		}
		for _, s := range stored {
			states[indexable(s.Key)] = s
		}
	}
	return states, nil
}
