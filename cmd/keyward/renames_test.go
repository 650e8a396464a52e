package main

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestImportingARenameOrAStrayKey(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	hall := d.aMorning()
	status := report.Status{
		Doors: []report.Door{{Name: "Gym"}}, Cabinets: []report.Cabinet{{Name: "Office", Slots: make([]report.Slot, 4)}},
	}
	must.Do(t, d.database().SaveReport(t.Context(), hall.Name, replicate.Report{Status: status}))
	rename := d.write("rename.yaml", "doors: [{id: 1, name: Sports hall}]")
	d.want(0, "needs an upgrade", "gateways")
	d.want(2, `would lose its door "Gym"`, "import", "--dry-run", rename)
	d.want(2, fmt.Sprintf("gateway %q runs an older release", hall.Name), "import", rename)

	status.BindsNames = true
	must.Do(t, d.database().SaveReport(t.Context(), hall.Name, replicate.Report{Status: status, Capability: capability.FollowsRenames}))
	d.want(0, "", "import", rename)
	for _, door := range []string{"Sports hall", "Gym", "1"} {
		d.want(0, "Ann (1), door Gym", "events", "--door", door)
	}
	d.want(0, `Cabinet "Office" ends at slot 4`, "import", d.write("key.yaml", "keys: [{id: K1, slot: 40}]"))
}
