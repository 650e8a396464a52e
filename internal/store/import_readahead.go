package store

import (
	"context"
	"database/sql"
	"maps"
	"math"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// readAhead is another process's import, decoded while it is being staged. Doing
// that only once it is published would stall every request for seconds.
type readAhead struct {
	// base is no older than what the import was planned on.
	base    *version
	builder *decision.Builder
	// read counts the import's places that are in the builder.
	read int64
}

// importKey tells imports apart even across a restore, which sets ids back.
type importKey struct {
	id      int64
	process string
}

func (i *stagedImport) key() importKey { return importKey{i.id, i.process} }

// KeepPolicyLoaded follows the policy and other processes' imports until ctx
// ends, so that a server's requests never wait for much of it to be read.
func (s *Store) KeepPolicyLoaded(ctx context.Context) {
	for {
		policy, staged := s.Changed(PolicyChanged), s.Changed(recordsStaged)
		// A failure costs only time, and the request that needs the policy reports it.
		_ = s.readImportsAhead(ctx)
		select {
		case <-ctx.Done():
			return
		case <-policy:
		case <-staged:
		}
	}
}

func (s *Store) readImportsAhead(ctx context.Context) error {
	imports, err := readImports(ctx, s.db, `WHERE revision = 0 AND cleared = 0 AND process <> $1`, s.process)
	if err != nil {
		return err
	}
	base, err := s.latestVersion(ctx)
	if err != nil {
		return err
	}
	err = s.policy.locked(ctx, func() error {
		maps.DeleteFunc(s.policy.ahead, func(key importKey, _ *readAhead) bool {
			return !slices.ContainsFunc(imports, func(i *stagedImport) bool { return i.key() == key })
		})
		for _, i := range imports {
			if s.policy.ahead[i.key()] == nil {
				s.policy.ahead[i.key()] = &readAhead{base: base, builder: base.engine.Builder()}
			}
		}
		return nil
	})
	for _, i := range imports {
		for more := true; more && err == nil; {
			err = s.policy.locked(ctx, func() (err error) {
				more, err = s.readSomeAhead(ctx, i.key())
				return err
			})
		}
	}
	return err
}

// readSomeAhead reports whether it read anything. The caller holds the cache's lock.
func (s *Store) readSomeAhead(ctx context.Context, key importKey) (more bool, err error) {
	ahead := s.policy.ahead[key]
	if ahead == nil {
		return false, nil
	}
	before := ahead.read
	err = s.snapshot(ctx, func(q Querier) error {
		i, err := firstImport(ctx, q, `WHERE id = $1 AND process = $2 AND revision = 0 AND cleared = 0`, key.id, key.process)
		if i == nil {
			return err
		}
		return ahead.readUpTo(ctx, q, i, min(ahead.read+4*stagedAtOnce, i.size))
	})
	return ahead.read > before, err
}

// readUpTo adds what is staged in an import's first places, and has not been read.
func (a *readAhead) readUpTo(ctx context.Context, q Querier, i *stagedImport, places int64) error {
	var change decision.Change
	place := i.id + a.read - 1
	err := Each(ctx, q, func(rows *sql.Rows) error {
		var r decision.Record
		if err := rows.Scan(&place, &r.Kind, &r.ID, &r.Body); err != nil {
			return err
		}
		return change.Add(r)
	}, `SELECT place, kind, id, body FROM staged_records WHERE place >= $1 AND place < $2 ORDER BY place`, i.id+a.read, i.id+places)
	if err != nil {
		return err
	}
	a.read = place - i.id + 1
	return a.builder.Add(change)
}

// finishReadAhead returns the latest version if a published import has been read
// ahead, and otherwise nil. The caller holds the cache's lock.
func (c *policyCache) finishReadAhead(ctx context.Context, q Querier) (*version, error) {
	if len(c.ahead) == 0 {
		return nil, nil
	}
	i, err := publishedImport(ctx, q)
	if i == nil {
		return nil, err
	}
	ahead := c.ahead[i.key()]
	delete(c.ahead, i.key())
	if ahead == nil || ahead.read < i.cleared || ahead.base.revision.Number >= i.revision {
		return nil, nil
	}
	if err := ahead.readUpTo(ctx, q, i, i.size); err != nil {
		return nil, err
	}
	// Any other place that is empty by now belongs to a record with a later revision.
	for _, between := range [][]any{{ahead.base.revision.Number, i.revision}, {i.revision, int64(math.MaxInt64)}} {
		if err := addRecords(ctx, q, ahead.builder, `records WHERE revision > $1 AND revision < $2`, between...); err != nil {
			return nil, err
		}
	}
	head, err := readRevision(ctx, q)
	if err != nil {
		return nil, err
	}
	return buildVersion(head, ahead.builder)
}
