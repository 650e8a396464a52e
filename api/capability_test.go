package api_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// downgrade has the gateway report as one of the first release does.
func (c *campus) downgrade() {
	status := must.Get(c.store.Gateways(c.t.Context()))[0].Status
	status.BindsNames = false
	must.Do(c.t, c.store.SaveReport(c.t.Context(), "hall", replicate.Report{Status: status}))
}

func TestARenameWaitsForTheUpgradeOfAGatewayThatGoesByName(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		c.downgrade()
		root := c.script("root")
		const rename = `{"name":"Laboratory","dgroup_ids":[2]}`
		root.get("/api/gateways").has(`"outdated":true`, `"capability":1`).lacks("narrowed")
		for _, route := range []string{"PUT /api/doors/1?dry_run=true", "PUT /api/doors/1"} {
			root.want(409, route, rename).has(`gateway \"hall\"`, `door \"Lab\"`, "upgrade it first")
		}
		root.want(409, "POST /api/import?name=doors.yaml", "doors: [{id: 1, name: Laboratory}]").has(`gateway \"hall\"`)

		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{Narrowed: true}))
		root.get("/api/gateways").has(`"narrowed":true`)

		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{
			Capability: capability.Declared().Latest(), Status: report.Status{BindsNames: true, Doors: []report.Door{{ID: 1, Name: "Lab"}}},
		}))
		root.get("/api/gateways").lacks("outdated", "narrowed")
		root.want(200, "PUT /api/doors/1", rename)
	})
}
