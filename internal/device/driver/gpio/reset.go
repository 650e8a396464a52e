package gpio

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/keyward-project/keyward/internal/device/gpioline"
)

const notePrefix = "gpio-"

// NotesDir returns the folder that systemd keeps for as long as the service and
// its ExecStopPost run, or "". It is in memory, so a full disk does not matter.
func NotesDir() string {
	dir, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":")
	return dir
}

// notes is a folder with a file for each output in use, or "" for none. A file holds
// the request that puts its output to rest. The notes follow the running driver, so
// they are right wherever its settings came from, and whatever has become of those.
type notes string

func (n notes) path(chip string, line int) string {
	return filepath.Join(string(n), fmt.Sprintf("%s%x-%d", notePrefix, chip, line))
}

func (n notes) write(r gpioline.Request) error {
	if n == "" {
		return nil
	}
	for _, line := range r.Outputs {
		text, err := json.Marshal(gpioline.Request{Chip: r.Chip, Outputs: []int{line}, StartHigh: r.StartHigh})
		if err == nil {
			err = os.WriteFile(n.path(r.Chip, line), text, 0o600)
		}
		if err != nil {
			return fmt.Errorf("note line %d, so that it is switched off after a crash: %w", line, err)
		}
	}
	return nil
}

func (n notes) remove(r gpioline.Request) {
	if n == "" {
		return
	}
	for _, line := range r.Outputs {
		_ = os.Remove(n.path(r.Chip, line)) // A note that stays only has its line put to rest again.
	}
}

// Reset puts to rest the outputs that a dead process has left notes of in dir, and
// returns how many. One that fails does not keep it from the others.
func Reset(open gpioline.Opener, dir string) (count int, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), notePrefix) {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if failure := resetLine(open, path); failure != nil {
			err = errors.Join(err, fmt.Errorf("the output in %s may still be on: %w", path, failure))
		} else {
			count++
		}
	}
	return count, err
}

func resetLine(open gpioline.Opener, note string) error {
	text, err := os.ReadFile(note)
	if err != nil {
		return err
	}
	var r gpioline.Request
	if err := json.Unmarshal(text, &r); err != nil {
		return err
	}
	lines, err := open(r)
	if err != nil {
		return err
	}
	lines.Close()
	_ = os.Remove(note) // See notes.remove.
	return nil
}
