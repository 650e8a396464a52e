package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrNoSite is wrapped by the error of [OpenExisting] for a database that has
// never been set up.
var ErrNoSite = errors.New("no site is stored there")

// OpenExisting is [Open], but creates nothing where there is no database yet.
func OpenExisting(ctx context.Context, options Options) (*Store, error) {
	if err := checkExists(ctx, options); err != nil {
		return nil, err
	}
	return Open(ctx, options)
}

func checkExists(ctx context.Context, options Options) error {
	if options.Database == "" {
		path := filepath.Join(options.Dir, SQLiteFile)
		_, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s: %w", path, ErrNoSite)
		}
		return nil // Open explains any other fault.
	}
	db, _, err := openPostgres(ctx, options)
	if err != nil {
		return err
	}
	defer db.Close()
	var name string
	var exists bool
	err = db.QueryRowContext(ctx, `SELECT current_database(), to_regclass($1) IS NOT NULL`, versionTable(storeOwner)).Scan(&name, &exists)
	if err != nil {
		return fmt.Errorf("open the database: %w", err)
	}
	if !exists {
		return fmt.Errorf("the Postgres database %q: %w", name, ErrNoSite)
	}
	return nil
}
