package analysis

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// model is a policy reduced to what its rules can tell apart, so that an edit
// can be tried on the real engine without asking about every person and door.
type model struct {
	original *decision.Engine
	// engine has the original's groups and rules, one person for each cohort,
	// one door or key for each place, and no dates or lockdowns.
	engine  *decision.Engine
	rules   []decision.Rule
	moments []decision.Moment

	// cohorts holds the direct and inherited members of each group, and places
	// the contents of each area. Each list starts with whoever or whatever is
	// in that group alone, which is imagined if there is none: a rule that
	// would matter to a newcomer is not idle.
	cohorts   map[decision.GroupID][]*cohort
	places    map[area][]*place
	allPlaces []*place
	// individuals are the people who have rules of their own.
	individuals map[decision.PersonID]*cohort
}

// cohort is people who are in the same groups.
type cohort struct {
	person decision.PersonID
	size   int
	// current says that one of them is enabled, and has not expired.
	current bool
}

// place is doors or keys that are in the same groups.
type place struct {
	Target
	members []Target
}

// area is a door group or a key group.
type area struct {
	tree decision.Kind
	id   decision.GroupID
}

func areaOf(rule decision.Rule) area {
	if rule.KeyGroup != 0 {
		return area{decision.KindKeyGroup, rule.KeyGroup}
	}
	return area{decision.KindDoorGroup, rule.DoorGroup}
}

func newModel(e *decision.Engine, now time.Time) (_ *model, err error) {
	m := &model{
		original: e, rules: slices.Collect(e.Rules()),
		cohorts: map[decision.GroupID][]*cohort{}, places: map[area][]*place{}, individuals: map[decision.PersonID]*cohort{},
	}
	for _, t := range tellingMoments(now, e) {
		m.moments = append(m.moments, decision.At(t))
	}
	policy := framework(e)
	policy.Doors, policy.Keys, policy.Rules, policy.Lockdowns = nil, nil, nil, nil
	m.addCohorts(&policy, decision.DateOf(now.In(e.Location())))
	m.addPlaces(&policy)
	for _, rule := range m.rules {
		if rule.Person != 0 {
			rule.Person = m.individuals[rule.Person].person
		}
		policy.Rules = append(policy.Rules, rule)
	}
	m.engine, err = decision.New(policy)
	return m, err
}

func (m *model) addCohorts(policy *decision.Policy, today decision.Date) {
	known := map[string]*cohort{}
	cohortOf := func(groups []decision.GroupID, individual decision.PersonID) *cohort {
		slices.Sort(groups)
		likeness := fmt.Sprint(groups, individual)
		if known[likeness] == nil {
			c := &cohort{person: decision.PersonID(len(known) + 1)}
			known[likeness] = c
			policy.People = append(policy.People, decision.Person{ID: c.person, Groups: groups})
			for _, id := range lineage(m.original, decision.KindGroup, groups...) {
				m.cohorts[id] = append(m.cohorts[id], c)
			}
		}
		return known[likeness]
	}
	for _, group := range parentsFirst(m.original, decision.KindGroup) {
		cohortOf([]decision.GroupID{group}, 0)
	}
	for _, rule := range m.rules {
		if person, ok := m.original.Person(rule.Person); ok {
			m.individuals[person.ID] = cohortOf(person.Groups, person.ID)
		}
	}
	for person := range m.original.People() {
		c := m.individuals[person.ID]
		if c == nil {
			c = cohortOf(person.Groups, 0)
		}
		c.size++
		c.current = c.current || !person.Disabled && (person.ValidUntil.IsZero() || person.ValidUntil.Compare(today) >= 0)
	}
}

func (m *model) addPlaces(policy *decision.Policy) {
	known := map[string]*place{}
	placeOf := func(tree decision.Kind, groups []decision.GroupID) *place {
		slices.Sort(groups)
		likeness := fmt.Sprint(tree, groups)
		if known[likeness] != nil {
			return known[likeness]
		}
		p, number := &place{}, len(known)+1
		if tree == decision.KindDoorGroup {
			p.Door = decision.DoorID(number)
			policy.Doors = append(policy.Doors, decision.Door{ID: p.Door, Name: fmt.Sprint(number), Groups: groups})
		} else {
			p.Key = decision.KeyID(fmt.Sprint(number))
			policy.Keys = append(policy.Keys, decision.Key{ID: p.Key, Groups: groups})
		}
		for _, id := range lineage(m.original, tree, groups...) {
			m.places[area{tree, id}] = append(m.places[area{tree, id}], p)
		}
		known[likeness], m.allPlaces = p, append(m.allPlaces, p)
		return p
	}
	for _, tree := range []decision.Kind{decision.KindDoorGroup, decision.KindKeyGroup} {
		for _, group := range parentsFirst(m.original, tree) {
			placeOf(tree, []decision.GroupID{group})
		}
	}
	for door := range m.original.Doors() {
		p := placeOf(decision.KindDoorGroup, door.Groups)
		p.members = append(p.members, Target{Door: door.ID})
	}
	for key := range m.original.Keys() {
		p := placeOf(decision.KindKeyGroup, key.Groups)
		p.members = append(p.members, Target{Key: key.ID})
	}
}

// lineage returns the groups with all their ancestors, each once.
func lineage(e *decision.Engine, tree decision.Kind, groups ...decision.GroupID) (all []decision.GroupID) {
	for _, id := range groups {
		for id != 0 && !slices.Contains(all, id) {
			group, _ := e.Group(tree, id)
			all, id = append(all, id), group.Parent
		}
	}
	return all
}

// parentsFirst returns the groups of a tree, each after its ancestors.
func parentsFirst(e *decision.Engine, tree decision.Kind) []decision.GroupID {
	children := childrenOf(e, tree)
	order := children[0]
	for i := 0; i < len(order); i++ {
		order = append(order, children[order[i]]...)
	}
	return order
}

func childrenOf(e *decision.Engine, tree decision.Kind) map[decision.GroupID][]decision.GroupID {
	children := map[decision.GroupID][]decision.GroupID{}
	for group := range e.Groups(tree) {
		children[group.Parent] = append(children[group.Parent], group.ID)
	}
	return children
}

// cohortsOf returns those whom a rule applies to.
func (m *model) cohortsOf(rule decision.Rule) []*cohort {
	if rule.Person != 0 {
		return []*cohort{m.individuals[rule.Person]}
	}
	return m.cohorts[rule.Group]
}

// agree reports whether two engines always give the cohorts the same places.
func (m *model) agree(a, b *decision.Engine, cohorts []*cohort, places []*place) bool {
	for _, c := range cohorts {
		for _, p := range places {
			for _, at := range m.moments {
				if p.check(a, c.person, at).Granted != p.check(b, c.person, at).Granted {
					return false
				}
			}
		}
	}
	return true
}
