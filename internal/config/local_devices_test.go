package config_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
)

func TestTwoDevicesCannotShareALineOrAKeyboard(t *testing.T) {
	const devices = `gateway:
  devices:
    - {name: pi, driver: gpio, output_lines: [17], unlock_level: high}
    - {name: usb, driver: keyboard, port: /dev/input/by-id/not-plugged-in, radix: 10}
`
	if warnings := load(t, devices+"    - {name: x, driver: gpio, chip: other, input_lines: [17]}").Warnings(); len(warnings) != 1 {
		t.Errorf("for a missing reader, the warnings are %q", warnings)
	}
	for entry, want := range map[string]string{
		"{name: x, driver: gpio, input_lines: [17]}":                                    `:5: line 17 of the header is also used by "pi"`,
		"{name: x, driver: keyboard, port: /dev/input/by-id/not-plugged-in, radix: 10}": `is also used by "usb"`,
	} {
		_, err := config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), devices+"    - "+entry))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", entry, err, want)
		}
	}
}
