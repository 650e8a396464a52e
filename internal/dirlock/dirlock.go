// Package dirlock gives a server or a gateway sole use of its data folder.
package dirlock

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
	"golang.org/x/sys/unix"
)

// Lock is the use of a folder. The system releases it when the process ends.
type Lock struct{ file *flock.Flock }

// Take creates a folder if need be, readable by its owner only, and locks it.
func Take(dir string) (*Lock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("%w (set data to a folder that this user may write)", err)
	}
	file := flock.New(filepath.Join(dir, "lock"))
	switch taken, err := file.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("locking %s: %w", dir, err)
	case !taken:
		return nil, fmt.Errorf("%s is in use by another keyward: stop that one, or give this one its own data folder", dir)
	}
	return &Lock{file}, nil
}

// Release lets another process take the folder.
func (l *Lock) Release() error { return l.file.Unlock() }

// Free returns the bytes that can still be written in a folder, or zero if that
// cannot be told.
func Free(dir string) uint64 {
	var fs unix.Statfs_t
	if err := unix.Statfs(dir, &fs); err != nil {
		return 0
	}
	return fs.Bavail * uint64(fs.Bsize)
}
