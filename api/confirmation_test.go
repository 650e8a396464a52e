package api_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/report"
)

func TestALockdownAnswersWithEachGatewaysConfirmation(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, sam := c.script("root"), c.script("secretary")
		lab := func(lockedDown bool) report.Status {
			return report.Status{Doors: []report.Door{{Name: "Lab", Lockdown: lockedDown}}}
		}
		storetest.Enroll(t, c.store, "Zz annex").Confirm(t, report.Status{Doors: []report.Door{{Name: "Zz studio"}}})
		root.want(200, "POST /api/lockdowns", `{"dgroup_id":2,"exempt_group_ids":[3,4]}`).
			is(`{"message":"Lockdown ordered, not yet confirmed: Labs. Exempt: Zz arts, Physics.",
				"confirmation":{"confirmed":false,"gateways":[{"name":"hall","state":"waiting"}]}}`)
		c.gateway.Confirm(t, lab(true))
		sam.get("/api/lockdowns").is(`[{"summary":"Locked down: Labs.","confirmation":{"confirmed":true}}]`).lacks(outside)

		sam.want(200, "POST /api/lockdowns", `{"dgroup_id":2}`).is(`{"exempt_group_ids":[4]}`).lacks(outside)
		sam.want(409, "POST /api/lockdowns", `{"dgroup_id":2,"exempt_group_ids":[]}`).is(`{"code":"drops_exemption"}`)
		sam.want(200, "POST /api/lockdowns", `{"dgroup_id":2,"replace_exempt":true}`)
		root.get("/api/lockdowns/2").is(`{"exempt_group_ids":[3]}`)

		root.want(200, "POST /api/lockdowns", `{"dgroup_id":1}`)
		sam.want(200, "POST /api/lockdowns/2/lift").
			is(`{"message":"Labs stays under the lockdown of another door group."}`).lacks(outside)
		root.want(200, "POST /api/lockdowns/1/lift").has("Lift ordered, not yet confirmed")
		root.get("/api/lockdowns").is(`[]`)
		sam.get("/api/lockdowns?lifts=true").is(`[{"dgroup_id":2,"active":false}]`)
		c.gateway.Confirm(t, lab(false))
		sam.get("/api/lockdowns/2").is(`{"summary":"Lockdown lifted: Labs."}`)
		sam.want(404, "GET /api/lockdowns/3")
	})
}

func TestBlocksAndDisablingAnswerWithEachGatewaysConfirmation(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, sam := c.script("root"), c.script("secretary")
		lab := report.Status{Doors: []report.Door{{Name: "Lab"}}}
		c.gateway.Confirm(t, lab)
		storetest.Enroll(t, c.store, "Zz annex").Confirm(t, report.Status{Doors: []report.Door{{Name: "Zz studio"}}})
		root.want(200, "DELETE /api/gateways/Zz%20annex")

		const unconfirmed = `{"confirmation":{"confirmed":false}}`
		blocked := sam.want(201, "POST /api/blocks", `{"badge":"uid:CA4D0004"}`).is(unconfirmed).has("not yet confirmed", "Another gateway is revoked")
		blocked.lacks(outside)
		sam.get("/api/blocks").is(`[{"badge":"uid:CA4D0004","pending":true},{"pending":false}]`)
		c.gateway.Confirm(t, lab)
		sam.want(200, "PATCH /api/users/6", `{"name":"Bo"}`).lacks("confirm")
		sam.want(200, "PATCH /api/users/7", `{"disabled":true}`).is(unconfirmed)
		sam.want(200, "DELETE /api/blocks/uid:CA4D0007").is(unconfirmed).lacks("lifted")

		revision := decode[struct{ Confirmation admin.Confirmation }](blocked).Confirmation.Revision
		root.get("/api/confirmation?revision=%d", revision).is(`{"confirmed":false}`).has(`"confirmed","reported"`, `"Zz annex","state":"revoked"`)
		root.want(409, "POST /api/gateways/hall/retire")
		root.want(200, "POST /api/gateways/Zz%20annex/retire")
		sam.get("/api/confirmation?revision=%d", revision).is(`{"confirmed":true,"gateways":[{"name":"hall"}]}`)
		sam.get("/api/confirmation").is(`{"confirmed":false}`)
		sam.want(404, "GET /api/confirmation?revision=999")
	})
}

func TestNoEditMovesADoorOutOfALockdown(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.script("root")
		root.want(200, "POST /api/lockdowns", `{"dgroup_id":2}`)
		refusal := `{"error":"this would take a door out of a lockdown (lift the lockdown first)"}`
		root.want(409, "PUT /api/doors/1", `{"name":"Lab","dgroup_ids":[3]}`).is(refusal)
		root.want(409, "PUT /api/door-groups/4", `{"name":"Gates","parent_id":3}`).is(refusal)
		root.want(200, "PUT /api/doors/1", `{"name":"Lab","dgroup_ids":[4]}`)
		root.want(200, "POST /api/lockdowns/2/lift")
		root.want(200, "PUT /api/doors/1", `{"name":"Lab","dgroup_ids":[3]}`)
	})
}
