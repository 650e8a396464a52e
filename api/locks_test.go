package api_test

import "testing"

func TestMetalKeysCountWithinTheCallersScope(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.root()
		root.want(200, "PUT /api/keys/L-1", `{"kgroup_ids":[1],"number":"GMK","copy":1,"opens":[1,2]}`)
		root.want(200, "PUT /api/keys/Zz-1", `{"kgroup_ids":[2],"contains":[{"number":"GMK","copy":2}]}`)
		root.want(200, "POST /api/keys/Zz-1/check-out", `{"user_id":5}`)

		root.get("/api/doors/1/entrants").has(`{"user_id":5,"name":"Zz Zoe","by_badge":false,"may_take":["Zz-1"],"holds":["Zz-1"]}`)
		root.get("/api/doors/1/users").lacks("Zz Zoe")
		root.get("/api/doors/1/keys").has(`"id":"L-1"`, `"id":"Zz-1"`)
		root.get("/api/keys/L-1/locks").has("Zz studio", `"number":"GMK","copy":2`, `"holder_name":"Zz Zoe"`)

		secretary := c.secretary()
		for _, path := range []string{"doors/1/entrants", "doors/1/keys", "keys/L-1/locks", "keys/L-1", "users/7/keys", "check/7/keys/L-1", "export", "events"} {
			secretary.get("/api/%s", path).lacks("Zz", `[1,2]`)
		}
		secretary.want(404, "GET /api/doors/2/entrants")
		secretary.want(404, "GET /api/doors/2/keys")
		secretary.want(404, "GET /api/keys/Zz-1/locks")
		secretary.want(403, "POST /api/keys", `{"id":"N-1","kgroup_ids":[1],"number":"GMK"}`)
	})
}

func TestAKeyHidesAndKeepsTheDoorsOfOtherDepartments(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		const whole = `"opens":[2,1],"contains":[{"number":"A","opens":[2,4]}]`
		root, secretary := c.root(), c.secretary()
		root.want(200, "PUT /api/keys/L-1", `{"kgroup_ids":[1],`+whole+`}`)
		for _, path := range []string{"keys/L-1", "keys"} {
			secretary.get("/api/%s", path).has(`"opens":[1]`, `{"number":"A","opens":[4]}`)
		}
		secretary.want(400, "PUT /api/keys/L-1", `{"kgroup_ids":[1],"opens":[1,2]}`)
		secretary.want(403, "PUT /api/keys/L-1", `{"kgroup_ids":[1],"contains":[]}`)
		secretary.want(200, "PUT /api/keys/L-1", `{"kgroup_ids":[1],"opens":[],"contains":[{"number":"A"}]}`)
		root.get("/api/keys/L-1").has(`"opens":[2]`, `{"number":"A","opens":[2]}`)
	})
}
