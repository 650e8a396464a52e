// Package sqlitefile opens the SQLite files of a gateway. A commit to one is on
// disk when it returns, only its owner can read it, and a corrupt one is moved
// out of the way but never removed.
package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrTooNew means that a later release has changed the file's schema.
var ErrTooNew = errors.New("written by a newer release of Keyward (install that release again)")

// A gateway appends and scans, and seldom reads a page twice, so each connection
// caches 512 KiB instead of 2 MB.
const readWrite = "_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)" +
	"&_pragma=journal_size_limit(8388608)&_pragma=secure_delete(ON)&_pragma=cache_size(-512)&_txlock=immediate"

// Open opens or creates a database, and applies the migrations in the folder
// "migrations" of schema.
func Open(ctx context.Context, path string, schema fs.FS) (*sql.DB, error) {
	if err := create(path); err != nil {
		return nil, err
	}
	// fdatasync is as durable as fsync, and spares each commit a write of the
	// file's timestamps. Where it is not available, fsync stays.
	_, _ = sqlite.Fdatasync(true)
	db, err := open(path, readWrite)
	if err != nil {
		return nil, err
	}
	if err := migrate(ctx, db, schema); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

// create leaves an existing file unopened: closing any descriptor of it would
// drop the locks that this process holds on it.
func create(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

func open(path, query string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	uri := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: query}
	return sql.Open("sqlite", uri.String())
}

func migrate(ctx context.Context, db *sql.DB, schema fs.FS) error {
	// goose words its own errors so that a corrupt file cannot be told.
	if err := probe(ctx, db); err != nil {
		return err
	}
	migrations, err := fs.Sub(schema, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, migrations, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	current, latest, err := provider.GetVersions(ctx)
	switch {
	case err != nil:
		return err
	case current > latest:
		return ErrTooNew
	case current < latest:
		_, err = provider.Up(ctx)
	}
	return err
}

func probe(ctx context.Context, db *sql.DB) error {
	var tables int
	return db.QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema").Scan(&tables)
}

// OpenReadOnly opens a database on a disk that is full or read-only.
func OpenReadOnly(ctx context.Context, path string) (*sql.DB, error) {
	// A reader needs an index of the write-ahead log, in a file that it may be
	// unable to make. With no log there is nothing to index.
	query := "mode=ro&readonly_shm=1"
	if log, err := os.Stat(path + "-wal"); err != nil || log.Size() == 0 {
		query = "mode=ro&immutable=1"
	} else if _, err := os.Stat(path + "-shm"); err != nil {
		query = "mode=ro"
	}
	db, err := open(path, query)
	if err != nil {
		return nil, err
	}
	if err := probe(ctx, db); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

// IsCorrupt reports whether err says that the file itself is damaged, rather
// than that the disk is full or failing.
func IsCorrupt(err error) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	if !ok {
		return false
	}
	primary := failure.Code() & 0xff
	return primary == sqlite3.SQLITE_CORRUPT || primary == sqlite3.SQLITE_NOTADB
}

// SetAside moves a closed database into a new folder beside it, and returns its
// new path.
func SetAside(path string) (string, error) {
	dir, name := filepath.Dir(path), filepath.Base(path)
	aside, err := os.MkdirTemp(dir, name+".corrupt-")
	if err != nil {
		return "", fmt.Errorf("set aside the corrupt file: %w", err)
	}
	// The log goes first: SQLite deletes one that it finds without its database.
	for _, suffix := range []string{"-wal", "-shm", ""} {
		err := os.Rename(path+suffix, filepath.Join(aside, name+suffix))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("set aside the corrupt file: %w", err)
		}
	}
	return filepath.Join(aside, name), errors.Join(SyncDir(aside), SyncDir(dir))
}

// SyncDir puts the names in a folder on disk.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Each runs a query, and calls row for each row of its result.
func Each(ctx context.Context, db Querier, row func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := row(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Querier is a database or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}
