package source

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAPersonsExportHasWhatTheirSourceSupplied(t *testing.T) {
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := openSite(t, database)
		s.sheet(row("p-17", "Ann", 1, "7A").with(func(p *Person) { p.PIN = new("918273") }), row("p-18", "Bo", 2, "7A"))
		var out strings.Builder
		must.Do(t, s.admin.ExportPerson(t.Context(), s.root, &out, s.person("Ann").ID))
		for text, want := range map[string]bool{`"source": "pupils"`: true, `"external_id": "p-17"`: true, "p-18": false, `"pin":`: false} {
			if strings.Contains(out.String(), text) != want {
				t.Errorf("holds %s: %t, want %t:\n%s", text, !want, want, &out)
			}
		}
	})
}

func TestASheetsFaultyAddressIsNotStoredAndHoldsUpNoDisable(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 1).at("ann@example.org"))
	result := s.sheet(row("1", "Ann", 1).at("left in May").disabled(true), row("2", "Bo", 2))
	s.want("Ann #1 disabled", "Bo #2")
	wantNote(t, result.Faults, "left in May")
	if got := s.person("Ann").Email; got != "ann@example.org" {
		t.Errorf("her address is %q", got)
	}
}
