package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"

	"github.com/keyward-project/keyward/decision/reason"
)

// LoadOrLastGood is [Load], but falls back on what [Config.SaveLastGood] kept of
// a file that has a fault. That fault is then in [Config.Fault].
func LoadOrLastGood(path string) (*Config, error) {
	c, fault := Load(path)
	if fault == nil {
		fault = c.checkData()
	}
	if fault == nil {
		return c, nil
	}
	if good, err := loadLastGood(path); err == nil {
		good.Fault = fault
		return good, nil
	}
	if c != nil {
		return c, nil // Only what needs the data folder will fail.
	}
	return nil, fault
}

// FaultProblem words a [Config.Fault] for the list of problems.
func FaultProblem(fault error) *reason.Message {
	return reason.New("problem_config", reason.Detail("fault", fault.Error()))
}

// SaveLastGood keeps a copy of the file for [LoadOrLastGood].
//
// The copy may hold secrets, so it goes in the data folder. A faulty file may not
// say where that is, so a link to it goes in the first of linkDirs that can be written.
func (c *Config) SaveLastGood() error {
	if c.At.File == "" {
		return nil
	}
	name := lastGoodName(c.Dir, c.At.File)
	saved := filepath.Join(c.Data, name)
	if err := renameio.WriteFile(saved, c.text, 0o600, renameio.WithTempDir(c.Data)); err != nil {
		return fmt.Errorf("keep a copy of the configuration: %w", err)
	}
	for _, dir := range linkDirs(c.Dir) {
		if renameio.Symlink(saved, filepath.Join(dir, "."+name)) == nil {
			break
		}
	}
	return nil
}

// lastGoodName differs for each configuration file, since several may share a data folder.
func lastGoodName(dir, path string) string {
	sum := sha256.Sum256([]byte(filepath.Join(dir, filepath.Base(path))))
	return fmt.Sprintf("last-good-%x.yaml", sum[:4])
}

// linkDirs lists the folders that are known without reading the file in dir. A
// systemd unit cannot write to dir, and keywardctl shares only its home folder.
func linkDirs(dir string) []string {
	dirs := []string{dir}
	for _, variable := range []string{"HOME", "STATE_DIRECTORY"} {
		if value := os.Getenv(variable); value != "" {
			dirs = append(dirs, value)
		}
	}
	return dirs
}

// loadLastGood reads the newest copy that it can find, as if it lay at path.
func loadLastGood(path string) (*Config, error) {
	c, path, err := defaultsFor(path)
	if err != nil {
		return nil, err
	}
	name := lastGoodName(c.Dir, path)
	// The links may be gone, as they are in a new container.
	places := []string{filepath.Join(c.path(guessData(path)), name)}
	for _, dir := range linkDirs(c.Dir) {
		places = append(places, filepath.Join(dir, "."+name))
	}
	var newest string
	var written time.Time
	for _, place := range places {
		if info, err := os.Stat(place); err == nil && info.ModTime().After(written) {
			newest, written = place, info.ModTime()
		}
	}
	if err := c.read(newest, path); err != nil {
		return nil, err
	}
	return c.finish()
}

// guessData returns what a file that may not parse seems to give as `data`.
func guessData(path string) string {
	if f, err := os.Open(path); err == nil {
		defer f.Close()
		text, _ := readText(f) // A part may be enough.
		if found := regexp.MustCompile(`(?m)^data: *["']?([^"'#\r\n]*[^"'#\s])`).FindSubmatch(text); found != nil {
			return string(found[1])
		}
	}
	return defaults().Data
}

// checkData fails if the data folder neither exists nor can be made, as when its
// name is mistyped on a machine that lets Keyward write nowhere else.
func (c *Config) checkData() error {
	for dir := c.Data; ; dir = filepath.Dir(dir) {
		info, err := os.Stat(dir)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err == nil && !info.IsDir():
			err = unix.ENOTDIR
		case err == nil && dir != c.Data:
			err = unix.Access(dir, unix.W_OK)
		}
		if err != nil {
			return c.At.Errorf("data", "cannot make the folder %s: %w", c.Data, err)
		}
		return nil
	}
}
