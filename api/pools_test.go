package api_test

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func TestPoolsThroughTheAPI(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		c.takeCodes()
		storetest.Put(t, c.store, decision.Policy{
			KeyGroups: []decision.Group{{ID: 90, Name: "Vans", Pool: true}},
			Keys:      []decision.Key{{ID: "V-1", Groups: []decision.GroupID{90}}},
			Rules:     []decision.Rule{{ID: 90, Effect: decision.Allow, Person: 4, KeyGroup: 90}},
		})
		const period = `"from":"2090-01-02T08:00:00Z","until":"2090-01-02T12:00:00Z"`
		user, root := c.user(), c.root()
		user.get("/api/pools").is(`[{"kgroup_id":90,"name":"Vans","keys":["V-1"],"free":1}]`)
		c.secretary().want(404, "GET /api/pools/90/timeline")
		user.want(400, "POST /api/reservations", `{`+period+`}`).has("one key or one pool")
		made := user.want(201, "POST /api/reservations", `{"kgroup_id":90,"weeks":2,`+period+`}`)
		made.has(`"key":"V-1"`, "2090-01-09T08:00:00Z", `"series"`)
		root.want(409, "POST /api/reservations", `{"kgroup_id":90,"user_id":4,`+period+`}`).has("none_free")
		user.get("/api/pools/90/timeline?from=2090-01-01").has(`"state":"free"`, `"state":"reserved","from":"2090-01-02T08:00:00Z"`)
		user.want(400, "GET /api/pools/90/timeline?from=soon")
		user.want(200, fmt.Sprintf("DELETE /api/reservations/%d?series=true", decode[struct{ ID int }](made).ID))
		user.get("/api/reservations").lacks("V-1")
		user.want(200, "POST /api/pools/90/check-out").has(`"key":"V-1"`)
	})
}
