package store

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Decoding a large import only once it is published would stall a server's
// requests for seconds. So each server reads it while it is being staged, and
// the import waits for them before it takes effect.
const (
	// readAheadPerRecord and readAheadAtMost bound that wait, since a server may die.
	readAheadPerRecord = 100 * time.Microsecond
	readAheadAtMost    = abandonedAfter / 2
)

// importKey tells imports apart even across a restore, which sets ids back.
type importKey struct {
	id      int64
	process string
}

func (i *stagedImport) key() importKey { return importKey{i.id, i.process} }

// readAhead is a policy with another process's unpublished import in it.
type readAhead struct {
	// base is the revision that the import was added to.
	base   int64
	engine *decision.Engine
}

// importReader builds a [readAhead].
type importReader struct {
	base int64
	// builder is nil once the reader has finished.
	builder *decision.Builder
	read    int64
}

// KeepPolicyLoaded follows the policy and other processes' imports until ctx
// ends, so that a server's requests never wait for much of it to be read.
func (s *Store) KeepPolicyLoaded(ctx context.Context) {
	readers := map[importKey]*importReader{}
	for {
		policy, staged := s.Changed(PolicyChanged), s.Changed(recordsStaged)
		// A failure costs only time, and the request that needs the policy reports it.
		_ = s.readImportsAhead(ctx, readers)
		select {
		case <-ctx.Done():
			return
		case <-policy:
		case <-staged:
		}
	}
}

func (s *Store) readImportsAhead(ctx context.Context, readers map[importKey]*importReader) error {
	imports, err := readImports(ctx, s.db, `WHERE revision = 0 AND cleared = 0 AND process <> $1`, s.process)
	if err != nil {
		return err
	}
	// The policy is read after the list of imports. It is therefore at least as new as
	// the one that they were planned on, and includes any import that has left the
	// list.
	base, err := s.latestVersion(ctx)
	if err != nil {
		return err
	}
	maps.DeleteFunc(readers, func(key importKey, _ *importReader) bool {
		over := !slices.ContainsFunc(imports, func(i *stagedImport) bool { return i.key() == key })
		if over {
			s.policy.ahead.Delete(key)
		}
		return over
	})
	for _, i := range imports {
		if readers[i.key()] == nil {
			if err := s.countReader(ctx, i, +1); err != nil {
				return err
			}
			readers[i.key()] = &importReader{base: base.revision.Number, builder: base.engine.Builder()}
		}
		if err := s.readAhead(ctx, i, readers[i.key()]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) countReader(ctx context.Context, i *stagedImport, by int) error {
	return s.Exec(ctx, `UPDATE imports SET readers = readers + $1 WHERE id = $2 AND process = $3`, by, i.id, i.process)
}

// readAhead reads as much of an import as has been staged.
func (s *Store) readAhead(ctx context.Context, i *stagedImport, r *importReader) error {
	if r.builder == nil {
		return nil
	}
	for r.read < i.size {
		var change decision.Change
		// Once the import is published, records start to leave their places.
		err := Each(ctx, s.db, func(rows *sql.Rows) error {
			var record decision.Record
			if err := rows.Scan(&record.Kind, &record.ID, &record.Body); err != nil {
				return err
			}
			return change.Add(record)
		}, `SELECT kind, id, body FROM staged_records WHERE place >= $1 AND place < $2
			AND EXISTS (SELECT 1 FROM imports WHERE id = $3 AND process = $4 AND revision = 0 AND cleared = 0)`,
			i.id+r.read, i.id+min(r.read+4*stagedAtOnce, i.size), i.id, i.process)
		if err != nil || change.Len() == 0 {
			return err
		}
		r.read += int64(change.Len())
		_ = r.builder.Add(change) // Build returns the error
	}
	engine, err := r.builder.Build()
	if r.builder = nil; err == nil {
		s.policy.ahead.Store(i.key(), readAhead{r.base, engine})
	}
	return errors.Join(err, s.countReader(ctx, i, -1))
}

// awaitReaders waits until the servers have read a staged import ahead.
func (s *Store) awaitReaders(ctx context.Context, i *stagedImport) error {
	deadline := time.Now().Add(min(time.Duration(i.size)*readAheadPerRecord, readAheadAtMost))
	for time.Now().Before(deadline) {
		if reading, err := firstImport(ctx, s.db, `WHERE id = $1 AND readers > 0`, i.id); reading == nil {
			return err
		}
		time.Sleep(20 * time.Millisecond)
	}
	return nil
}

// fromReadAhead returns the latest version if the published import has been read
// ahead, and otherwise nil.
func (c *policyCache) fromReadAhead(ctx context.Context, q Querier) (*version, error) {
	i, err := publishedImport(ctx, q)
	if i == nil {
		return nil, err
	}
	found, _ := c.ahead.LoadAndDelete(i.key())
	ahead, ok := found.(readAhead)
	if !ok {
		return nil, nil
	}
	builder := ahead.engine.Builder()
	for _, between := range [][]any{{ahead.base, i.revision}, {i.revision, int64(math.MaxInt64)}} {
		if err := addRecords(ctx, q, builder, `records WHERE revision > $1 AND revision < $2`, between...); err != nil {
			return nil, err
		}
	}
	head, err := readRevision(ctx, q)
	if err != nil {
		return nil, err
	}
	return buildVersion(head, builder)
}
