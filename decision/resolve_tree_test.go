package decision_test

import (
	"slices"
	"testing"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestADoorListTooLargeForTheStackAgreesWithEachCheck(t *testing.T) {
	policy := must.Get(sample.Policy(sample.Options{Seed: 1, People: 3, Doors: 17_000, Groups: 10}))
	e := build(t, policy)
	for _, person := range policy.People {
		var want []d.DoorID
		for _, door := range policy.Doors {
			if e.CheckDoor(person.ID, door.ID, noon()).Granted {
				want = append(want, door.ID)
			}
		}
		if got := e.AppendDoors(nil, person.ID, noon()); len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("person %d: the list has %d doors, and the checks grant %d", person.ID, len(got), len(want))
		}
	}
}
