package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestSettlingOutlastsAPoll(t *testing.T) {
	load := func(setting string) (*config.Config, error) {
		path := filepath.Join(t.TempDir(), config.DefaultPath)
		must.Do(t, os.WriteFile(path, []byte(`
gateway:
  devices:
    - {name: fob, driver: rdm6300, port: /dev/a}
    - {name: locks, driver: kerong-cu16, port: /dev/b, poll: 1s}
    - {name: relays, driver: modbus-relay, port: /dev/c, inputs: 1, poll: 300ms}
  doors: [{name: Lab, lock: relays/1, contact: relays/1}]
  cabinets: [{name: Office, reader: fob, boards: [locks], presence: none`+setting+`}]
`), 0o600))
		return config.Load(path)
	}
	if g := must.Get(load("")).Gateway; g.Cabinets[0].Settle != 3*time.Second || g.Doors[0].Settle != 1300*time.Millisecond {
		t.Errorf("the cabinet settles in %s, and the door in %s", g.Cabinets[0].Settle, g.Doors[0].Settle)
	}
	if got := must.Get(load(", settle: 2s")).Gateway.Cabinets[0].Settle; got != 2*time.Second {
		t.Errorf("settle: 2s gives %s", got)
	}
	if _, err := load(", settle: 1m"); err == nil || !strings.Contains(err.Error(), "settle") {
		t.Errorf("settle: 1m gives %v", err)
	}
}
