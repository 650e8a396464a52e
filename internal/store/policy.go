package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/replicate"
)

// version is the policy at one revision.
type version struct {
	revision replicate.Revision
	engine   *decision.Engine
}

// policyCache holds some committed version. Every use checks it against the
// database, so a stale one costs time and never gives a wrong answer.
type policyCache struct {
	latest  atomic.Pointer[version]
	loading turnstile // keeps a crowd of readers from each loading the same change
}

// Policy returns the policy with every change committed so far, by any process.
// That costs one small query unless it has changed.
func (s *Store) Policy(ctx context.Context) (*decision.Engine, error) {
	head, err := s.Revision(ctx)
	if err != nil {
		return nil, err
	}
	if v := s.policy.latest.Load(); v != nil && v.revision == head {
		return v.engine, nil
	}
	if err := s.policy.loading.enter(ctx); err != nil {
		return nil, err
	}
	defer s.policy.loading.leave()
	var v *version
	err = s.snapshot(ctx, func(q Querier) (err error) {
		v, err = catchUp(ctx, q, s.policy.latest.Load())
		return err
	})
	if err != nil {
		return nil, err
	}
	s.policy.latest.Store(v)
	return v.engine, nil
}

// Policy returns the policy, with the transaction's own edits.
func (tx *Tx) Policy(ctx context.Context) (*decision.Engine, error) {
	if tx.policy == nil {
		v, err := catchUp(ctx, tx, tx.store.policy.latest.Load())
		if err != nil {
			return nil, err
		}
		tx.policy = v
	}
	return tx.policy.engine, nil
}

// catchUp returns the latest version, starting from an older one if that is
// part of this database's past. It may not be, after a restore.
func catchUp(ctx context.Context, q Querier, from *version) (*version, error) {
	head, err := readRevision(ctx, q)
	if err != nil {
		return nil, err
	}
	if from != nil && from.revision == head {
		return from, nil
	}
	var since int64
	if from != nil {
		stamp, err := readStamp(ctx, q, from.revision.Number)
		if err != nil {
			return nil, err
		}
		if stamp == from.revision.Stamp {
			since = from.revision.Number
		}
	}
	change, err := readChange(ctx, q, since)
	if err != nil {
		return nil, fmt.Errorf("read the stored policy: %w", err)
	}
	v := &version{revision: head}
	if since == 0 {
		v.engine, err = decision.New(change.Put)
	} else {
		v.engine, err = from.engine.Apply(change)
	}
	if err != nil {
		return nil, fmt.Errorf("the stored policy is damaged: %w (restore the database from a backup)", err)
	}
	return v, nil
}

func readChange(ctx context.Context, q Querier, since int64) (decision.Change, error) {
	var change decision.Change
	err := Each(ctx, q, func(rows *sql.Rows) error {
		var ref decision.Ref
		var body sql.RawBytes
		if err := rows.Scan(&ref.Kind, &ref.ID, &body); err != nil {
			return err
		}
		return change.Add(decision.Record{Ref: ref, Body: body})
	}, `SELECT kind, id, body FROM records WHERE revision > $1`, since)
	return change, err
}

// Revision implements [replicate.PolicyStore].
func (s *Store) Revision(ctx context.Context) (replicate.Revision, error) {
	return readRevision(ctx, s.db)
}

func readRevision(ctx context.Context, q Querier) (replicate.Revision, error) {
	var head replicate.Revision
	var format int
	err := q.QueryRowContext(ctx, `SELECT number, stamp, format FROM revisions ORDER BY number DESC LIMIT 1`).
		Scan(&head.Number, &head.Stamp, &format)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return head, nil
	case err != nil:
		return head, fmt.Errorf("read the policy's revision: %w", err)
	case format > decision.RecordVersion:
		return head, fmt.Errorf("the policy is stored in format %d, and this program knows only %d (upgrade keyward)",
			format, decision.RecordVersion)
	}
	return head, nil
}

// Stamp implements [replicate.PolicyStore].
func (s *Store) Stamp(ctx context.Context, number int64) (string, error) {
	return readStamp(ctx, s.db, number)
}

func readStamp(ctx context.Context, q Querier, number int64) (stamp string, err error) {
	err = q.QueryRowContext(ctx, `SELECT stamp FROM revisions WHERE number = $1`, number).Scan(&stamp)
	if errors.Is(err, sql.ErrNoRows) {
		return "", nil
	}
	return stamp, err
}

// Records implements [replicate.PolicyStore].
func (s *Store) Records(ctx context.Context, q replicate.RecordQuery) ([]replicate.Revised, error) {
	query := `SELECT revision, kind, id, body FROM records WHERE (revision, kind, id) > ($1, $2, $3)`
	args := []any{q.Revision, string(q.After.Kind), q.After.ID, q.Limit}
	if q.Restrictions {
		query += ` AND kind IN ($5, $6)`
		args = append(args, string(decision.KindBlock), string(decision.KindLockdown))
	}
	return Collect(ctx, s.db, func(rows *sql.Rows) (r replicate.Revised, err error) {
		err = rows.Scan(&r.Revision, &r.Kind, &r.ID, &r.Body)
		return r, err
	}, query+` ORDER BY revision, kind, id LIMIT $4`, args...)
}
