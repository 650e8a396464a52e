package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

const (
	postgresConnections = 16
	// setupLock is the advisory lock of migrations: "keyward" in ASCII.
	setupLock = 0x6b657977617264
	// listenLock is the advisory lock that every listening process shares.
	listenLock = setupLock + 1
	// postgresPoll bounds the delay when a notification is lost.
	postgresPoll = 500 * time.Millisecond
)

type postgres struct {
	config *pgx.ConnConfig
	log    *slog.Logger
}

func openPostgres(ctx context.Context, options Options) (*sql.DB, dialect, error) {
	config, err := pgx.ParseConfig(options.Database)
	if err != nil {
		// The parser's message quotes the URL, and cannot always find the password in it.
		return nil, nil, errors.New("server.database is not a Postgres URL (write it as postgres://user:password@host/database)")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 15 * time.Second
	}
	p := postgres{config, options.Log}
	switch err := p.checkOwnSessions(ctx); {
	case errors.Is(err, ErrSharedSessions):
		return nil, nil, err
	case err != nil:
		return nil, nil, fmt.Errorf("open the database: %w (check server.database, and that Postgres is running)", err)
	}
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(limitLockWaits))
	db.SetMaxOpenConns(postgresConnections)
	db.SetMaxIdleConns(postgresConnections)
	db.SetConnMaxIdleTime(5 * time.Minute)
	return db, p, nil
}

func (postgres) name() goose.Dialect { return goose.DialectPostgres }

func (postgres) loansBetween() string { return "(started, id) > ($1, $2) AND (started, id) < ($3, $4)" }

func (postgres) rowsAtOnce() int { return 500 }

func (postgres) now(ctx context.Context, q Querier) (now time.Time, err error) {
	err = q.QueryRowContext(ctx, `SELECT clock_timestamp()`).Scan(&now)
	return now, err
}

func (postgres) holds(whole, part string) string {
	return "position(" + part + " IN " + whole + ") > 0"
}

// session runs use on a connection outside the pool, whose locks and
// subscriptions end with it.
func (p postgres) session(ctx context.Context, use func(*pgx.Conn) error) error {
	conn, err := pgx.ConnectConfig(ctx, p.config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return use(conn)
}

func (p postgres) exclusively(ctx context.Context, do func() error) error {
	return p.session(ctx, func(conn *pgx.Conn) error {
		if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock($1)`, int64(setupLock)); err != nil {
			return err
		}
		return do()
	})
}

func (postgres) load(ctx context.Context, tx *Tx, table string, columns []string, rows [][]any) error {
	return tx.conn.Raw(func(driverConn any) error {
		_, err := driverConn.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{table}, columns, pgx.CopyFromRows(rows))
		return err
	})
}

func (postgres) discardQueryPlans(ctx context.Context, tx *Tx) error {
	_, err := tx.ExecContext(ctx, `SET LOCAL plan_cache_mode = force_custom_plan`)
	return err
}

// checkNotInUse waits a moment, because a session ends a little after its process.
func (postgres) checkNotInUse(ctx context.Context, tx *Tx) error {
	_, err := tx.ExecContext(ctx, fmt.Sprintf(
		`SET LOCAL lock_timeout = '2s'; SELECT pg_advisory_xact_lock(%d); SET LOCAL lock_timeout TO DEFAULT`, int64(listenLock)))
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == lockNotAvailable {
		return ErrInUse
	}
	return err
}

func (postgres) announce(ctx context.Context, tx *Tx) error {
	_, err := tx.ExecContext(ctx, `NOTIFY keyward`)
	return err
}

func (p postgres) listen(ctx context.Context, _ <-chan struct{}, check func() error) error {
	return p.session(ctx, func(conn *pgx.Conn) error {
		if _, err := conn.Exec(ctx, fmt.Sprintf(`SELECT pg_advisory_lock_shared(%d); LISTEN keyward`, int64(listenLock))); err != nil {
			return err
		}
		for {
			if err := check(); err != nil {
				return err
			}
			waiting, cancel := context.WithTimeout(ctx, postgresPoll)
			_, err := conn.WaitForNotification(waiting)
			cancel()
			if err != nil && !errors.Is(err, context.DeadlineExceeded) {
				return err
			}
		}
	})
}
