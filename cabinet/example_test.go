package cabinet_test

import (
	"fmt"
	"log"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func Example() {
	policy, err := decision.New(decision.Policy{
		KeyGroups: []decision.Group{{ID: 1, Name: "Classrooms"}},
		Keys:      []decision.Key{{ID: "K-101", Groups: []decision.GroupID{1}, Cabinet: "Office", Slot: 1, DueAfter: 8 * time.Hour}},
		People:    []decision.Person{{ID: 1, Name: "Test Teacher", Badges: []decision.Badge{"uid:BA839D07"}}},
		Rules:     []decision.Rule{{ID: 1, Effect: decision.Allow, Person: 1, KeyGroup: 1}},
	})
	if err != nil {
		log.Fatal(err)
	}
	machine, err := cabinet.New([]cabinet.Config{{Name: "Office", Slots: 16}}, nil)
	if err != nil {
		log.Fatal(err)
	}

	now := decision.At(time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC))
	onServer := cabinet.Holdings{}
	for _, input := range []cabinet.Input{
		cabinet.Synced{},
		cabinet.Sensed{Cabinet: "Office", Slot: 1, Present: true},
		cabinet.Badged{Cabinet: "Office", Badge: "uid:BA839D07"},
		cabinet.Sensed{Cabinet: "Office", Slot: 1, Open: true},
	} {
		result := machine.Step(policy, now, input)
		for _, e := range result.Events {
			fmt.Println(e.Type, e.Key)
			onServer.Apply(e)
		}
		for _, r := range result.Releases {
			fmt.Println("unlock slot", r.Slot)
		}
	}
	h := onServer.Of("K-101")
	fmt.Println(h.State, "to person", h.Holder, "until", h.Due.Format("15:04"))
	// Output:
	// key.placed K-101
	// access.granted K-101
	// unlock slot 1
	// key.taken K-101
	// issued to person 1 until 17:00
}
