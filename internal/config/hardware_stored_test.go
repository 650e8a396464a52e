package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// A gateway wrote the fixture, and every later release must start with it. For a new
// format, add another folder; never replace this one.
func TestTheFirstFormatOfStoredHardwareOpens(t *testing.T) {
	c := must.Get(config.Load(write(t, filepath.Join(t.TempDir(), config.DefaultPath), "data: data")))
	must.Do(t, os.CopyFS(c.GatewayDir(), os.DirFS("testdata/hardware-v1")))

	stored := must.Get(c.StoredHardware())
	if stored.Number == 0 || stored.Stamp == "" || len(stored.Bindings) != 1 || stored.Bindings[0].Name != "Lab" || stored.Bindings[0].Record() == 0 {
		t.Errorf("the stored hardware is %+v", stored)
	}
	inForce := must.Get(c.InForce())
	if g := inForce.Gateway; g.Doors[0].Lock != (config.Point{Device: "io", Number: 8}) || len(g.Cabinets[0].Slots) != 2 {
		t.Errorf("the gateway is %+v", g)
	}
	if got := c.Summary(inForce); !strings.HasSuffix(got, "is valid. The hardware is the server's. Devices: 3, doors: 1, cabinets: 1.") {
		t.Errorf("the summary is %q", got)
	}
}
