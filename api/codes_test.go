package api_test

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
)

type madeCode struct {
	ID   decision.CodeID
	Code string
	QR   string `json:"qr_text"`
}

// takeCodes has the gateway report as one that knows codes.
func (c *campus) takeCodes() {
	must.Do(c.t, c.store.SaveReport(c.t.Context(), "hall", replicate.Report{Capability: capability.Declared().Latest()}))
}

func (c *caller) makeCode(person int) madeCode {
	return decode[madeCode](c.want(200, fmt.Sprintf("POST /api/users/%d/codes", person), `{"uses":2,"valid_until":"2099-03-01 18:00"}`))
}

func TestACodeIsShownOnceAndOutlivesAnImport(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		c.takeCodes()
		root := c.script("root")
		root.want(200, "POST /api/users/7/codes?dry_run=true").lacks(`"code"`)
		root.want(400, "POST /api/users/7/codes", `{"valid_until":"2020-01-01"}`).has("has passed")
		made := root.makeCode(7)
		before, _ := must.Get(c.store.Policy(t.Context())).Code(made.ID)
		if made.QR != "KW:"+made.Code || must.Get(c.store.Policy(t.Context())).FindCode(made.Code) != 1 {
			t.Fatalf("the answer has %+v", made)
		}
		root.get("/api/codes?user_id=7").is(`[{"id":1,"user":{"user_id":7},"valid_until":"2099-03-01 18:00","uses":2,"state":"live","pending":true}]`)
		root.get("/api/events?limit=1000").has(`"subject":"code:1"`)
		for _, path := range []string{"/api/codes", "/api/codes/1", "/api/users/7", "/api/users/7/export", "/api/events?limit=1000", "/api/export?format=yaml"} {
			root.get("%s", path).lacks(made.Code, "pbkdf2")
		}

		exported := root.get("/api/export?format=yaml")
		exported.lacks("codes")
		root.want(200, "POST /api/import?name=all.yaml&prune=true", exported.body)
		root.want(400, "POST /api/import?name=all.yaml", "codes: []")
		if after, _ := must.Get(c.store.Policy(t.Context())).Code(made.ID); after != before {
			t.Errorf("the import has turned %+v into %+v", before, after)
		}

		root.want(200, "DELETE /api/users/7")
		root.get("/api/codes").is(`[]`)
	})
}

func TestCodesKeepToTheDepartment(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		c.takeCodes()
		root, sam := c.root(), c.secretary()
		own, others := sam.makeCode(7), root.makeCode(5)
		sam.want(404, "POST /api/users/5/codes")
		sam.get("/api/codes").is(fmt.Sprintf(`[{"id":%d}]`, own.ID))
		sam.want(404, fmt.Sprintf("GET /api/codes/%d", others.ID))
		sam.want(404, fmt.Sprintf("POST /api/codes/%d/revoke", others.ID))
		sam.get("/api/events?limit=1000").has(fmt.Sprintf(`"code:%d"`, own.ID)).lacks(fmt.Sprintf(`"code:%d"`, others.ID))

		// A stronger person's code is not theirs to make, but a leaked one cannot wait.
		c.signIn(7, "vera", "admin")
		sam.want(403, "POST /api/users/7/codes").has("stronger")
		sam.want(200, fmt.Sprintf("POST /api/codes/%d/revoke", own.ID)).has("not yet confirmed")
	})
}

func TestAnOldGatewayHoldsUpANewCodeButNoRevocation(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		c.takeCodes()
		root := c.script("root")
		root.makeCode(7)
		c.downgrade()
		root.want(409, "POST /api/users/7/codes").has("upgrade it first")
		root.want(200, "POST /api/codes/1/revoke")
		root.get("/api/codes/1").is(`{"state":"revoked","pending":true}`)
	})
}
