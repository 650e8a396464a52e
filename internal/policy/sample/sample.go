// Package sample makes up a policy of any size, for trying Keyward out and for
// measuring it. The same options always give the same policy.
//
// The policy is that of a campus: departments with teams, buildings with floors
// and rooms, and the mix of broad allows, narrow denies, schedules, personal
// rules, expired people and blocked badges that a real one gathers.
package sample

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// Options say how much of each thing to make.
type Options struct {
	Seed uint64
	// Groups counts the groups of people. Doors and keys get as many groups as
	// their number calls for.
	People, Doors, Groups, Keys int
	// GroupsEach puts every person in so many random groups, so that hardly two
	// people are alike. With zero, half of them are in one group and the rest in up to four.
	GroupsEach int
	// Timed adds access that ends, in all its forms.
	Timed bool
}

// Default returns the options for a site of 10,000 people.
func Default() Options {
	return Options{Seed: 1, People: 10_000, Doors: 1_000, Groups: 150, Keys: 100}
}

// maxGroups keeps the rules, of which a group has several, within a policy's limit.
const maxGroups = decision.MaxRecords / 20

// Policy returns the policy for the options. Ids count from 1 without gaps.
func Policy(o Options) (decision.Policy, error) {
	for _, size := range []struct {
		noun          string
		n, low, limit int
	}{
		{"people", o.People, 0, decision.MaxRecords},
		{"doors", o.Doors, 0, decision.MaxRecords},
		{"groups", o.Groups, 1, maxGroups},
		{"keys", o.Keys, 0, decision.MaxRecords},
		{"groups for each person", o.GroupsEach, 0, o.Groups},
	} {
		if size.n < size.low || size.n > size.limit {
			return decision.Policy{}, fmt.Errorf("the number of %s is %d, but must be from %d to %d", size.noun, size.n, size.low, size.limit)
		}
	}
	g := generator{Rand: rand.New(rand.NewPCG(o.Seed, 0))}
	g.addSchedule()
	g.policy.Groups = g.tree(o.Groups, "Department", "Team", "Unit")
	g.addDoors(o.Doors)
	g.addKeys(o.Keys)
	g.addGroupRules()
	g.addPeople(o.People, o.GroupsEach)
	if o.Timed {
		g.addTimedAccess()
	}
	return g.policy, nil
}

// Engine returns the engine of [Policy].
func Engine(o Options) (*decision.Engine, error) {
	policy, err := Policy(o)
	if err != nil {
		return nil, err
	}
	return decision.New(policy)
}

// Badge returns the badge that a person has in every sample.
func Badge(person decision.PersonID) decision.Badge {
	// An odd factor scatters the numbers and repeats none.
	return decision.Badge(fmt.Sprintf("em4100:%010d", uint32(person)*2_654_435_761))
}

type generator struct {
	*rand.Rand
	policy decision.Policy
}

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) pick(groups []decision.Group) decision.GroupID {
	return groups[g.IntN(len(groups))].ID
}

// pickSome returns one group, and each further one with a chance of one in odds.
func (g *generator) pickSome(groups []decision.Group, odds int) []decision.GroupID {
	const most = 4
	ids := []decision.GroupID{g.pick(groups)}
	for len(ids) < most && g.oneIn(odds) {
		ids = append(ids, g.pick(groups))
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// tree returns n groups on three levels: a tenth at the top, then four tenths.
func (g *generator) tree(n int, top, middle, bottom string) []decision.Group {
	groups := make([]decision.Group, n)
	tops, middles := (n+9)/10, (n+1)/2
	for i := range groups {
		noun, parent := top, decision.GroupID(0)
		switch {
		case i >= middles && middles > tops:
			noun, parent = bottom, g.pick(groups[tops:middles])
		case i >= tops:
			noun, parent = middle, g.pick(groups[:tops])
		}
		groups[i] = decision.Group{ID: decision.GroupID(i + 1), Name: fmt.Sprint(noun, " ", i+1), Parent: parent}
	}
	return groups
}

// groupsFor returns how many groups so many doors or keys are sorted into.
func groupsFor(n int) int { return (n + 7) / 8 }

func (g *generator) addDoors(n int) {
	p := &g.policy
	p.DoorGroups = g.tree(groupsFor(n), "Building", "Floor", "Wing")
	for i := range n {
		groups := g.pickSome(p.DoorGroups, 10)
		p.Doors = append(p.Doors, decision.Door{
			ID: decision.DoorID(i + 1), Name: fmt.Sprint("Door ", i+1), Location: p.DoorGroups[groups[0]-1].Name, Groups: groups,
		})
	}
}

func (g *generator) addKeys(n int) {
	const slots = 16
	p := &g.policy
	p.KeyGroups = g.tree(groupsFor(n), "Key store", "Key ring", "Key set")
	for i := range n {
		p.Keys = append(p.Keys, decision.Key{
			ID: decision.KeyID(fmt.Sprintf("K-%04d", i+1)), Label: fmt.Sprint("Room ", i+1), Groups: g.pickSome(p.KeyGroups, 10),
			Cabinet: fmt.Sprint("Cabinet ", i/slots+1), Slot: i%slots + 1,
		})
	}
}
