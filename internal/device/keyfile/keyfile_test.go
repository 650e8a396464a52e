package keyfile_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/keyfile"
)

var key = []byte{0xC0, 0xFF, 0xEE, 0x42}

func TestRead(t *testing.T) {
	tests := []struct{ name, text, wantErr string }{
		{"a line of digits", "c0ffee42\n", ""},
		{"saved by a Windows editor", "\ufeffC0FFEE42\r\n", ""},
		{"an empty file", "\n", "is empty"},
		{"a digit missing", "c0ffee4", "holds 7 digits"},
		{"a byte too many", "c0ffee4242", "holds 10 digits"},
		{"a pass phrase", "c0ffee§!", "other than 0-9 and a-f"},
		{"some other, large file", "c0ffee42" + strings.Repeat(" ", 5000), "larger than 4096 bytes"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "reader.key")
			if err := os.WriteFile(path, []byte(tt.text), 0o600); err != nil {
				t.Fatal(err)
			}
			got, err := keyfile.Read(path, len(key))
			if tt.wantErr == "" {
				if err != nil || !bytes.Equal(got, key) {
					t.Fatalf("Read = %x, %v; want %x", got, err, key)
				}
				return
			}
			if err == nil || !strings.Contains(err.Error(), tt.wantErr) || !strings.Contains(err.Error(), path) {
				t.Fatalf("error = %v, want the path and %q", err, tt.wantErr)
			}
			if strings.Contains(err.Error(), "c0ffee") {
				t.Errorf("error %q shows the key", err)
			}
		})
	}
}

func TestAMissingFileCanBeToldFromABadOne(t *testing.T) {
	if _, err := keyfile.Read(filepath.Join(t.TempDir(), "none"), 4); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("error = %v, want os.ErrNotExist", err)
	}
}

func TestAWrittenKeyIsPrivateAndLeavesNothingBehind(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "etc", "keys")
	path, next := filepath.Join(dir, "reader.key"), filepath.Join(dir, "next.key")
	err := errors.Join(keyfile.Write(path, []byte("old!")), keyfile.Write(next, key), keyfile.Rename(next, path))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := keyfile.Read(path, len(key)); err != nil || !bytes.Equal(got, key) {
		t.Errorf("Read = %x, %v; want %x", got, err, key)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("Stat = %v, %v; want mode 0600", info, err)
	}
	if err := keyfile.Write(dir, key); err == nil {
		t.Error("a key was written over a directory")
	}
	for _, d := range []string{dir, filepath.Dir(dir)} {
		if files, _ := os.ReadDir(d); len(files) != 1 {
			t.Errorf("%s holds %v, want one entry", d, files)
		}
	}
}

func TestTwoDevicesCannotShareAKey(t *testing.T) {
	var ring keyfile.Ring
	if err := errors.Join(ring.Claim("lab", key), ring.Claim("lab", key), ring.Claim("gym", []byte("other"))); err != nil {
		t.Fatal(err)
	}
	if err := ring.Claim("gym", key); err == nil || !strings.Contains(err.Error(), `"lab"`) {
		t.Errorf("error = %v, want one that names lab", err)
	}
}
