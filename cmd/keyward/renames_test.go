package main

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestImportingARenameOrAStrayKey(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	hall := d.aMorning()
	must.Do(t, d.database().SaveReport(t.Context(), hall.Name, replicate.Report{Status: report.Status{
		Doors: []report.Door{{Name: "Gym"}}, Cabinets: []report.Cabinet{{Name: "Office", Slots: make([]report.Slot, 4)}},
	}}))
	rename := d.write("rename.yaml", "doors: [{id: 1, name: Sports hall}]")
	d.want(0, `its door "Gym" refuses everyone`, "import", "--dry-run", rename)
	if out := d.output("", "import", "--dry-run", rename); strings.Contains(out, "Nobody gains or loses") {
		t.Errorf("the dry run says:\n%s", out)
	}
	d.want(0, "goes by name", "import", rename)
	for _, door := range []string{"Sports hall", "Gym", "1"} {
		d.want(0, "Ann (1), door Gym", "events", "--door", door)
	}
	d.want(0, `Cabinet "Office" ends at slot 4`, "import", d.write("key.yaml", "keys: [{id: K1, slot: 40}]"))
}
