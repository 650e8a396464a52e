package binding

import (
	"slices"

	"github.com/keyward-project/keyward/sync/report"
)

// Pin returns the bindings, each with the record that known has for the same name in
// the same place, if it has one.
func Pin(bindings, known []report.Binding) []report.Binding {
	pinned, entries := slices.Clone(bindings), byEntry(known)
	for i, b := range pinned {
		for _, k := range entries[b.Entry] {
			if k.Setting == b.Setting && k.Name == b.Name && k.ID != 0 {
				pinned[i] = k
				pinned[i].Former = 0
			}
		}
	}
	return pinned
}
