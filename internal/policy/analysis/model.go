package analysis

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
)

// model is a policy reduced to what its rules can tell apart, so that [Lint] can
// ask the real engine without asking about every person and door.
type model struct {
	// locale is the language of the findings.
	locale   *locale.Locale
	original *decision.Engine
	// engine has the original's groups, its rules that have not ended, one person
	// for each cohort, and one door or key for each place. It has no lockdowns,
	// requirements or dates of people.
	engine *decision.Engine
	// blank has only the site's settings, the schedules and their calendars.
	blank *decision.Engine
	// rules are those of engine, by id, and rulesOn the same by what they are about.
	rules    []decision.Rule
	rulesOn  map[object][]decision.Rule
	timeline *timeline
	locks    Locks

	// cohorts holds the direct and inherited members of each group, and places
	// what each object covers. A group's list starts with whoever
	// or whatever is in that group alone, which is imagined if there is none: a
	// rule that would matter to a newcomer has an effect.
	cohorts map[decision.GroupID][]*cohort
	places  map[object][]*place
	// allCohorts and allPlaces are in order of their ids in engine, which count from 1.
	allCohorts []*cohort
	allPlaces  []*place
	// formerMembers counts by group the people whose memberships of it have all ended.
	formerMembers map[decision.GroupID]int
}

// cohort is people who are in the same groups for the same times, or one who has
// rules of their own.
type cohort struct {
	// person stands for them in the model's engine.
	person decision.Person
	size   int
	// holdings has each set of qualifications that one of them holds now or later.
	// It leaves out those who are disabled or have expired.
	holdings []decision.Requirements
}

// meets reports whether one of the cohort's current people has all that is required.
func (c *cohort) meets(required decision.Requirements) bool {
	if required.IsZero() {
		return len(c.holdings) > 0
	}
	return slices.ContainsFunc(c.holdings, func(held decision.Requirements) bool { return len(without(required.IDs(), held.IDs())) == 0 })
}

// place is doors or keys that are in the same groups, or one that has rules of its own.
type place struct {
	// object stands for them in the model's engine.
	object
	groups   []decision.GroupID
	requires decision.Requirements
	members  []Target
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
		original: e, rules: filtered(slices.Collect(e.Rules()), func(r decision.Rule) bool { return !hasEnded(e, r.Validity(), now) }),
		rulesOn: map[object][]decision.Rule{}, cohorts: map[decision.GroupID][]*cohort{}, places: map[object][]*place{},
		formerMembers: map[decision.GroupID]int{}, locks: LocksOf(e),
	}
	m.timeline = newTimeline(now, m.rules, e)
	if err := m.addCohorts(ctx); err != nil {
		return nil, err
	}
	m.addPlaces()
	for _, rule := range m.rules {
		m.rulesOn[objectOf(rule)] = append(m.rulesOn[objectOf(rule)], rule)
	}
	site := e.Site()
	site.LockdownExempt = nil
	m.blank, err = decision.New(decision.Policy{Site: &site, Schedules: slices.Collect(e.Schedules()), Calendars: slices.Collect(e.Calendars())})
	if err != nil {
		return nil, err
	}
	policy := decision.Policy{
		Groups:     slices.Collect(e.Groups(decision.KindGroup)),
		DoorGroups: withoutRequirements(e, decision.KindDoorGroup),
		KeyGroups:  withoutRequirements(e, decision.KindKeyGroup),
		People:     mapped(m.allCohorts, func(c *cohort) decision.Person { return c.person }),
		Rules:      m.rules,
	}
	for _, p := range m.allPlaces {
		p.addTo(&policy)
	}
	m.engine, err = m.blank.Apply(decision.Change{Put: policy})
	return m, err
}

// describe puts one of the model's rules into words, with the real door or key.
func (m *model) describe(rule decision.Rule) string {
	original, _ := m.original.Rule(rule.ID)
	return message.Reader{Policy: m.original, Locale: m.locale}.Say(reason.Describe(m.original, original))
}

// addCohorts also makes each personal rule name its person's cohort.
func (m *model) addCohorts(ctx context.Context) error {
	known := map[class]*cohort{}
	cohortOf := func(p decision.Person, individual decision.PersonID) *cohort {
		slices.Sort(p.Groups)
		key := class{person: individual, groups: groupsKey(p.Groups)}
		memberships := filtered(p.Memberships, func(one decision.Membership) bool { return !m.hasEnded(one.Validity()) })
		if memberships != nil {
			key.memberships = fmt.Sprint(memberships)
		}
		if known[key] == nil {
			c := &cohort{person: decision.Person{ID: decision.PersonID(len(known) + 1), Groups: p.Groups, Memberships: memberships}}
			known[key], m.allCohorts = c, append(m.allCohorts, c)
			for _, id := range withAncestors(m.original, decision.KindGroup, c.person.AllGroups()...) {
				m.cohorts[id] = append(m.cohorts[id], c)
			}
		}
		return known[key]
	}
	for _, group := range parentsFirst(m.original, decision.KindGroup) {
		cohortOf(decision.Person{Groups: []decision.GroupID{group}}, 0)
	}
	individuals := map[decision.PersonID]*cohort{}
	for i, rule := range m.rules {
		if person, ok := m.original.Person(rule.Person); ok {
			individuals[person.ID] = cohortOf(person, person.ID)
			m.rules[i].Person = individuals[person.ID].person.ID
		}
	}
	for person := range m.original.People() {
		if err := ctx.Err(); err != nil {
			return err
		}
		c := individuals[person.ID]
		if c == nil {
			c = cohortOf(person, 0)
		}
		m.addMember(c, person)
	}
	return nil
}

func (m *model) addMember(c *cohort, person decision.Person) {
	c.size++
	if person.Disabled || m.hasEnded(person.Validity()) {
		return
	}
	var ids []decision.QualificationID
	for _, held := range person.Qualifications {
		if !m.hasEnded(held.Validity()) {
			ids = append(ids, held.Qualification)
		}
	}
	if held := decision.Require(ids...); !slices.Contains(c.holdings, held) {
		c.holdings = append(c.holdings, held)
	}
	for _, group := range person.AllGroups()[len(person.Groups):] {
		if !slices.Contains(c.person.AllGroups(), group) {
			m.formerMembers[group]++
		}
	}
}

// addPlaces also makes each rule about one door or key name its place.
func (m *model) addPlaces() {
	known := map[string]*place{}
	placeOf := func(tree decision.Kind, groups []decision.GroupID, individual Target) *place {
		slices.Sort(groups)
		key := fmt.Sprint(tree, groups, individual)
		if known[key] != nil {
			return known[key]
		}
		p, number := &place{object: object{tree: tree}, groups: groups, requires: requirementsOf(m.original, tree, groups)}, len(known)+1
		if tree == decision.KindDoorGroup {
			p.Door = decision.DoorID(number)
		} else {
			p.Key = decision.KeyID(fmt.Sprint(number))
		}
		for _, id := range withAncestors(m.original, tree, groups...) {
			m.places[groupObject(tree, id)] = append(m.places[groupObject(tree, id)], p)
		}
		known[key], m.places[p.object], m.allPlaces = p, []*place{p}, append(m.allPlaces, p)
		return p
	}
	for _, tree := range []decision.Kind{decision.KindDoorGroup, decision.KindKeyGroup} {
		for _, group := range parentsFirst(m.original, tree) {
			placeOf(tree, []decision.GroupID{group}, Target{})
		}
	}
	individuals := map[Target]*place{}
	for i, rule := range m.rules {
		if o := objectOf(rule); o.group == 0 {
			_, _, groups := o.describe(m.original)
			p := placeOf(o.tree, groups, o.Target)
			individuals[o.Target], m.rules[i].Door, m.rules[i].Key = p, p.Door, p.Key
		}
	}
	add := func(target Target, tree decision.Kind, groups []decision.GroupID) {
		p := individuals[target]
		if p == nil {
			p = placeOf(tree, groups, Target{})
		}
		p.members = append(p.members, target)
	}
	for door := range m.original.Doors() {
		add(Target{Door: door.ID}, decision.KindDoorGroup, door.Groups)
	}
	for key := range m.original.Keys() {
		add(Target{Key: key.ID}, decision.KindKeyGroup, key.Groups)
	}
}

// cohortsOf returns those whom a rule applies to.
func (m *model) cohortsOf(rule decision.Rule) []*cohort {
	if rule.Person != 0 {
		return m.allCohorts[rule.Person-1 : rule.Person : rule.Person]
	}
	return m.cohorts[rule.Group]
}
