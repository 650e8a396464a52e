package evdev_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/evdev"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestWhatIsNoKeyboardIsNotRead(t *testing.T) {
	dir := t.TempDir()
	must.Do(t, os.WriteFile(filepath.Join(dir, "plain"), nil, 0o600))
	for name, want := range map[string]string{"missing": "plug the reader in", "plain": "-event-kbd"} {
		if _, err := evdev.Grab(filepath.Join(dir, name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, want)
		}
	}
}
