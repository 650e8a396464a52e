// Package keyfile keeps one secret key in one file, as hexadecimal text.
//
// No error of this package shows any part of a file's content. A write is all
// or nothing: after a crash the file holds the old key or the new one.
package keyfile

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// maxFileSize bounds what is read from a path that names something else.
const maxFileSize = 4096

// Read returns the key of size bytes held at path. White space around the
// digits is ignored. If the file is missing, the error is [os.ErrNotExist].
func Read(path string, size int) ([]byte, error) {
	text, err := readBounded(path)
	if err != nil {
		return nil, fmt.Errorf("read key file: %w", err)
	}
	digits := bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff")))
	key := make([]byte, hex.DecodedLen(len(digits)))
	// The decoder's own error quotes the offending byte, so it is not passed on.
	_, err = hex.Decode(key, digits)

	var found string
	switch {
	case len(text) > maxFileSize:
		found = fmt.Sprintf("is larger than %d bytes", maxFileSize)
	case len(digits) == 0:
		found = "is empty"
	case errors.As(err, new(hex.InvalidByteError)):
		found = "holds something other than 0-9 and a-f"
	case len(digits) != 2*size:
		found = fmt.Sprintf("holds %d digits", len(digits))
	default:
		return key, nil
	}
	return nil, fmt.Errorf("key file %s %s: it must hold exactly %d hexadecimal digits on one line", path, found, 2*size)
}

func readBounded(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFileSize+1))
}

// Write stores key at path, readable by its owner only, and returns once it
// would survive a power cut. It creates missing directories and replaces an
// existing file.
func Write(path string, key []byte) error {
	if err := replace(path, hex.EncodeToString(key)+"\n"); err != nil {
		return fmt.Errorf("write key file %s: %w", path, err)
	}
	return nil
}

func replace(path, text string) error {
	dir := filepath.Dir(path)
	if err := makeDir(dir); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "."+filepath.Base(path)+".*") // mode 0600
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return syncDir(dir)
}

// Rename moves the key file from over the file to, in the same directory, and
// returns once that would survive a power cut.
func Rename(from, to string) error {
	err := os.Rename(from, to)
	if err == nil {
		err = syncDir(filepath.Dir(to))
	}
	if err != nil {
		return fmt.Errorf("move key file: %w", err)
	}
	return nil
}

// makeDir is os.MkdirAll that also makes each new directory durable, without
// which a power cut could take the directory and the key in it.
func makeDir(dir string) error {
	_, err := os.Stat(dir)
	parent := filepath.Dir(dir)
	if !errors.Is(err, os.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return syncDir(parent)
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
