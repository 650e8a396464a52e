package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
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

// NewlyDue returns the loans that are due by now, and not yet reported as overdue.
func (s *Store) NewlyDue(ctx context.Context, now time.Time) ([]decision.Holding, error) {
	return readHoldings(ctx, s.db, `WHERE due <= $1`, now.UnixMicro())
}

func readHoldings(ctx context.Context, q Querier, clause string, args ...any) ([]decision.Holding, error) {
	return Collect(ctx, q, func(rows *sql.Rows) (h decision.Holding, err error) {
		var body sql.RawBytes
		if err = rows.Scan(&body); err == nil {
			err = json.Unmarshal(body, &h)
		}
		return h, err
	}, `SELECT body FROM holdings `+clause, args...)
}

// foldHoldings brings the custody of keys up to date with newly stored entries.
func (tx *Tx) foldHoldings(ctx context.Context, entries []replicate.Entry) error {
	holdings, err := tx.holdingsAffectedBy(ctx, entries)
	if err != nil || len(holdings) == 0 {
		return err
	}
	for i := range entries {
		e := &entries[i].Event
		if before, affected := holdings[indexable(e.Key)]; affected {
			holdings[indexable(e.Key)], _ = custody.Fold(before, *e)
		}
	}
	var rows [][]any
	for key, h := range holdings {
		if h.State == "" { // none of its events applied
			continue
		}
		body, err := json.Marshal(h)
		if err != nil {
			continue // only for a time beyond the year 9999, which must not hold up the journal
		}
		var due any
		if h.State == decision.Issued && !h.Overdue && !h.Due.IsZero() {
			due = h.Due.UnixMicro()
		}
		rows = append(rows, []any{key, body, due})
	}
	if _, err := tx.Advance(ctx, string(HoldingsChanged), 1); err != nil {
		return err
	}
	return tx.insert(ctx, "holdings", []string{"key", "body", "due"}, rows,
		`ON CONFLICT (key) DO UPDATE SET body = excluded.body, due = excluded.due`)
}

// holdingsAffectedBy returns the stored or zero holding of each key that the entries may move.
func (tx *Tx) holdingsAffectedBy(ctx context.Context, entries []replicate.Entry) (map[string]decision.Holding, error) {
	holdings := map[string]decision.Holding{}
	var keys []any
	for i := range entries {
		if e := &entries[i].Event; custody.Affects(*e) {
			key := indexable(e.Key)
			if _, seen := holdings[key]; !seen {
				holdings[key], keys = decision.Holding{}, append(keys, key)
			}
		}
	}
	for chunk := range slices.Chunk(keys, tx.keysAtOnce()) {
		stored, err := readHoldings(ctx, tx, `WHERE key IN `+placeholders(1, len(chunk)), chunk...)
		if err != nil {
			return nil, err
		}
		for _, h := range stored {
			holdings[indexable(h.Key)] = h
		}
	}
	return holdings, nil
}
