package hardware

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestChipsAndKeyboardsAreAdaptersThatAreNotSearched(t *testing.T) {
	dev := t.TempDir()
	must.Do(t, os.MkdirAll(filepath.Join(dev, "input/by-id"), 0o700))
	for _, name := range []string{"ttyACM0", "gpiochip0", "input/event0", "input/event1", "watchdog"} {
		must.Do(t, os.WriteFile(filepath.Join(dev, name), nil, 0o600))
	}
	must.Do(t, os.Symlink("../event0", filepath.Join(dev, "input/by-id/usb-reader-event-kbd")))
	must.Do(t, os.Symlink("../event1", filepath.Join(dev, "input/by-id/usb-mouse-event-mouse")))
	var got []string
	for _, a := range Adapters(dev, &config.Config{Data: t.TempDir()}) {
		got = append(got, string(a.Kind)+" "+strings.TrimPrefix(a.Path, dev))
		if a.Searchable() != strings.Contains(a.Path, "ttyACM") {
			t.Errorf("%s is searchable: %v", a.Path, a.Searchable())
		}
	}
	if want := []string{"serial /ttyACM0", "gpio /gpiochip0", "keyboard /input/by-id/usb-reader-event-kbd"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
