package sample

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

func (g *generator) addPeople(n, groupsEach int) {
	// Fixed dates, so that a sample does not depend on the day it is made.
	past := decision.DateOf(time.Date(2020, time.June, 30, 0, 0, 0, 0, time.UTC))
	future := decision.DateOf(time.Date(2099, time.June, 30, 0, 0, 0, 0, time.UTC))
	p := &g.policy
	p.People = make([]decision.Person, n)
	for i := range p.People {
		id := decision.PersonID(i + 1)
		person := decision.Person{
			ID: id, Name: fmt.Sprint("Person ", id), Email: fmt.Sprintf("person%d@example.org", id),
			Groups: g.pickMemberships(groupsEach), Badges: []decision.Badge{Badge(id)}, Disabled: g.oneIn(200),
		}
		switch {
		case g.oneIn(200):
			person.ValidUntil = past
		case g.oneIn(10):
			person.ValidUntil = future
		}
		if g.oneIn(500) {
			p.Blocks = append(p.Blocks, decision.Block{Badge: Badge(id), Reason: "Lost"})
		}
		if g.oneIn(200) && len(p.DoorGroups) > 0 {
			g.addRule(decision.Rule{Effect: decision.Allow, Person: id, DoorGroup: g.pick(p.DoorGroups)})
		}
		p.People[i] = person
	}
}

// pickMemberships returns n different groups or, for zero, from one to four.
func (g *generator) pickMemberships(n int) (ids []decision.GroupID) {
	if n == 0 {
		return g.pickSome(g.policy.Groups, 2)
	}
	for len(ids) < n {
		if id := g.pick(g.policy.Groups); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}
