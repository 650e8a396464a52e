// Package backup puts the server's database into a file, and back. Neither
// direction loses what was there: a file is replaced only by a whole backup and
// only if it was a backup itself, and a database only after it has been saved.
// A [Schedule] makes backups unasked, and [Decrypt] opens those that it encrypted.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/keyward-project/keyward/internal/dirlock"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Write writes a backup of a database, whether or not a server is using it.
func Write(ctx context.Context, database store.Options, w io.Writer) (store.Summary, error) {
	const advice = "run this where the server is, with its --config"
	db, err := store.OpenExisting(ctx, database)
	if errors.Is(err, store.ErrNoSite) {
		return store.Summary{}, fmt.Errorf("no database to back up: %w (%s)", err, advice)
	}
	if err != nil {
		return store.Summary{}, err
	}
	defer db.Close()
	summary, err := db.Backup(ctx, w)
	if errors.Is(err, store.ErrEmpty) {
		err = fmt.Errorf("%w (%s)", err, advice)
	}
	return summary, err
}

// Save is [Write] to a file that only its owner can read.
func Save(ctx context.Context, database store.Options, path string) (store.Summary, error) {
	if err := checkReplaceable(path); err != nil {
		return store.Summary{}, err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return store.Summary{}, fmt.Errorf("cannot write in the folder of %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(file.Name())
	summary, err := Write(ctx, database, file)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return summary, err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return summary, err
	}
	syncFolder(filepath.Dir(path))
	return summary, nil
}

func checkReplaceable(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a file (name one, or - for standard output)", path)
	case info.Size() == 0:
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := store.ReadBackup(file); err != nil {
		return fmt.Errorf("%s exists, and is left alone: %w (choose another name)", path, err)
	}
	return nil
}

// syncFolder makes a rename outlast a power cut, where the file system can.
// Network shares, a common place for backups, often cannot.
func syncFolder(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
}

// Restored is the outcome of [Restore].
type Restored struct {
	store.Summary
	// Replaced is the path of a backup of what the database held, if it held anything.
	Replaced string
}

// Restore fills a database from a backup, whole or not at all, in the name of
// by. It refuses while a server uses the data folder. A database that holds data
// is refused too, unless replace is set.
func Restore(ctx context.Context, database store.Options, by string, r io.Reader, replace bool) (Restored, error) {
	backup, err := store.ReadBackup(r)
	if err != nil {
		return Restored{}, err
	}
	lock, err := dirlock.Take(database.Dir)
	if err != nil {
		return Restored{}, fmt.Errorf("the server must be stopped, and its folder writable: %w", err)
	}
	defer lock.Release() //nolint:errcheck // at the latest, it ends with the process
	db, err := store.Open(ctx, database)
	if err != nil {
		return Restored{}, unusable(database, err)
	}
	defer db.Close()

	restored := Restored{Summary: backup.Summary}
	switch err := db.Restore(ctx, by, backup, false); {
	case !errors.Is(err, store.ErrNotEmpty):
		return restored, err
	case !replace:
		return restored, fmt.Errorf("%w (add --replace to save that and replace it)", err)
	}
	restored.Replaced = filepath.Join(database.Dir, time.Now().UTC().Format("replaced-20060102-150405.000.backup"))
	if _, err := Save(ctx, database, restored.Replaced); err != nil {
		return restored, unusable(database, fmt.Errorf("save what the database holds: %w", err))
	}
	// The copy stays after a failure too, which may be a lost answer to the commit.
	return restored, db.Restore(ctx, by, backup, true)
}

// unusable adds the way around a database that may be the reason for the restore.
func unusable(database store.Options, err error) error {
	if database.Database != "" {
		return fmt.Errorf("%w; if the database is damaged, restore into a new one", err)
	}
	return fmt.Errorf("%w; if the database is damaged, move %s* to another folder and try again",
		err, filepath.Join(database.Dir, store.SQLiteFile))
}
