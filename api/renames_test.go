package api_test

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestDoorsThatSwapNamesKeepTheirHistoryStateAndDepartment(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root, sam := c.script("root"), c.secretary()
		c.happen(
			event.Event{Type: event.DoorForced, Door: "Lab", Reason: "ours, by name"},
			event.Event{Type: event.DoorForced, Door: "Lab", DoorID: 1, Reason: "ours, by id"},
			event.Event{Type: event.DoorForced, Door: "Zz studio", Reason: "theirs"},
			event.Event{Type: event.AccessGranted, Person: 7, Door: "Zz studio", DoorID: 2},
		)
		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{Status: report.Status{
			BindsNames: true, Doors: []report.Door{{ID: 1, Name: "Lab", Forced: true}, {ID: 2, Name: "Zz studio", Held: true}},
		}}))
		storetest.Put(t, c.store, decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Zz studio", Groups: ids{2}}, {ID: 2, Name: "Lab", Groups: ids{3}}}})

		for _, who := range []*caller{root, sam} {
			for _, filter := range []string{"door=Zz+studio", "door_id=1"} {
				who.get("/api/events?type=door&%s", filter).has("ours, by name", "ours, by id", `"door_name":"Zz studio"`).lacks("theirs")
			}
			who.get("/api/doors/1").is(`{"state":{"forced":true}}`)
		}
		sam.get("/api/events?type=door,access").has("ours, by name").lacks("theirs", `"door_id":2`)
		sam.get("/api/events?door_id=2").is(`{"events":[]}`)
	})
}
