package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // registers the driver
)

const (
	// SQLiteFile is the name of the database in [Options.Dir].
	SQLiteFile = "keyward.db"

	sqliteConnections = 8
	// sqlitePoll bounds the delay with which another process's change is noticed.
	sqlitePoll = 200 * time.Millisecond
)

type sqlite struct {
	path string
	lock *sqliteLock
}

func openSQLite(dir string) (*sql.DB, dialect, error) {
	if dir == "" {
		return nil, nil, errors.New("open the database: neither a Postgres URL nor a data folder is given")
	}
	path, err := filepath.Abs(filepath.Join(dir, SQLiteFile))
	if err == nil {
		err = createPrivate(path)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("open the database: %w (this user must be able to write to the data folder)", err)
	}
	settings := url.Values{
		// A writer that asked for the lock only at its first write could not wait for it.
		"_txlock": {"immediate"},
		"_pragma": {
			fmt.Sprintf("busy_timeout(%d)", sqliteLockTimeout.Milliseconds()),
			"journal_mode(WAL)", "synchronous(FULL)", "foreign_keys(ON)", "secure_delete(ON)",
		},
	}
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path, RawQuery: settings.Encode()}).String())
	if err != nil {
		return nil, nil, fmt.Errorf("open %s: %w", path, err)
	}
	db.SetMaxOpenConns(sqliteConnections)
	db.SetMaxIdleConns(sqliteConnections)
	return db, sqlite{path, &sqliteLock{queue: newContextMutex()}}, nil
}

// createPrivate makes the file ahead of SQLite, which would let everyone read
// it. An existing one is left unopened, because closing any descriptor of a
// file drops all of this process's locks on it.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return file.Close()
}

func (sqlite) name() goose.Dialect { return goose.DialectSQLite3 }

// The sums keep the pairs from choosing an index. Given statistics, SQLite would take
// that of the keys for them, and sort all the remaining loans for each page.
func (sqlite) loansBetween() string {
	return "started BETWEEN $1 AND $3 AND (started + 0, id + 0) > ($1, $2) AND (started + 0, id + 0) < ($3, $4)"
}

// The driver's time to bind parameters grows with the square of their number.
func (sqlite) rowsAtOnce() int { return 4 }

func (sqlite) now(context.Context, Querier) (time.Time, error) { return time.Now(), nil }

func (sqlite) holds(whole, part string) string { return "instr(" + whole + ", " + part + ") > 0" }

func (s sqlite) exclusively(ctx context.Context, do func() error) error {
	lock := flock.New(s.path + "-setup")
	if _, err := lock.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return fmt.Errorf("lock %s: %w", lock.Path(), err)
	}
	defer lock.Close()
	if err := do(); err != nil {
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return nil
}

func (sqlite) load(ctx context.Context, tx *Tx, table string, columns []string, rows [][]any) error {
	return tx.insert(ctx, table, columns, rows, "")
}

func (sqlite) discardQueryPlans(context.Context, *Tx) error { return nil }

// On SQLite, a running server is detected by its lock on the data folder instead.
func (sqlite) checkNotInUse(context.Context, *Tx) error { return nil }

func (sqlite) announce(context.Context, *Tx) error { return nil }

func (sqlite) listen(ctx context.Context, local <-chan struct{}, check func() error) error {
	ticker := time.NewTicker(sqlitePoll)
	defer ticker.Stop()
	for {
		if err := check(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		case <-local:
		}
	}
}
