// Package installer helps the person who wires a site: it lists the serial
// adapters, finds what answers on one, and shows what devices sense. Nothing
// here unlocks anything, or records an event.
package installer

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/keyward-project/keyward/internal/config"
)

// portPatterns find the ports below /dev, the most stable names first. A name
// by id follows the adapter, and one by path its USB socket.
func portPatterns() []string {
	return []string{"serial/by-id/*", "serial/by-path/*", "serial[0-9]", "ttyUSB*", "ttyACM*", "ttyAMA*", "cu.usb*"}
}

// ListPorts prints each adapter under devDir by its most stable name, with the
// configured devices that use it. It opens none of them.
func ListPorts(out io.Writer, devDir string, cfg *config.Config) error {
	users := portUsers(cfg)
	listed := map[string]bool{}
	var rows []string
	for _, pattern := range portPatterns() {
		names, err := filepath.Glob(filepath.Join(devDir, pattern))
		if err != nil {
			return err
		}
		for _, name := range names {
			if target, err := filepath.EvalSymlinks(name); err == nil && !listed[target] {
				listed[target] = true
				rows = append(rows, printable(name)+"\t"+printable(target)+"\t"+printable(strings.Join(users[target], ", ")))
			}
		}
	}
	if len(rows) == 0 {
		_, err := fmt.Fprintln(out, "No serial adapter is plugged in. (One on the network is written tcp://host:port.)")
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "PORT\tNOW AT\tUSED BY\n%s\n", strings.Join(rows, "\n"))
	return table.Flush()
}

// portUsers returns the names of the devices on each port that is present.
func portUsers(cfg *config.Config) map[string][]string {
	users := map[string][]string{}
	for _, d := range cfg.Gateway.Devices {
		if line := d.Settings.Describe().Serial; line != nil {
			if target, err := filepath.EvalSymlinks(line.In(cfg.Dir).Port); err == nil {
				users[target] = append(users[target], d.Name)
			}
		}
	}
	return users
}

// printable keeps text that came from a device from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}
