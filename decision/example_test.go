package decision_test

import (
	"fmt"
	"log"
	"time"

	"github.com/keyward-project/keyward/decision"
)

func Example() {
	const staff, school, labs = 1, 1, 2
	const gym, chemistry = 1, 2
	engine, err := decision.New(decision.Policy{
		Groups:     []decision.Group{{ID: staff, Name: "Staff"}},
		DoorGroups: []decision.Group{{ID: school, Name: "School"}, {ID: labs, Name: "Labs", Parent: school}},
		Doors: []decision.Door{
			{ID: gym, Name: "Gym", Groups: []decision.GroupID{school}},
			{ID: chemistry, Name: "Chemistry lab", Groups: []decision.GroupID{labs}},
		},
		People: []decision.Person{{ID: 1, Name: "Ann", Groups: []decision.GroupID{staff}, Badges: []decision.Badge{"uid:BA839D07"}}},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Group: staff, DoorGroup: school},
			{ID: 2, Effect: decision.Deny, Group: staff, DoorGroup: labs},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	try := func(door decision.DoorID) {
		answer := engine.CheckBadge("uid:BA839D07", door, decision.At(time.Now()))
		fmt.Println(answer.Granted, engine.Explain(answer))
	}
	try(gym)
	try(chemistry)

	engine, err = engine.Apply(decision.Change{Put: decision.Policy{Blocks: []decision.Block{{Badge: "uid:BA839D07"}}}})
	if err != nil {
		log.Fatal(err)
	}
	try(gym)
	// Output:
	// true rule 1 allows door group "School" to group "Staff"
	// false rule 2 denies door group "Labs" to group "Staff"
	// false the badge is blocked
}
