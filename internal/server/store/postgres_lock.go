package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// frozenAfter is how long a writer may leave Postgres waiting for it while
	// others wait for its locks. A frozen process can have two transactions, one
	// queued behind the other, and both must be gone within 10 s.
	frozenAfter = 4 * time.Second
	frozenCheck = 250 * time.Millisecond
	// postgresLockTimeout bounds the wait for a lock whose holder cannot be cut off.
	postgresLockTimeout = 15 * time.Second

	lockNotAvailable = "55P03"
)

// terminateFrozen ends the sessions that hold a writers' lock, keep another session
// waiting, and have themselves been waiting for their client for $1 seconds.
// Postgres's own timeouts miss a client that froze in a COPY or while reading rows.
// A restore, known by its advisory lock, may wait for its input as long as it likes.
const terminateFrozen = `
	SELECT pid, pg_terminate_backend(pid) FROM pg_stat_activity AS a
	WHERE datname = current_database() AND wait_event_type = 'Client'
		AND state_change < clock_timestamp() - make_interval(secs => $1)
		AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_locks WHERE NOT granted)
		AND pid IN (SELECT pid FROM pg_locks WHERE relation = to_regclass('counters') AND mode <> 'AccessShareLock')
		AND pid NOT IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND pid IS NOT NULL)`

// admit lets every writer in, because Postgres queues them. For one that takes
// long, it looks for a frozen writer ahead of it.
func (p postgres) admit(ctx context.Context) (leave func(), err error) {
	ctx, cancel := context.WithCancel(ctx)
	timer := time.AfterFunc(time.Second, func() {
		err := p.session(ctx, func(conn *pgx.Conn) error { return p.terminateFrozenWriters(ctx, conn) })
		if ctx.Err() == nil {
			p.log.Warn("cannot look for a frozen writer", "error", err)
		}
	})
	return func() {
		timer.Stop()
		cancel()
	}, nil
}

// terminateFrozenWriters runs until it fails or ctx ends.
func (p postgres) terminateFrozenWriters(ctx context.Context, conn *pgx.Conn) error {
	for {
		// Success lets the waiting writer finish, which must not lose the warning.
		query, cancel := context.WithTimeout(context.WithoutCancel(ctx), postgresLockTimeout)
		rows, _ := conn.Query(query, terminateFrozen, frozenAfter.Seconds()) // ForEachRow returns the error
		var pid int
		_, err := pgx.ForEachRow(rows, []any{&pid, nil}, func() error {
			p.log.Warn("cut off a frozen writer, whose change is undone", "postgres_pid", pid)
			return nil
		})
		cancel()
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(frozenCheck):
		}
	}
}

func (postgres) begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error) {
	return conn.BeginTx(context.WithoutCancel(ctx), nil)
}

func (postgres) busy() error {
	return fmt.Errorf("%w: another session of Postgres does not finish (find it in pg_stat_activity, and end it)", ErrBusy)
}

func (postgres) exec(ctx context.Context, s *Store, query string, args ...any) error {
	_, err := s.db.ExecContext(ctx, query, args...)
	return err
}

func limitLockWaits(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, fmt.Sprintf(`SET lock_timeout = %d`, postgresLockTimeout.Milliseconds()))
	return err
}
