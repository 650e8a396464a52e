package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	sqlitecode "modernc.org/sqlite/lib"
)

// ErrBusy is wrapped by the error of a writer that gave up waiting for another.
var ErrBusy = errors.New("the database is locked by another writer")

// Unavailable reports whether an error means that the database is away, full or
// locked, so that the same request may succeed later.
func Unavailable(err error) bool {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && postgresUnavailable(refusal.Code) {
		return true
	}
	_, unreachable := errors.AsType[*pgconn.ConnectError](err)
	_, cut := errors.AsType[*net.OpError](err)
	return unreachable || cut ||
		slices.ContainsFunc([]error{ErrBusy, driver.ErrBadConn, sql.ErrConnDone, pgconn.ErrConnClosed, io.ErrUnexpectedEOF},
			func(target error) bool { return errors.Is(err, target) }) ||
		slices.Contains([]int{
			sqlitecode.SQLITE_BUSY, sqlitecode.SQLITE_IOERR, sqlitecode.SQLITE_FULL, sqlitecode.SQLITE_CANTOPEN, sqlitecode.SQLITE_READONLY,
		}, sqliteCode(err))
}

func postgresUnavailable(code string) bool {
	return slices.ContainsFunc([]string{
		"08",    // the connection failed
		"25006", // the server is a read-only standby
		"25P03", // the transaction was idle for too long
		"53",    // out of disk, memory or connections
		"57",    // shut down, cut off or timed out
		lockNotAvailable,
	}, func(prefix string) bool { return strings.HasPrefix(code, prefix) })
}

// Writable reports whether a change could be made, by taking the writers' locks
// and giving them back. If ctx ends while another has them, the error is [ErrBusy].
func (s *Store) Writable(ctx context.Context) error {
	if err := s.Ping(ctx); err != nil {
		return err
	}
	err := s.tryLocks(ctx)
	if err != nil && ctx.Err() != nil {
		return s.dialect.busy()
	}
	return err
}

func (s *Store) tryLocks(ctx context.Context) error {
	// However many ask, at most one stands in the way of a real writer.
	if err := s.probes.acquire(ctx); err != nil {
		return err
	}
	defer s.probes.release()
	rollBack := errors.New("nothing to commit")
	err := s.write(ctx, func(tx *Tx) error {
		for _, lock := range []Topic{PolicyChanged, EventsAdded} {
			if _, err := tx.Advance(ctx, string(lock), 0); err != nil {
				return err
			}
		}
		return rollBack
	})
	if errors.Is(err, rollBack) {
		return nil
	}
	return err
}
