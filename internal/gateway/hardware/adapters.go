package hardware

import (
	"os"
	"path/filepath"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/sync/report"
)

// Adapters lists the adapters under devDir, each once and by its most stable name. Links in
// the gateway's folder "ports" add serial ports that have no usual name. It opens none of them.
func Adapters(devDir string, c *config.Config) (adapters []report.Adapter) {
	listed := map[string]bool{}
	// The most stable names come first. One by id follows the adapter, and one by path its USB socket.
	for _, group := range []struct {
		kind     report.AdapterKind
		dir      string
		patterns []string
	}{
		{report.SerialAdapter, devDir, []string{"serial/by-id/*", "serial/by-path/*", "serial[0-9]", "ttyUSB*", "ttyACM*", "ttyAMA*", "cu.usb*"}},
		{report.SerialAdapter, c.GatewayDir(), []string{"ports/*"}},
		{report.GPIOAdapter, devDir, []string{"gpiochip*"}},
		{report.KeyboardAdapter, devDir, []string{"input/by-id/*-event-kbd", "input/by-path/*-event-kbd"}},
	} {
		for _, pattern := range group.patterns {
			paths, _ := filepath.Glob(filepath.Join(group.dir, pattern)) // fails only for a malformed pattern
			for _, path := range paths {
				if node, err := filepath.EvalSymlinks(path); err == nil && !listed[node] {
					listed[node] = true
					adapters = append(adapters, report.Adapter{Kind: group.kind, Path: path, Node: node, UsedBy: Users(c, path)})
				}
			}
		}
	}
	return adapters
}

// Users names the configured devices on an adapter, under whichever of its names.
func Users(c *config.Config, adapter string) (names []string) {
	for _, d := range c.Gateway.Devices {
		is := d.Settings.Describe()
		if is.Serial != nil && sameAdapter(is.Serial.In(c.Dir).Port, adapter) || is.Node != "" && sameAdapter(is.Node, adapter) {
			names = append(names, d.Name)
		}
	}
	return names
}

func sameAdapter(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return a == b || errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
