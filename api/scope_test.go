package api_test

import (
	"archive/zip"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestADepartmentSeesOnlyItsOwn(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam := c.secretary()
		if page := sam.get("/api/users?limit=2").is(`[{"user_id":1,"email":""},{"user_id":3}]`); page.header.Get("X-Total-Count") != "5" {
			t.Errorf("total = %s, want 5", page.header.Get("X-Total-Count"))
		}
		for _, query := range []string{"q=zoe", "q=5", "q=CA4D0005", "q=mail.example", "group_id=3", "group_id=1"} {
			sam.get("/api/users?%s", query).is(`[]`)
		}
		sam.get("/api/stats").is(`{"users":5,"groups":3,"doors":3,"door_groups":3,"user_groups":5,"allow_permissions":2,"deny_permissions":1,"keys":4}`)
		sam.get("/api/groups").is(`[{"group_id":2,"parent_id":null},{"group_id":4,"parent_id":2},{"group_id":5}]`)
		sam.get("/api/users/6").is(`{"user":{"group_ids":[2]},"groups":[{"group_id":2}]}`)
		sam.get("/api/check/5/2").is(`{"user":null,"door":null,"access_granted":false}`)
		sam.get("/api/check/6/2").is(`{"door":null,"access_granted":false}`)
		sam.get("/api/check/6/keys/Zz-1").is(`{"key":null,"access_granted":false}`)
		sam.get("/api/cabinets").is(`[{"name":"Hall","gateway":"hall","stale":false,"slots":[{"number":1,"present":true,"key":{"id":"L-2"}},{"number":2}]}]`)

		// The gate now opens only by a rule of the whole campus.
		sam.want(200, "DELETE /api/rules/1")
		sam.get("/api/check/7/4").is(`{"access_granted":true,"rule":null}`).lacks(outside)
		sam.want(400, "POST /api/permissions/allow", `{"group_id":2,"dgroup_id":3}`).has("there is no door group 3")
		sam.want(409, "POST /api/users/7/badges", `{"badge":"uid:CA4D0002"}`).lacks("person 2")

		for call, hidden := range map[string]string{
			"GET /api/users/%s": "5", "GET /api/users/%s/doors": "5", "GET /api/users/%s/login": "2", "DELETE /api/users/%s": "5",
			"POST /api/users/%s/erase": "5", "POST /api/users/%s/block": "5", "GET /api/groups/%s": "3", "GET /api/doors/%s": "2",
			"GET /api/doors/%s/users": "2", "POST /api/doors/%s/unlock": "2", "POST /api/lockdowns/%s/lift": "3", "GET /api/rules/%s": "2",
			"GET /api/keys/%s": "Zz-1", "GET /api/keys/%s/holder": "Zz-1", "POST /api/keys/%s/check-out": "Zz-1",
			"GET /api/keys/%s/borrowers": "Zz-1", "DELETE /api/key-conflicts/%s": "2", "DELETE /api/reservations/%s": "1",
		} {
			unseen, absent := sam.want(404, fmt.Sprintf(call, hidden)), sam.want(404, fmt.Sprintf(call, "999"))
			if unseen.body != strings.ReplaceAll(absent.body, "999", hidden) {
				t.Errorf("%s tells a hidden record from none: %s, but %s", call, unseen.body, absent.body)
			}
		}
	})
}

func TestADepartmentsHistoryLeavesOthersOut(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		sam := c.secretary()
		alarm := c.busyDay()
		sam.get("/api/events?gateway=hall&order=oldest").is(`{"events":[
			{"type":"access.granted","person":7,"person_name":"José Plain","door":"Lab"},
			{"type":"access.denied","door":"Lab","partial":true},
			{"type":"access.granted","person":6,"partial":true},
			{"type":"key.taken","person":6,"partial":true},
			{"type":"door.forced","door":"Lab"}]}`).lacks(outside, `"person":5`, "CA4D")
		for _, filter := range []string{"user_id=5", "door=Zz+studio", "key=Zz-1"} {
			sam.get("/api/events?%s", filter).is(`{"events":[]}`)
		}
		sam.get("/api/events?gateway=hall&limit=1").is(fmt.Sprintf(`{"events":[{"id":%d}]}`, alarm)).has(`"next"`)
		sam.get("/api/events?gateway=hall&limit=1&after=%d", alarm).is(`{"events":[{"type":"key.taken"}]}`)
		sam.get("/api/alarms").is(`[{"door":"Lab"}]`)
		sam.want(404, fmt.Sprintf("GET /api/events/%d", alarm-1))
		sam.want(404, fmt.Sprintf("POST /api/alarms/%d/acknowledge", alarm-1))
		sam.want(404, fmt.Sprintf("POST /api/events/%d/corrections", alarm-1), `{"text":"no"}`)
		yesterday := time.Now().UTC().AddDate(0, 0, -1).Format(time.DateOnly)
		sam.get("/api/calendar?from=%s&days=3", yesterday).has(`"issues":1`)
		c.script("admin").get("/api/calendar?from=%s&days=3", yesterday).has(`"issues":2`)
		sam.get("/api/unknown-badges").is(`[{"badge":"uid:CA4D0099"}]`).lacks(outside)
	})
}

func TestALiveFeedKeepsToTheScopeAndEndsWithTheRole(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam := c.secretary()
		next := sam.listen(sam.request("GET /api/events/stream?gateway=hall", nil))
		alarm := c.busyDay()
		for _, kind := range []string{"access.granted", "access.denied", "access.granted", "key.taken", "door.forced"} {
			next().is(`{"type":"`+kind+`"}`).lacks(outside, `"person":5`)
		}

		again := sam.request("GET /api/events/stream", nil)
		again.Header.Set("Last-Event-ID", fmt.Sprint(alarm-2))
		sam.listen(again)().is(fmt.Sprintf(`{"id":%d}`, alarm))

		must.Get(c.accounts.SaveLogin(t.Context(), c.accounts.Console(), 3, account.LoginChange{Roles: []string{authz.User}}))
		c.happen(event.Event{Type: event.AccessGranted, Person: 7, Door: "Lab"})
		next().has(`"error"`).lacks("Lab")
		if rest := next(); rest.body != "" {
			t.Errorf("the feed goes on with %s", rest.body)
		}
		sam.want(403, "GET /api/users")
	})
}

// text returns an export with any archive unpacked.
func (a answer) text() answer {
	if archive, err := zip.NewReader(strings.NewReader(a.body), int64(len(a.body))); err == nil {
		a.body = ""
		for _, file := range archive.File {
			a.body += string(must.Get(io.ReadAll(must.Get(file.Open()))))
		}
	}
	return a
}

func TestExportsKeepToTheScopeAndImportAsNoChange(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam, admin := c.secretary(), c.script("admin")
		before := must.Get(c.store.Revision(t.Context()))
		for _, format := range []string{"yaml", "json", "xlsx", "zip", "csv"} {
			file := sam.get("/api/export?format=%s", format)
			file.text().has("Bo Both").lacks(outside+" ", outside+"-", mailDomain, "CA4D0005")
			sam.want(200, "POST /api/import?prune=true&name=policy."+format, file.body)
			file = admin.get("/api/export?format=%s", format)
			file.text().has("Zz Zoe", mailDomain)
			admin.want(200, "POST /api/import?prune=true&name=policy."+format, file.body)
		}
		if after := must.Get(c.store.Revision(t.Context())); after != before {
			t.Errorf("the policy changed: %s", admin.get("/api/events?type=policy&after=%d&order=oldest", c.lastEvent).body)
		}
	})
}

func TestADeniedFieldShowsNowhere(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		must.Do(t, c.accounts.CreateRole(t.Context(), c.accounts.Console(), authz.Role{Name: "discreet", Denied: authz.Fields()}))
		clerk := c.script("admin", "discreet")
		c.busyDay()
		clerk.want(200, "POST /api/users/4/block", `{"reason":"lost"}`)
		clerk.want(200, "PATCH /api/users/4", `{"name":"Uma Renamed"}`)
		clerk.want(200, "POST /api/import?name=p.yaml", "people: [{id: 4, name: Uma Imported}]")
		for _, path := range []string{"users", "users/4", "check/4/1", "events?limit=1000", "events/export", "export", "export?format=csv"} {
			clerk.get("/api/%s", path).has("Uma").lacks(mailDomain, "CA4D")
		}
		clerk.want(200, "POST /api/keys/Zz-1/check-in")
		clerk.want(200, "DELETE /api/users/6?dry_run=true").has("Bo Both").lacks("CA4D")
		clerk.want(400, "POST /api/users/6/block", `{"reason":"`+strings.Repeat("x", 5000)+`"}`).lacks("CA4D")
		clerk.get("/api/users?q=CA4D0004").is(`[]`)
		clerk.want(403, "GET /api/blocks")
		clerk.want(403, "GET /api/unknown-badges")
		// Even the stored value is refused, or guessing would reveal it.
		clerk.want(403, "PATCH /api/users/4", `{"email":"Uma@mail.example"}`)
		clerk.want(403, "PATCH /api/users/4", `{"badges":[]}`)
		clerk.want(403, "POST /api/import", "user_id,name,email\n4,Uma Imported,Uma@mail.example\n")
		clerk.want(403, "POST /api/import", "user_id,name,badges\n4,Uma Imported,uid:CA4D0004\n")
		c.script("admin").get("/api/users/4").is(`{"user":{"name":"Uma Imported","email":"Uma@mail.example","badges":[{"badge":"uid:CA4D0004","blocked":true}]}}`)
	})
}

func TestNobodyGrantsMoreThanTheyHold(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam, admin := c.secretary(), c.admin()
		c.root()
		// This role may move any door, but write rules only for the labs.
		must.Do(t, c.accounts.CreateRole(t.Context(), c.accounts.Console(), authz.Role{Name: "mover", Inherits: []string{"secretary"}, Permissions: []authz.Permission{
			{Function: authz.Doors, Operation: authz.View, Scope: authz.Scope{Everything: true}},
			{Function: authz.Doors, Operation: authz.Change, Scope: authz.Scope{Everything: true}},
		}}))
		mover := c.script("mover")
		before := must.Get(c.store.LastEventID(t.Context()))
		for _, tt := range []struct {
			who        *caller
			status     int
			call, body string
		}{
			{sam, 400, "POST /api/user-groups", `{"user_id":3,"group_id":3}`},
			{sam, 403, "PATCH /api/users/3", `{"group_ids":[1,2]}`},
			{sam, 403, "POST /api/users", `{"name":"Mole","group_ids":[2,3]}`},
			{sam, 403, "POST /api/users", `{"name":"Mole"}`},
			{sam, 400, "POST /api/rules", `{"effect":"allow","user_id":3,"dgroup_id":1}`},
			{sam, 400, "PUT /api/rules/1", `{"effect":"allow","group_id":2,"dgroup_id":3}`},
			{sam, 404, "PUT /api/rules/2", `{"effect":"allow","group_id":2,"dgroup_id":2}`},
			{sam, 403, "PUT /api/groups/4", `{"name":"Physics","parent_id":3}`},
			{sam, 403, "PUT /api/groups/2", `{"name":"Science","parent_id":3}`},
			{sam, 403, "POST /api/groups", `{"name":"Mole","parent_id":3}`},
			{sam, 404, "PUT /api/door-groups/3", `{"name":"Mine","parent_id":2}`},
			{sam, 404, "PUT /api/doors/2", `{"name":"Mine","dgroup_ids":[2]}`},
			{sam, 409, "PUT /api/doors/1", `{"name":"Zz studio","dgroup_ids":[2]}`},
			{sam, 403, "PUT /api/doors/3", `{"name":"Renamed","dgroup_ids":[2]}`},
			{sam, 403, "DELETE /api/doors/3", ""},
			{sam, 409, "PUT /api/keys/L-2", `{"kgroup_ids":[1],"cabinet":"Hall","slot":2}`},
			{sam, 409, "POST /api/keys", `{"id":"Zz-2","kgroup_ids":[1]}`},
			{sam, 403, "POST /api/users/6/badges", `{"badge":"uid:0BAD0001"}`},
			{sam, 403, "PATCH /api/users/6", `{"pin":"1234"}`},
			{sam, 403, "DELETE /api/users/6", ""},
			{sam, 403, "PUT /api/users/6/login", `{"username":"bo","password":"long enough"}`},
			{sam, 403, "PATCH /api/users/1", `{"disabled":true}`},
			{sam, 403, "PUT /api/users/1/login", `{"password":"long enough"}`},
			{sam, 403, "PUT /api/users/3/login", `{"roles":["admin"]}`},
			{sam, 404, "DELETE /api/blocks/uid:CA4D0005", ""},
			{sam, 403, "POST /api/blocks", `{"badge":"uid:CA4D0002"}`},
			{sam, 403, "POST /api/lockdowns", `{"dgroup_id":0}`},
			{sam, 403, "POST /api/lockdowns/0/lift", ""},
			{sam, 404, "POST /api/keys/L-1/check-out", `{"user_id":5}`},
			{sam, 403, "POST /api/import", "user_id,name,groups\n5,Taken over,Science\n"},
			{sam, 403, "POST /api/import", "user_id,name,groups\n99,Heir to a history,Science\n"},
			{admin, 409, "POST /api/import?name=p.yaml", "people: [{id: 3, name: Heir to a login}]"},
			{admin, 409, "POST /api/import?name=p.yaml&dry_run=true", "people: [{id: 3, name: Heir to a login}]"},
			{admin, 409, "POST /api/import?name=p.yaml", "groups: [{id: 2, name: Heir to a scope}]"},
			{sam, 403, "POST /api/import", "user_id,name,badges\n6,Bo Both,uid:0BAD0001\n"},
			{sam, 403, "POST /api/import?resolution=flat", "name,groups\nMole,Science\n"},
			{sam, 403, "POST /api/import?name=p.yaml", "doors: [{id: 2, name: Mine, groups: [Labs]}]"},
			{sam, 403, "POST /api/import?name=p.yaml", "door_groups: [{id: 3, name: Mine, parent: Labs}]"},
			{sam, 403, "POST /api/import?name=p.yaml", "keys: [{id: Zz-1, groups: [Lab keys]}]"},
			{sam, 403, "POST /api/import?name=p.yaml", "rules: [{id: 2, effect: allow, group: Science, door_group: Gates}]"},
			{sam, 400, "POST /api/import?name=p.yaml", "rules: [{effect: allow, group: Science, door_group: Zz studios}]"},
			{mover, 403, "PUT /api/doors/2", `{"name":"Zz studio","dgroup_ids":[2]}`},
			{mover, 403, "PUT /api/door-groups/3", `{"name":"Zz studios","parent_id":2}`},
			{admin, 403, "PUT /api/users/2/login", `{"roles":["root"]}`},
			{admin, 403, "PUT /api/users/1/login", `{"password":"long enough"}`},
			{admin, 403, "POST /api/tokens", `{"name":"mole","roles":["root"]}`},
			{admin, 403, "POST /api/users/1/badges", `{"badge":"uid:0BAD0001"}`},
			{admin, 403, "POST /api/users/1/erase", ""},
			{admin, 403, "POST /api/import", "user_id,name,disabled\n1,Rita Root,yes\n"},
			{admin, 403, "POST /api/import?prune=true&name=p.yaml", "people: [{id: 2}, {id: 5}]"},
		} {
			tt.who.want(tt.status, tt.call, tt.body)
		}
		if after := must.Get(c.store.LastEventID(t.Context())); after != before {
			t.Errorf("a refused change left a trace: %s", admin.get("/api/events?order=oldest&after=%d", before).body)
		}

		// An import of many is judged as each of its rows would be.
		rows := "user_id,name,groups,disabled\n1,Rita Root,Science,yes\n"
		for id := range 60 {
			rows += fmt.Sprintf("%d,Extra,Science,\n", 100+id)
		}
		admin.want(403, "POST /api/import", rows).has("stronger login")
	})
}

func TestADepartmentsEditsKeepWhatItCannotSee(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam, admin := c.secretary(), c.script("admin")
		storetest.Put(t, c.store, decision.Policy{Rules: []decision.Rule{{ID: 7, Effect: decision.Deny, Person: 7, DoorGroup: 3}}})
		sam.want(200, "PATCH /api/users/6", `{"group_ids":[4]}`)
		admin.get("/api/users/6").is(`{"user":{"group_ids":[3,4],"email":"Bo@mail.example"}}`)
		sam.want(200, "POST /api/import", "user_id,name,groups\n6,Bo Both,Science\n")
		admin.get("/api/users/6").is(`{"user":{"group_ids":[2,3],"email":"Bo@mail.example"}}`)
		sam.want(200, "POST /api/import", "name,groups\nNew Pupil,Science\n")
		sam.want(200, "PUT /api/groups/2?dry_run=true", `{"name":"Sciences","parent_id":null}`)
		sam.want(200, "PUT /api/groups/2", `{"name":"Sciences","parent_id":null}`)
		admin.get("/api/groups/2").is(`{"name":"Sciences","parent_id":1}`)
		sam.want(200, "PUT /api/doors/3", `{"name":"Shared hall","dgroup_ids":[4]}`)
		admin.get("/api/doors/3").is(`{"dgroup_ids":[3,4]}`)
		sam.want(200, "DELETE /api/users/7")
		admin.want(404, "GET /api/rules/7")
	})
}
