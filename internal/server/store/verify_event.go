package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// VerifyEvent is [Store.Verify] for one event and its two neighbours, which takes
// no longer in a long history. It returns the fault, or nothing if they are sound.
func (s *Store) VerifyEvent(ctx context.Context, id int64) (fault string, _ error) {
	v := &verifier{byNumber: map[int64]*chainCheck{}}
	err := s.snapshot(ctx, func(q Querier) error {
		if err := v.start(ctx, q); err != nil {
			return err
		}
		var journal, seq int64
		if err := q.QueryRowContext(ctx, `SELECT journal, seq FROM events WHERE id = $1`, id).Scan(&journal, &seq); err != nil {
			return err
		}
		if c := v.byNumber[journal]; c != nil && seq > c.Head.Seq+1 {
			// If the event before it is gone, the check finds the gap.
			err := q.QueryRowContext(ctx, `SELECT seq, hash FROM events WHERE journal = $1 AND seq = $2`, journal, seq-1).
				Scan(&c.Head.Seq, (*storedHash)(&c.Head.Hash))
			if err != nil && !errors.Is(err, sql.ErrNoRows) {
				return err
			}
		}
		return Each(ctx, q, v.check, selectSealed+`WHERE journal = $1 AND seq BETWEEN $2 AND $3 ORDER BY seq`, journal, seq, seq+1)
	})
	if err != nil {
		return "", fmt.Errorf("verify event %d: %w", id, err)
	}
	for _, c := range v.chains {
		if c.Fault != "" {
			return c.Fault, nil
		}
	}
	return "", nil
}
