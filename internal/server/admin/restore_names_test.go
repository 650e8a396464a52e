package admin

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

func TestAReviewFollowsDoorsThatWereRenamedSinceTheBackup(t *testing.T) {
	// Ann may open door 1, and door 2 if its group is given.
	build := func(first, second string, groups ...decision.GroupID) *decision.Engine {
		return must.Get(decision.New(decision.Policy{
			DoorGroups: []decision.Group{{ID: 1, Name: "Open"}},
			Doors:      []decision.Door{{ID: 1, Name: first, Groups: []decision.GroupID{1}}, {ID: 2, Name: second, Groups: groups}},
			People:     []decision.Person{{ID: 1, Name: "Ann"}},
			Rules:      []decision.Rule{{ID: 1, Effect: decision.Allow, Person: 1, DoorGroup: 1}},
		}))
	}
	kept := build("Vault", "Gym")
	bindings := []report.Binding{
		{Setting: binding.DoorName, Kind: decision.KindDoor, Name: "Gym", ID: 1, Current: "Vault"},
		{Setting: binding.DoorName, Kind: decision.KindDoor, Name: "Vault", ID: 2, Current: "Gym"},
	}
	if got := must.Get(gains(t.Context(), kept, build("Gym", "Vault"), bindings...)); len(got) != 0 {
		t.Errorf("undoing a swap of names is said to give %+v", got)
	}
	if got := must.Get(gains(t.Context(), kept, build("Gym", "Vault", 1), bindings...)); len(got) != 1 || got[0].Doors[0] != "Vault" {
		t.Errorf("got %+v, want Ann to regain the vault", got)
	}
}
