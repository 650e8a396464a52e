package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	sqlitedriver "modernc.org/sqlite"
	sqlitecode "modernc.org/sqlite/lib"
)

const (
	// sqliteLockTimeout is how long another process may keep the write lock before
	// this one's writers give up.
	sqliteLockTimeout = 10 * time.Second
	// SQLite has no queue for its lock. So a writer that waits tries again after
	// each sqliteRetry, and a process that has held the lock for sqliteTurn leaves
	// it free for sqliteGap, in which such a writer gets it.
	sqliteRetry = 2 * time.Millisecond
	sqliteTurn  = 25 * time.Millisecond
	sqliteGap   = 6 * time.Millisecond
)

// sqliteLock shares SQLite's one write lock fairly, within this process and
// with others.
type sqliteLock struct {
	queue contextMutex // guards the rest

	held     time.Duration // since the last gap
	released time.Time
	// firstRefusal and lastRefusal span the tries that have failed in a row, so
	// that writers who queued meanwhile do not each wait from the beginning.
	firstRefusal, lastRefusal time.Time
}

func (s sqlite) admit(ctx context.Context) (leave func(), err error) {
	l := s.lock
	if err := l.queue.acquire(ctx); err != nil {
		return nil, err
	}
	if l.held >= sqliteTurn {
		time.Sleep(sqliteGap - time.Since(l.released))
		l.held = 0
	}
	began := time.Now()
	return func() {
		l.released = time.Now()
		l.held += l.released.Sub(began)
		l.queue.release()
	}, nil
}

// begin does its own waiting. SQLite's would ignore ctx, and tries too seldom
// to find the gaps between another process's commits.
func (s sqlite) begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error) {
	lasting := context.WithoutCancel(ctx)
	if _, err := conn.ExecContext(lasting, `PRAGMA busy_timeout = 0`); err != nil {
		return nil, err
	}
	//nolint:errcheck // fails only with the connection
	defer conn.ExecContext(lasting, fmt.Sprintf(`PRAGMA busy_timeout = %d`, sqliteLockTimeout.Milliseconds()))
	for {
		tx, err := conn.BeginTx(lasting, nil)
		if sqliteCode(err) != sqlitecode.SQLITE_BUSY {
			s.lock.lastRefusal = time.Time{}
			return tx, err
		}
		if s.lock.refused() >= sqliteLockTimeout {
			return nil, s.busy()
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(sqliteRetry):
		}
	}
}

// refused notes a failed try, and returns for how long all tries have failed.
func (l *sqliteLock) refused() time.Duration {
	now := time.Now()
	if now.Sub(l.lastRefusal) > time.Second {
		l.firstRefusal = now
	}
	l.lastRefusal = now
	return now.Sub(l.firstRefusal)
}

func (s sqlite) busy() error {
	holder, ok := writeLockHolder(s.path)
	switch {
	case !ok:
		return fmt.Errorf("%w: another process is writing to %s and does not finish (look for a stopped keyward or an open sqlite3, and end it)",
			ErrBusy, s.path)
	case holder.stopped:
		return fmt.Errorf("%w: process %d (%s) was stopped while writing to %s (resume it with `kill -CONT %[2]d`, or end it)",
			ErrBusy, holder.id, holder.name, s.path)
	default:
		return fmt.Errorf("%w: process %d (%s) is writing to %s and does not finish (wait for it, or end it)",
			ErrBusy, holder.id, holder.name, s.path)
	}
}

// process is a program that runs on this machine.
type process struct {
	id      int
	name    string
	stopped bool
}

// exec takes its turn like any writer, since waiting inside SQLite would keep a
// connection from the readers.
func (sqlite) exec(ctx context.Context, s *Store, query string, args ...any) error {
	return s.write(ctx, func(tx *Tx) error {
		_, err := tx.ExecContext(ctx, query, args...)
		return err
	})
}

// sqliteCode returns the primary result code of an error from SQLite, or zero.
func sqliteCode(err error) int {
	if failure, ok := errors.AsType[*sqlitedriver.Error](err); ok {
		return failure.Code() & 0xff
	}
	return 0
}
