package api_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestScopeGoesByArgumentsWhateverTheWording(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam, admin := c.secretary(), c.script("admin")
		denied := func(m *reason.Message) event.Event {
			return event.Event{Type: event.AccessDenied, Person: 7, Door: "Lab", Message: m, Reason: "Zz reworded"}
		}
		policy := must.Get(c.store.Policy(t.Context()))
		c.happen(
			denied(reason.New("other_holder", reason.Person("holder", 5), reason.Person("person", 4))),
			denied(reason.New("interlock_open", reason.Door("door", 2, "Zz studio"))),
			denied(reason.Explain(policy, decision.Answer{Reason: decision.ReasonAllowed, Rule: 5})),
			denied(reason.Explain(policy, decision.Answer{Reason: decision.ReasonAllowed, Rule: 1})),
			denied(reason.New("from_a_newer_gateway", reason.Text("pool", "Zz pool"))),
			event.Event{Type: event.AccessDenied, Person: 5, Door: "Lab", Message: reason.New("passback_in", reason.Text("area", "Zz area"))})
		sam.get("/api/events?gateway=hall&order=oldest").is(`{"events":[
			{"reason":"the key is with someone else, not Uma User","message":{"id":"other_holder","args":[{"hidden":true},{"value":"4"}]}},
			{"reason":"an interlocked door is open"},{"reason":"a rule allows it"},{"reason":"rule 1 allows door group \"Labs\" to group \"Science\""},
			{"message":{"id":"withheld"}},{"partial":true}]}`).lacks(outside, `"value":"5"`)
		sam.get("/api/events/export").lacks(outside)
		admin.get("/api/events?gateway=hall&order=oldest").has("the key is with Zz Zoe, not Uma User", `door \"Zz studio\" is open`, "Zz reworded")
	})
}

func TestARefusalNamesThePersonAndTheHistoryKeepsOnlyTheId(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin := c.script("admin")
		storetest.Put(t, c.store, decision.Policy{
			Reservations: []decision.Reservation{{ID: 2, Key: "L-1", Person: 7, From: time.Now().Add(-time.Hour), Until: time.Now().Add(time.Hour)}},
		})
		admin.want(409, "POST /api/keys/L-1/check-out", `{"user_id":4}`).has("reserved for José Plain until", "cancelled on the key's page")
		admin.want(409, "POST /api/keys/Zz-1/check-out", `{"user_id":4}`).has("no rule allows it (rules are set under Access")
		stored := storetest.History(t, c.store, store.Filter{Types: []event.Type{event.AccessDenied}, Key: "L-1"})[0]
		if want := reason.Person("person", 7); stored.Message.Args[0] != want || stored.Reason != stored.Message.String() {
			t.Errorf("the history keeps %q and %+v", stored.Reason, *stored.Message)
		}

		admin.want(200, "DELETE /api/users/7")
		admin.get("/api/events?type=access.denied").has("reserved for José Plain (deleted) until")
		c.script(authz.Root).want(200, "POST /api/users/7/erase")
		admin.get("/api/events?limit=1000").has("reserved for someone no longer listed until").lacks("José", "erson 7")
	})
}

func TestAGatewaysAnswerIsReadWithinTheScope(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		sam, admin := c.secretary(), c.script("admin")
		sam.want(202, "POST /api/keys/L-2/check-out", `{"user_id":7}`)
		id := must.Get(c.store.PendingRequests(t.Context()))[0].ID
		c.happen(event.Event{Type: event.RequestRefused, Request: id, Reason: "Zz reworded", Message: reason.New("key_out_with", reason.Person("holder", 5))})
		sam.get("/api/requests/%s", id).is(`{"reason":"the key is out, with someone else"}`)
		admin.get("/api/requests/%s", id).is(`{"reason":"the key is out, with Zz Zoe"}`)
	})
}

func TestAGatewaysStatusShowsNothingOfOtherDepartments(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		must.Do(t, c.accounts.CreateRole(t.Context(), c.accounts.Console(), authz.Role{Name: "fitter", Permissions: []authz.Permission{
			{Function: authz.Gateways, Operation: authz.View, Scope: authz.Scope{Everything: true}},
		}}))
		withoutTag := func(key decision.KeyID) *reason.Message {
			return reason.New("problem_key_without_tag", reason.Cabinet("cabinet", "Hall"), reason.Key("key", key))
		}
		status := report.Status{
			Devices: []report.Device{{Name: "board"}},
			Doors:   []report.Door{{Name: "Lab"}, {Name: "Zz studio"}},
			Cabinets: []report.Cabinet{{Name: "Zz cabinet"}, {Name: "Hall", Requests: []report.Request{
				{ID: "ours", Key: "L-2", Person: 7}, {ID: "guest", Key: "L-2", Person: 5}, {ID: "Zz", Key: "Zz-2", Person: 7},
			}}},
			Areas:    []report.Area{{Name: "Zz area", People: []decision.PersonID{5}}, {Name: "Yard", People: []decision.PersonID{5, 7}}},
			Bindings: []report.Binding{{Name: "Zz studio", Kind: decision.KindDoor}},
			Messages: []*reason.Message{
				withoutTag("L-2"), withoutTag("Zz-2"), reason.New("problem_clock_untrusted"),
				reason.New("problem_config", reason.Detail("fault", "Zz studio has no lock")), reason.New("Zz newer"),
			},
		}
		status.Problems = append(reason.Texts(status.Messages), "Zz text alone")
		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{Status: status}))

		c.script("secretary", "fitter").get("/api/gateways").is(`[{"status":{"devices":[{"name":"board"}],"doors":[{"name":"Lab"}],
			"cabinets":[{"name":"Hall","requests":[{"id":"ours","person":7},{"id":"guest","person":0}]}],"areas":[{"name":"Yard","people":[7]}]}}]`).
			has("key L-2 has no tag", "The clock is not trusted", "The configuration has a fault", "only an administrator of the whole site").lacks(outside)
		c.script("admin").get("/api/gateways").
			has("Zz cabinet", `"key":"Zz-2"`, "Zz area", `"bindings"`, "key Zz-2 has no tag", "Zz studio has no lock", "Zz newer", "Zz text alone")
	})
}
