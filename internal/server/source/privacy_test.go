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
