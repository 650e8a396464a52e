package api_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestReasonsNameNothingOfOtherDepartments(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam, admin := c.secretary(), c.script("admin")
		storetest.Put(t, c.store, decision.Policy{
			Site:         &decision.Site{OverdueBlocks: true},
			Rules:        []decision.Rule{{ID: 7, Effect: decision.Allow, Person: 5, KeyGroup: 1}},
			KeyConflicts: []decision.KeyConflict{{ID: 3, Name: "Zz across", Keys: []decision.KeyID{"L-1", "Zz-1"}}},
		})
		policy := must.Get(c.store.Policy(t.Context()))
		by := func(id decision.RuleID) string {
			return policy.Explain(decision.Answer{Reason: decision.ReasonAllowed, Rule: id})
		}
		c.happen(
			event.Event{Type: event.AccessGranted, Person: 7, Door: "Lab", Rule: 1, Reason: by(1)},
			event.Event{Type: event.AccessGranted, Person: 7, Door: "Gate", Rule: 5, Reason: by(5)},
			event.Event{Type: event.AccessGranted, Person: 7, Door: "Lab", Rule: 1, Reason: `rule 1 allows door group "Labs" to group "Zz as it was"`},
			event.Event{Type: event.AccessDenied, Person: 7, Door: "Lab", Reason: `the interlocked door "Zz studio" is open`},
			event.Event{Type: event.AccessDenied, Person: 7, Door: "Lab", Reason: `the interlocked door "Gate" is open`})
		sam.get("/api/events?gateway=hall&order=oldest").is(`{"events":[
			{"rule":1,"reason":"rule 1 allows door group \"Labs\" to group \"Science\""},{"reason":"a rule allows it"},{"reason":"a rule allows it"},
			{"reason":"an interlocked door is open"},{"reason":"the interlocked door \"Gate\" is open"}]}`).lacks(`"rule":5`)

		admin.want(200, "POST /api/keys/Zz-1/check-out", `{"user_id":6}`)
		sam.want(409, "POST /api/keys/L-1/check-out", `{"user_id":6}`).has("together with another key").lacks(outside)
		admin.want(409, "POST /api/keys/L-1/check-out", `{"user_id":6}`).has("Zz across")
		admin.want(200, "POST /api/keys/42/check-out", `{"user_id":5}`)
		sam.want(409, "POST /api/keys/42/check-out", `{"user_id":7}`).has("with someone else")
		c.happen(event.Event{Type: event.KeyTaken, Person: 7, Key: "Zz-2", Time: time.Now().Add(-2 * time.Hour), Due: time.Now().Add(-time.Hour)})
		sam.want(409, "POST /api/keys/L-1/check-out", `{"user_id":7}`).has("another key is overdue")
		sam.want(409, "DELETE /api/keys/L-1").lacks("conflict 3")

		admin.want(200, "PUT /api/rules/3", `{"effect":"allow","group_id":1,"kgroup_id":1}`)
		sam.want(200, "POST /api/keys/L-1/check-out", `{"user_id":4}`).is(`{"event":{"reason":"issued at the desk: a rule allows it"}}`)
		for _, path := range []string{"events?limit=1000", "events/export"} {
			sam.get("/api/%s", path).lacks(outside, "person 5")
		}
	})
}

func TestAuditValuesNameNothingOfOtherDepartments(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		sam, admin := c.secretary(), c.script("admin")
		admin.want(200, "PATCH /api/users/6", `{"group_ids":[3,4]}`)
		sam.get("/api/events?user_id=6&limit=1").has(`\"groups\":[2]`, `\"groups\":[4]`)
		sam.get("/api/events?door=Shared+hall").has(`\"groups\":[2]`)
		admin.want(201, "POST /api/rules", `{"effect":"allow","user_id":7,"dgroup_id":3}`)
		sam.get("/api/events?user_id=7&limit=1").is(`{"events":[{"partial":true}]}`).lacks("door_group")
		admin.want(201, "POST /api/rules", `{"effect":"allow","user_id":7,"dgroup_id":2}`)
		sam.get("/api/events?user_id=7&limit=1").has(`\"door_group\":2`)
	})
}
