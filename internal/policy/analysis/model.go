package analysis

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// model is a policy reduced to what its rules can tell apart, so that [Lint] can
// ask the real engine without asking about every person and door.
type model struct {
	original *decision.Engine
	// engine has the original's groups and rules, one person for each cohort,
	// one door or key for each place, and no dates or lockdowns.
	engine *decision.Engine
	// blank has only the site's settings and the schedules.
	blank *decision.Engine
	// rules are those of engine, by id, and rulesOn the same by what they are about.
	rules   []decision.Rule
	rulesOn map[targetGroup][]decision.Rule
	moments []decision.Moment

	// cohorts holds the direct and inherited members of each group, and places
	// the contents of each door group and key group. Each list starts with whoever
	// or whatever is in that group alone, which is imagined if there is none: a
	// rule that would matter to a newcomer has an effect.
	cohorts map[decision.GroupID][]*cohort
	places  map[targetGroup][]*place
	// allCohorts and allPlaces are in order of their ids in engine, which count from 1.
	allCohorts []*cohort
	allPlaces  []*place
}

// cohort is people who are in the same groups, or one who has rules of their own.
type cohort struct {
	// person stands for them in the model's engine.
	person decision.PersonID
	groups []decision.GroupID
	size   int
	// current says that one of them is enabled, and has not expired.
	current bool
}

// place is doors or keys that are in the same groups.
type place struct {
	// Target stands for them in the model's engine.
	Target
	tree    decision.Kind
	groups  []decision.GroupID
	members []Target
}

// addTo adds the door or key that stands for the place to a policy.
func (p *place) addTo(policy *decision.Policy) {
	if p.Key != "" {
		policy.Keys = append(policy.Keys, decision.Key{ID: p.Key, Groups: p.groups})
	} else {
		policy.Doors = append(policy.Doors, decision.Door{ID: p.Door, Name: fmt.Sprint(p.Door), Groups: p.groups})
	}
}

func newModel(ctx context.Context, e *decision.Engine, now time.Time) (_ *model, err error) {
	m := &model{
		original: e, rules: slices.Collect(e.Rules()), moments: scheduleBoundaries(now, e),
		rulesOn: map[targetGroup][]decision.Rule{}, cohorts: map[decision.GroupID][]*cohort{}, places: map[targetGroup][]*place{},
	}
	if err := m.addCohorts(ctx, decision.DateOf(now.In(e.Location()))); err != nil {
		return nil, err
	}
	m.addPlaces()
	for _, rule := range m.rules {
		m.rulesOn[targetGroupOf(rule)] = append(m.rulesOn[targetGroupOf(rule)], rule)
	}
	site := e.Site()
	site.LockdownExempt = nil
	if m.blank, err = decision.New(decision.Policy{Site: &site, Schedules: slices.Collect(e.Schedules())}); err != nil {
		return nil, err
	}
	policy := decision.Policy{
		Groups:     slices.Collect(e.Groups(decision.KindGroup)),
		DoorGroups: slices.Collect(e.Groups(decision.KindDoorGroup)),
		KeyGroups:  slices.Collect(e.Groups(decision.KindKeyGroup)),
		People:     mapped(m.allCohorts, func(c *cohort) decision.Person { return decision.Person{ID: c.person, Groups: c.groups} }),
		Rules:      m.rules,
	}
	for _, p := range m.allPlaces {
		p.addTo(&policy)
	}
	m.engine, err = m.blank.Apply(decision.Change{Put: policy})
	return m, err
}

// addCohorts also makes each personal rule name its person's cohort.
func (m *model) addCohorts(ctx context.Context, today decision.Date) error {
	known := map[class]*cohort{}
	cohortOf := func(groups []decision.GroupID, individual decision.PersonID) *cohort {
		slices.Sort(groups)
		key := class{individual, groupsKey(groups)}
		if known[key] == nil {
			c := &cohort{person: decision.PersonID(len(known) + 1), groups: groups}
			known[key], m.allCohorts = c, append(m.allCohorts, c)
			for _, id := range withAncestors(m.original, decision.KindGroup, groups...) {
				m.cohorts[id] = append(m.cohorts[id], c)
			}
		}
		return known[key]
	}
	for _, group := range parentsFirst(m.original, decision.KindGroup) {
		cohortOf([]decision.GroupID{group}, 0)
	}
	individuals := map[decision.PersonID]*cohort{}
	for i, rule := range m.rules {
		if person, ok := m.original.Person(rule.Person); ok {
			individuals[person.ID] = cohortOf(person.Groups, person.ID)
			m.rules[i].Person = individuals[person.ID].person
		}
	}
	for person := range m.original.People() {
		if err := ctx.Err(); err != nil {
			return err
		}
		c := individuals[person.ID]
		if c == nil {
			c = cohortOf(person.Groups, 0)
		}
		c.size++
		c.current = c.current || !person.Disabled && (person.ValidUntil.IsZero() || person.ValidUntil.Compare(today) >= 0)
	}
	return nil
}

func (m *model) addPlaces() {
	known := map[string]*place{}
	placeOf := func(tree decision.Kind, groups []decision.GroupID) *place {
		slices.Sort(groups)
		key := fmt.Sprint(tree, groups)
		if known[key] != nil {
			return known[key]
		}
		p, number := &place{tree: tree, groups: groups}, len(known)+1
		if tree == decision.KindDoorGroup {
			p.Door = decision.DoorID(number)
		} else {
			p.Key = decision.KeyID(fmt.Sprint(number))
		}
		for _, id := range withAncestors(m.original, tree, groups...) {
			m.places[targetGroup{tree, id}] = append(m.places[targetGroup{tree, id}], p)
		}
		known[key], m.allPlaces = p, append(m.allPlaces, p)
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

// cohortsOf returns those whom a rule applies to.
func (m *model) cohortsOf(rule decision.Rule) []*cohort {
	if rule.Person != 0 {
		return m.allCohorts[rule.Person-1 : rule.Person : rule.Person]
	}
	return m.cohorts[rule.Group]
}
