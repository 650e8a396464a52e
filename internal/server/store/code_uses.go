package store

import (
	"context"
	"database/sql"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/replicate"
)

var _ replicate.CodeUseStore = (*Store)(nil)

// CodeTallies implements [replicate.CodeUseStore].
func (s *Store) CodeTallies(ctx context.Context) ([]decision.CodeTally, error) {
	return Collect(ctx, s.db, func(rows *sql.Rows) (t decision.CodeTally, err error) {
		err = rows.Scan(&t.Serial, &t.Run, &t.Spent, &t.Refunded)
		return t, err
	}, `SELECT serial, run, spent, refunded FROM code_tallies ORDER BY serial, run`)
}

// CodeUses returns the uses of codes that gateways have reported so far.
func (s *Store) CodeUses(ctx context.Context) (decision.CodeUses, error) {
	tallies, err := s.CodeTallies(ctx)
	uses := decision.CodeUses{}
	for _, tally := range tallies {
		uses.Merge(tally)
	}
	return uses, err
}

// ForgetCodeUses removes the uses of codes that have been deleted.
func (s *Store) ForgetCodeUses(ctx context.Context) error {
	// In this order, the policy has the code of every use, unless that is deleted.
	uses, err := s.CodeUses(ctx)
	if err != nil || len(uses) == 0 {
		return err
	}
	policy, err := s.Policy(ctx)
	if err != nil {
		return err
	}
	for _, serial := range uses.Stale(policy) {
		err := s.write(ctx, func(tx *Tx) error {
			_, err := tx.ExecContext(ctx, `DELETE FROM code_tallies WHERE serial = $1`, serial)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// foldCodeUses merges the tallies that newly stored entries carry.
func (tx *Tx) foldCodeUses(ctx context.Context, entries []replicate.Entry) error {
	changed := false
	for i := range entries {
		t := entries[i].Event.Tally
		if t == nil {
			continue
		}
		changed = true
		_, err := tx.ExecContext(ctx, `
			INSERT INTO code_tallies (serial, run, spent, refunded) VALUES ($1, $2, $3, $4)
			ON CONFLICT (serial, run) DO UPDATE SET spent = excluded.spent, refunded = excluded.refunded
			WHERE excluded.spent >= code_tallies.spent AND excluded.refunded >= code_tallies.refunded`,
			indexable(t.Serial), indexable(t.Run), int64(t.Spent), int64(t.Refunded))
		if err != nil {
			return err
		}
	}
	if !changed {
		return nil
	}
	_, err := tx.Advance(ctx, string(HoldingsChanged), 1)
	return err
}
