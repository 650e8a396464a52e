package admin

import (
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestARuleForOneDoorFollowsItToTheServersID(t *testing.T) {
	kept := must.Get(decision.New(decision.Policy{
		Doors:  []decision.Door{{ID: 1, Name: "Gym"}, {ID: 2, Name: "Vault"}, {ID: 3, Name: "Annexe"}},
		People: []decision.Person{{ID: 1, Name: "Ann"}},
		Rules:  []decision.Rule{{ID: 1, Effect: decision.Allow, Person: 1, Door: 1}, {ID: 2, Effect: decision.Allow, Person: 1, Door: 3}},
	}))
	server := must.Get(decision.New(decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Vault"}, {ID: 2, Name: "Gym"}}}))
	if got := must.Get(withServerDoors(kept, server, nil)).AppendDoors(nil, 1, decision.At(time.Now())); !slices.Equal(got, []decision.DoorID{2}) {
		t.Errorf("Ann has the doors %v, want the gym alone", got)
	}
}
