package api_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func wantText(t *testing.T, body string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(body, part) {
			t.Errorf("%s lacks %s", body, part)
		}
	}
}

func TestARenamedCabinetKeepsItsKeysHistoryAndEarlierNames(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		c.busyDay()
		root := c.script(authz.Root)
		seen := root.get("/api/cabinets/Hall").header.Get("ETag")
		root.want(200, "PUT /api/cabinets/Hall", `{"name":"Lobby"}`)
		stale := root.request("PUT /api/cabinets/Hall", strings.NewReader(`{"name":"Porch"}`))
		stale.Header.Set("If-Match", seen)
		if answer := root.send(stale); answer.status != 412 {
			t.Errorf("a stale rename = %d %s", answer.status, answer.body)
		}
		root.want(200, "PUT /api/cabinets/Lobby", `{"name":"Foyer"}`)

		wantText(t, root.get("/api/cabinets").body, `[{"id":"Hall","name":"Foyer","gateway":"hall"`, `"id":"L-2"`)
		wantText(t, root.get("/api/keys?cabinet=Lobby").body, `"cabinet":"Foyer"`, `"state":"issued"`)
		wantText(t, root.get("/api/events?type=key.taken").body, `"cabinet":"Foyer"`)
		wantText(t, root.get("/api/reports/loans?format=csv").body, "Foyer")
		wantText(t, root.get("/api/events?type=policy.changed").body, `"subject":"cabinet:Hall"`)

		before := must.Get(c.store.Revision(t.Context()))
		exported := root.get("/api/export?format=yaml").body
		wantText(t, exported, "cabinet: Foyer")
		for _, file := range []string{exported, "keys: [{id: L-2, cabinet: Hall}]", "keys: [{id: L-2, cabinet: Lobby}]"} {
			root.want(200, "POST /api/import?name=policy.yaml", file)
		}
		root.want(200, "PUT /api/keys/L-2", `{"kgroup_ids":[1],"cabinet":"Lobby","slot":1}`)
		if after := must.Get(c.store.Revision(t.Context())); after != before {
			t.Errorf("restating the policy moved it from %v to %v", before, after)
		}

		root.want(200, "POST /api/import?name=policy.yaml", "cabinets: [{id: Foyer, name: Porch}]\nkeys: [{id: L-1, cabinet: Porch, slot: 3}]")
		wantText(t, root.get("/api/cabinets/Foyer").body, `"name":"Porch"`, `"id":"L-1"`, `"id":"L-2"`)
	})
}

func TestACabinetIsNeitherMergedNorDeletedInUse(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root := c.script(authz.Root)
		root.want(201, "POST /api/keys", `{"id":"S-1","cabinet":"Shed","slot":1}`)
		wantText(t, root.want(400, "PUT /api/cabinets/Hall", `{"name":"Shed"}`).body, "cannot share the name")
		root.want(200, "PUT /api/cabinets/Shed", `{"name":"Barn"}`)
		wantText(t, root.want(400, "PUT /api/cabinets/Hall", `{"name":"Shed"}`).body, "cannot share the name")
		wantText(t, root.want(409, "DELETE /api/cabinets/Barn").body, "still has keys", "S-1")
		wantText(t, root.want(409, "POST /api/import?name=policy.yaml&prune=true&force=true", "cabinets: []").body, "still has keys")
		root.want(200, "DELETE /api/keys/S-1")
		root.want(200, "DELETE /api/cabinets/Barn")
		root.want(404, "GET /api/cabinets/Barn")

		for _, key := range []string{"L-2", "Zz-2"} {
			root.want(200, "PUT /api/keys/"+key, `{"label":"At the desk"}`)
		}
		wantText(t, root.want(409, "DELETE /api/cabinets/Hall").body, "still has the cabinet")

		released := replicate.Report{Status: report.Status{Cabinets: []report.Cabinet{{Name: "Hall"}, {Name: "Annex"}}}}
		must.Do(t, c.store.SaveReport(t.Context(), "hall", released))
		wantText(t, root.want(409, "PUT /api/cabinets/Hall", `{"name":"Annex"}`).body, "has another cabinet")
		wantText(t, root.want(409, "PUT /api/cabinets/Hall", `{"name":"Lobby"}`).body, "older release, which cannot follow the rename of a cabinet")
	})
}
