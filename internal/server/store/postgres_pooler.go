package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
)

// ErrSharedSessions is the refusal of a pooler that passes one session of
// Postgres from client to client. Locks and subscriptions would stay behind in it.
var ErrSharedSessions = errors.New("server.database leads to a pooler in transaction or statement mode, which Keyward cannot use " +
	"(set pool_mode = session for this database, or connect to Postgres directly)")

// checkOwnSessions fails unless each connection has a session to itself. It
// leaves nothing behind in the sessions that it sees.
func (p postgres) checkOwnSessions(ctx context.Context) error {
	return p.session(ctx, func(first *pgx.Conn) error {
		own, err := backendOf(ctx, first)
		// A pooler makes up the process id with which it greets a client.
		if err != nil || own == first.PgConn().PID() {
			return err
		}
		return p.session(ctx, func(second *pgx.Conn) error {
			// A pooler that reuses its latest session gives the first's to the
			// second. One that takes them in turn gives the first another, if
			// the first asks twice in a row: two sessions would keep step with two clients.
			for range 3 {
				for _, conn := range []*pgx.Conn{first, first, second} {
					backend, err := backendOf(ctx, conn)
					if err != nil {
						return err
					}
					if (backend == own) != (conn == first) {
						return ErrSharedSessions
					}
				}
			}
			return nil
		})
	})
}

func backendOf(ctx context.Context, conn *pgx.Conn) (pid uint32, err error) {
	err = conn.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol).Scan(&pid)
	return pid, err
}
