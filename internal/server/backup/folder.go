package backup

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"filippo.io/age"
	"github.com/gofrs/flock"
)

const (
	timeLayout      = "20060102T150405Z"
	plainSuffix     = ".backup"
	encryptedSuffix = ".backup.age"
	partialSuffix   = ".partial"

	// reserve is the space that a backup leaves free. The disk may also hold the
	// database and a gateway's journal, and badges are refused while that is full.
	reserve = 100 << 20
	// maxSkew is how far ahead the clock of another server may be.
	maxSkew = 5 * time.Minute
)

// errBusy means that another server is making a backup in the same folder.
var errBusy = errors.New("another server is making a backup")

// folder holds one site's scheduled backups, and perhaps other files, which it leaves alone.
type folder struct {
	path string
	// prefix starts the name of each of the site's files.
	prefix     string
	recipients []age.Recipient
	free       func(path string) uint64
}

// file is a whole backup in a folder.
type file struct {
	name string
	made time.Time
}

func (f folder) suffix() string {
	if len(f.recipients) > 0 {
		return encryptedSuffix
	}
	return plainSuffix
}

// lock makes the folder if need be, and keeps other servers out of it. It makes no
// parent, whose absence may mean that a disk is not mounted.
func (f folder) lock() (unlock func(), err error) {
	if err := os.Mkdir(f.path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	lock := flock.New(filepath.Join(f.path, "."+f.prefix+"lock"), flock.SetFlag(os.O_CREATE|os.O_RDWR)) // NFS locks only what is open for writing
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, err
	case !locked:
		return nil, errBusy
	}
	return func() { lock.Close() }, nil
}

// list returns the site's backups, the oldest first. It leaves out those from the
// future, so that a clock which was once wrong neither stops backups nor displaces them.
func (f folder) list(now time.Time) ([]file, error) {
	entries, err := os.ReadDir(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var files []file
	for _, entry := range entries {
		rest, ours := strings.CutPrefix(entry.Name(), f.prefix)
		stamp, suffix, _ := strings.Cut(rest, ".")
		if !ours || !entry.Type().IsRegular() || "."+suffix != plainSuffix && "."+suffix != encryptedSuffix {
			continue
		}
		if made, err := time.Parse(timeLayout, stamp); err == nil && made.Before(now.Add(maxSkew)) {
			files = append(files, file{entry.Name(), made})
		}
	}
	return files, err
}

// add makes a backup of what dump writes. It gets its name once it is whole and on
// disk, and is encrypted before it gets there. The caller holds the lock.
func (f folder) add(now time.Time, dump func(io.Writer) error) (file, error) {
	// There is one name for it, so what a crash has left is replaced.
	partial := filepath.Join(f.path, "."+strings.TrimSuffix(f.prefix, "-")+partialSuffix)
	if err := os.Remove(partial); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return file{}, err
	}
	out, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return file{}, err
	}
	defer os.Remove(partial)
	if err := errors.Join(f.encrypt(&reserveWriter{file: out, folder: f}, dump), out.Sync(), out.Close()); err != nil {
		return file{}, err
	}
	made := now.UTC().Truncate(time.Second)
	name := f.prefix + made.Format(timeLayout) + f.suffix()
	if err := os.Rename(partial, filepath.Join(f.path, name)); err != nil {
		return file{}, err
	}
	syncFolder(f.path)
	return file{name, made}, nil
}

func (f folder) encrypt(w io.Writer, dump func(io.Writer) error) error {
	if len(f.recipients) == 0 {
		return dump(w)
	}
	encrypted, err := age.Encrypt(w, f.recipients...)
	if err != nil {
		return err
	}
	if err := dump(encrypted); err != nil {
		return err
	}
	return encrypted.Close()
}

// keepNewest removes all but the last n of some files.
func (f folder) keepNewest(files []file, n int) (err error) {
	for _, old := range files[:max(0, len(files)-n)] {
		err = errors.Join(err, os.Remove(filepath.Join(f.path, old.name)))
	}
	return err
}

// reserveWriter fails before it fills a disk.
type reserveWriter struct {
	file   io.Writer
	folder folder
	// allowed is how many bytes may be written before the next look at the disk.
	allowed int
}

func (w *reserveWriter) Write(p []byte) (int, error) {
	if w.allowed -= len(p); w.allowed < 0 {
		if w.folder.free(w.folder.path) < reserve {
			return 0, fmt.Errorf("%s has under %d MiB free (make room, or change backups.folder)", w.folder.path, reserve>>20)
		}
		w.allowed = 1 << 20
	}
	return w.file.Write(p)
}
