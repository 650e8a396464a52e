package api_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// vic is a visit to José, of the science faculty. The first visitor gets the id 9.
const vic = `{"name":"Vic Visitor","host_id":7,"valid_from":"2090-03-01 09:00","valid_until":"2090-03-01 17:00","door_ids":[1],"keys":["L-2"]}`

func (c *caller) invite(body string) madeCode {
	c.t.Helper()
	return decode[madeCode](c.want(200, "POST /api/visitors", body))
}

// opens reports whether a code opens the lab at a time in March 2090, given as "01 09:00".
func (c *campus) opens(code madeCode, when string) bool {
	policy := must.Get(c.store.Policy(c.t.Context()))
	at := must.Get(time.Parse("2006-01-02 15:04", "2090-03-"+when))
	return policy.CheckBadge(policy.FindCode(code.Code).Badge(), 1, decision.At(at)).Granted
}

func TestAVisitIsMadeExtendedAndEnded(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam := c.secretary()
		wantOpens := func(code madeCode, when string, want bool) {
			t.Helper()
			if c.opens(code, when) != want {
				t.Errorf("at %s, opening is %t", when, !want)
			}
		}
		sam.want(200, "POST /api/visitors?dry_run=true", vic).has(`"doors":["Lab"]`).lacks(`"code"`)
		first := sam.invite(vic)
		sam.want(409, "POST /api/visitors", vic).has("already invited")
		sam.get("/api/visitors").is(`[{"user_id":9,"name":"Vic Visitor","host":{"user_id":7},"doors":["Lab"],"keys":["L-2"],
			"state":"expected","pending":true,"code_id":1}]`).lacks(first.Code)
		for when, want := range map[string]bool{"01 08:59": false, "01 09:00": true, "01 16:59": true, "01 17:00": false} {
			wantOpens(first, when, want)
		}

		sam.want(409, "PATCH /api/users/9", `{"valid_until":"2091-01-01"}`).has("those of their visit")
		sam.want(400, "POST /api/visitors/9/extend", `{"valid_until":"2020-01-01"}`)
		sam.want(200, "POST /api/visitors/9/extend", `{"valid_until":"2090-03-02"}`)
		sam.want(412, "POST /api/visitors/9/extend", `{"valid_until":"2090-03-09","replaces":"2090-03-01"}`)
		wantOpens(first, "02 23:59", true)
		wantOpens(first, "03 00:00", false)

		second := decode[madeCode](sam.want(200, "POST /api/visitors/9/pass?replaces=1"))
		sam.want(409, "POST /api/visitors/9/pass?replaces=1").has("has been replaced")
		wantOpens(first, "01 12:00", false)
		wantOpens(second, "02 12:00", true)

		c.downgrade()
		sam.want(409, "POST /api/visitors", `{"name":"Val","host_id":7,"door_ids":[1]}`).has("upgrade it first")
		sam.want(200, "POST /api/visitors/9/end").has("not yet confirmed")
		wantOpens(second, "02 12:00", false)
		sam.want(409, "POST /api/visitors/9/extend", `{"valid_until":"2090-03-05"}`).has("ended by hand")
		sam.want(409, "PATCH /api/users/9", `{"disabled":false}`).has("ended by hand")
		sam.want(409, "POST /api/visitors/9/pass").has("ended by hand")
		sam.get("/api/events?user_id=9").has(`"subject":"visit:9"`, `"by":"person:3"`).lacks(first.Code, second.Code)
	})
}

func TestNobodyInvitesToMoreThanTheyMayGrant(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, sam := c.root(), c.secretary()
		for body, status := range map[string]int{
			`"host_id":7,"door_ids":[2]`:                            404, // another department's
			`"host_id":7,"keys":["Zz-1"]`:                           404,
			`"host_id":7,"door_ids":[1,3]`:                          403, // shared with it
			`"host_id":5,"door_ids":[1]`:                            400,
			`"host_id":7,"door_ids":[1],"email":"v@mail.example"`:   403,
			`"host_id":7`:                                           400,
			`"host_id":7,"door_ids":[1],"valid_until":"2020-01-01"`: 400,
		} {
			sam.want(status, "POST /api/visitors", `{"name":"Val",`+body+`}`)
		}
		noRules := authz.Role{Name: "registrar"}
		for _, p := range secretaryRole().Permissions {
			if p.Function != authz.Rules {
				noRules.Permissions = append(noRules.Permissions, p)
			}
		}
		must.Do(t, c.accounts.CreateRole(t.Context(), c.accounts.Console(), noRules))
		registrar := c.script("registrar")
		registrar.want(403, "POST /api/visitors", vic).has("rules")
		root.get("/api/visitors").is(`[]`)

		// The host's department sees a visitor with more than it could give, and can only end that.
		root.invite(`{"name":"Val","host_id":7,"door_ids":[1,2]}`)
		root.invite(`{"name":"Zz guest","host_id":5,"door_ids":[1]}`)
		sam.get("/api/visitors").is(`[{"user_id":9,"doors":["Lab"]}]`).lacks("Zz")
		sam.want(403, "POST /api/visitors/9/pass")
		sam.want(403, "POST /api/visitors/9/extend", `{"valid_until":"2090-03-02"}`)
		sam.want(404, "POST /api/visitors/10/end")
		sam.want(200, "POST /api/visitors/9/end")
		root.want(400, "POST /api/visitors", `{"name":"Vi","host_id":10,"door_ids":[1]}`).has("cannot be a host")

		sam.invite(vic)
		registrar.want(403, "POST /api/visitors/11/extend", `{"valid_until":"2090-03-02"}`)
	})
}

func TestAVisitOutlivesItsHostAndEveryImport(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, sam := c.root(), c.secretary()
		lint, endings := root.get("/api/lint").body, root.get("/api/endings").body
		code := sam.invite(vic)
		root.invite(`{"name":"Val","host_id":7,"door_ids":[1]}`)
		if root.get("/api/lint").body != lint || root.get("/api/endings").body != endings {
			t.Error("visitors show in lint, or among what ends soon")
		}
		root.get("/api/users").lacks("Vic")
		root.get("/api/users?q=vic").has(`"visitor":true`)
		root.get("/api/users/9/export").has(`"kind":"visit"`, `"kind":"code"`, `"kind":"rule"`)

		root.want(200, "PATCH /api/users/7", `{"group_ids":[3]}`)
		sam.get("/api/export?format=yaml").lacks("Vic")
		exported := root.get("/api/export?format=yaml")
		exported.lacks("Vic", "2090")
		before := c.policy()
		root.want(200, "POST /api/import?name=all.yaml&prune=true", exported.body)
		if fmt.Sprint(c.policy().Visits, c.policy().Rules) != fmt.Sprint(before.Visits, before.Rules) {
			t.Error("the import has changed a visit")
		}
		root.want(400, "POST /api/import?name=all.yaml", "people: [{id: 9, name: Other}]").has("taken by a visit")
		root.want(200, "POST /api/import?name=all.yaml", "people: [{name: Vic Visitor}]")
		root.get("/api/users/11").lacks(`"visitor"`)

		root.want(200, "DELETE /api/users/7")
		sam.get("/api/visitors/9").lacks(`"host"`)
		if !c.opens(code, "01 12:00") {
			t.Error("the pass has stopped working")
		}
		sam.want(200, "POST /api/visitors/9/end")
	})
}

func TestNoSourceAdoptsAVisitor(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.root()
		root.invite(`{"name":"Vic Visitor","email":"vic@mail.example","host_id":7,"door_ids":[1]}`)
		root.want(200, "POST /api/import?name=staff.csv&source=staff", "external_id,name,email\n1,Vic Visitor,vic@mail.example\n")
		root.get("/api/users/10").has("vic@mail.example").lacks(`"visitor"`)
	})
}

func TestAnInvitationWarnsOfWhatWillNotWork(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{Capability: capability.Declared().Latest(), Status: report.Status{
			BindsNames: true,
			Doors:      []report.Door{{ID: 1, Codes: true}, {ID: 2}, {ID: 3, Codes: true, EverPIN: true}},
			Cabinets:   []report.Cabinet{{Name: "Hall"}},
		}}))
		storetest.Put(t, c.store, decision.Policy{KeyGroups: []decision.Group{{ID: 2, Name: "Zz keys", Requires: decision.Require(1)}}})
		root := c.root()
		try := func(targets string) answer {
			return root.want(200, "POST /api/visitors?dry_run=true", `{"name":"Val","host_id":7,`+targets+`}`)
		}
		try(`"door_ids":[1]`).lacks("warnings")
		try(`"door_ids":[2]`).has("Zz studio", "takes none")
		try(`"door_ids":[3]`).has("asks for a PIN")
		try(`"door_ids":[4]`).has("no gateway has reported")
		try(`"keys":["L-2"]`).has("takes none")
		try(`"keys":["L-3"]`).has("at the desk", "approves")
		try(`"keys":["Zz-2"]`).has("First aid")
		// This site has no mail server.
		root.want(200, "POST /api/visitors", `{"name":"Val","email":"val@mail.example","host_id":7,"door_ids":[1]}`).
			is(`{"mailed":false}`).has("was not mailed", `"code"`)
	})
}

func TestAVisitorIsErasedInTimeButNotWithAKey(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, service := c.root(), admin.New(c.store, c.accounts, nil)
		erase := func(before time.Time, left string) {
			t.Helper()
			must.Do(t, service.EraseVisitors(t.Context(), c.accounts.Console(), before))
			root.get("/api/visitors").is(left)
		}
		root.invite(`{"name":"Vic Visitor","email":"vic@mail.example","host_id":7,"door_ids":[1]}`)
		root.invite(`{"name":"Kit Keeper","host_id":7,"keys":["L-2"],"valid_until":"2090-01-01"}`)
		c.happen(event.Event{Type: event.AccessGranted, Person: 9, Door: "Lab"})
		root.get("/api/visitors/9").has("first_use")
		root.want(200, "POST /api/visitors/10/end")
		erase(time.Now().Add(-time.Hour), `[{"user_id":10},{"user_id":9}]`)

		// The cabinet has not reported since Kit's visit ended, and then tells of a loan.
		later := time.Now().AddDate(0, 0, 2)
		erase(later, `[{"user_id":10}]`)
		root.get("/api/events?limit=1000").has("person.erased").lacks("Vic", "vic@")
		c.happen(event.Event{Type: event.KeyTaken, Person: 10, Key: "L-2", Cabinet: "Hall", Slot: 1, CodeID: 2})
		c.takeCodes()
		erase(later, `[{"user_id":10,"holds":["L-2"]}]`)

		c.happen(event.Event{Type: event.KeyReturned, Person: 10, Key: "L-2", Cabinet: "Hall", Slot: 1})
		erase(later, `[]`)
		if policy := c.policy(); len(policy.Codes) != 0 || len(policy.Rules) != len(campusPolicy().Rules) {
			t.Errorf("the visits have left %v and %v", policy.Codes, policy.Rules)
		}
	})
}
