// Package installer helps the person who wires a site: it lists the
// adapters, finds what answers on one, and shows what devices sense. Nothing
// here unlocks anything, or records an event.
package installer

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/sync/report"
)

// ListPorts prints each adapter under devDir by its most stable name, with the
// configured devices that use it. It opens none of them.
func ListPorts(out io.Writer, devDir string, cfg *config.Config) error {
	return PrintAdapters(out, hardware.Adapters(devDir, cfg))
}

// PrintAdapters prints a gateway's adapters.
func PrintAdapters(out io.Writer, adapters []report.Adapter) error {
	if len(adapters) == 0 {
		_, err := fmt.Fprintln(out, "No serial adapter is plugged in. (One on the network is written tcp://host:port.)")
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PORT\tNOW AT\tUSED BY")
	for _, a := range adapters {
		fmt.Fprintf(table, "%s\t%s\t%s\n", printable(a.Path), printable(a.Node), printable(strings.Join(a.UsedBy, ", ")))
	}
	return table.Flush()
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
