package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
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
	latest atomic.Pointer[version]
	// committing is what this process last set out to commit. Readers may see its
	// revision in the database a moment before it becomes latest.
	committing atomic.Pointer[version]
	// loading keeps concurrent readers from each loading the same change.
	loading contextMutex
	ahead   sync.Map // of importKey to readAhead
}

// at returns the version of a revision, or nil if that is not cached.
func (c *policyCache) at(revision replicate.Revision) *version {
	for _, v := range []*version{c.latest.Load(), c.committing.Load()} {
		if v != nil && v.revision == revision {
			return v
		}
	}
	return nil
}

var errImportMissed = errors.New("the cached policy is older than the latest import")

func (c *policyCache) checkNoImportMissed(ctx context.Context, q Querier, revision int64) error {
	v := c.latest.Load()
	if v == nil || v.revision.Number == revision {
		return nil
	}
	lastImport, err := readCounter(ctx, q, importCounter)
	if err == nil && lastImport > v.revision.Number {
		return errImportMissed
	}
	return err
}

// Policy returns the policy with every change committed so far, by any process.
// That costs one small query unless it has changed.
func (s *Store) Policy(ctx context.Context) (*decision.Engine, error) {
	v, err := s.latestVersion(ctx)
	if err != nil {
		return nil, err
	}
	return v.engine, nil
}

func (s *Store) latestVersion(ctx context.Context) (*version, error) {
	head, err := s.Revision(ctx)
	if err != nil {
		return nil, err
	}
	v := s.policy.at(head)
	if v != nil {
		return v, nil
	}
	if err := s.policy.loading.acquire(ctx); err != nil {
		return nil, err
	}
	defer s.policy.loading.release()
	err = s.snapshot(ctx, func(q Querier) (err error) {
		v, err = s.policy.load(ctx, q)
		return err
	})
	return v, err
}

// load brings the cache up to date.
func (c *policyCache) load(ctx context.Context, q Querier) (*version, error) {
	from := c.latest.Load()
	v, err := c.fromReadAhead(ctx, q)
	if v == nil && err == nil {
		v, err = c.catchUp(ctx, q)
	}
	if err != nil {
		return nil, err
	}
	c.latest.CompareAndSwap(from, v) // unless a commit has stored a later one
	return v, nil
}

// Policy returns the policy, with the transaction's own edits.
func (tx *Tx) Policy(ctx context.Context) (*decision.Engine, error) {
	if tx.policy == nil {
		v, err := tx.store.policy.catchUp(ctx, tx)
		if err != nil {
			return nil, err
		}
		tx.policy = v
	}
	return tx.policy.engine, nil
}

// catchUp returns the latest version, starting from the cached one if that is
// part of this database's past. It may not be, after a restore.
func (c *policyCache) catchUp(ctx context.Context, q Querier) (*version, error) {
	from := c.latest.Load()
	head, err := readRevision(ctx, q)
	if err != nil {
		return nil, err
	}
	if v := c.at(head); v != nil {
		return v, nil
	}
	since, builder := int64(0), new(decision.Builder)
	if from != nil {
		stamp, err := readStamp(ctx, q, from.revision.Number)
		if err != nil {
			return nil, err
		}
		if stamp == from.revision.Stamp {
			since, builder = from.revision.Number, from.engine.Builder()
		}
	}
	if err := addRecords(ctx, q, builder, `records WHERE revision > $1`, since); err != nil {
		return nil, err
	}
	published, err := publishedImport(ctx, q)
	if published != nil && published.revision > since {
		err = addRecords(ctx, q, builder, `staged_records WHERE place >= $1 AND place < $2`, published.id, published.id+published.size)
	}
	if err != nil {
		return nil, err
	}
	return buildVersion(head, builder)
}

// addRecords gives a builder the records in some rows of a table.
func addRecords(ctx context.Context, q Querier, builder *decision.Builder, from string, args ...any) error {
	const atOnce = 1000 // so that a large policy is never in memory in its long form
	var change decision.Change
	flush := func() {
		_ = builder.Add(change) // Build returns the error
		change = decision.Change{}
	}
	err := Each(ctx, q, func(rows *sql.Rows) error {
		var ref decision.Ref
		var body sql.RawBytes
		if err := rows.Scan(&ref.Kind, &ref.ID, &body); err != nil {
			return err
		}
		if change.Len() == atOnce {
			flush()
		}
		return change.Add(decision.Record{Ref: ref, Body: body})
	}, `SELECT kind, id, body FROM `+from, args...)
	if err != nil {
		return fmt.Errorf("read the stored policy: %w", err)
	}
	flush()
	return nil
}

func buildVersion(revision replicate.Revision, builder *decision.Builder) (*version, error) {
	engine, err := builder.Build()
	if err != nil {
		return nil, fmt.Errorf("the stored policy is damaged: %w (restore the database from a backup)", err)
	}
	return &version{revision, engine}, nil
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
