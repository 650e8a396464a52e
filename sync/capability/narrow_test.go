package capability_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
)

func day(n int) d.Date { return must.Get(d.ParseDate("2031-03-03")).AddDays(n) }

func noon(n int) d.Moment { return d.At(day(n).At(d.TimeOfDay{}, time.UTC).Add(12 * time.Hour)) }

func badge(person int) d.Badge { return d.Badge(fmt.Sprintf("em4100:%010d", person)) }

// groups returns a tree with these parents, and ids from 1.
func groups(parents ...d.GroupID) (tree []d.Group) {
	for i, parent := range parents {
		tree = append(tree, d.Group{ID: d.GroupID(i + 1), Name: fmt.Sprint("Group ", i+1), Parent: parent})
	}
	return tree
}

// narrowed returns what a gateway of the first release makes of some records.
func narrowed(t *testing.T, table *capability.Table, records []d.Record) *d.Engine {
	t.Helper()
	narrower := capability.NewNarrower(table)
	for _, r := range records {
		narrower.Add(r)
	}
	narrowing := must.Get(narrower.For(capability.Gateway{Name: "north", Capability: capability.First}))
	var change d.Change
	for _, r := range slices.Concat(slices.DeleteFunc(slices.Clone(records), func(r d.Record) bool { return narrowing.Replaces(r.Ref) }), narrowing.Records) {
		if needs := table.Needs(r); needs > capability.First {
			t.Fatalf("the gateway gets %s %s, which needs %d", r.Ref, r.Body, needs)
		}
		must.Do(t, change.Add(r))
	}
	return must.Get(must.Get(d.New(d.Policy{})).Apply(change))
}

// rights lists who may have what.
func rights(e *d.Engine, at d.Moment) (all []string) {
	for person := range e.People() {
		for _, door := range e.AppendDoors(nil, person.ID, at) {
			all = append(all, fmt.Sprintf("%d:door%d", person.ID, door))
		}
		for _, key := range e.AppendKeys(nil, person.ID, at) {
			all = append(all, fmt.Sprintf("%d:key%s", person.ID, key))
		}
	}
	return all
}

// wantNoMore returns how much the narrowed policy grants.
func wantNoMore(t *testing.T, seed uint64, narrow, whole *d.Engine) (granted int) {
	t.Helper()
	for _, at := range []d.Moment{noon(0), noon(1), noon(2), noon(3), {Wall: noon(1).Wall}, {}} {
		allowed := rights(whole, at)
		for _, right := range rights(narrow, at) {
			if granted++; !slices.Contains(allowed, right) {
				t.Fatalf("seed %d: only the narrowed policy grants %s at %v\nwhole: %+v\nnarrowed: %+v", seed, right, at, whole.Policy(), narrow.Policy())
			}
		}
	}
	for door := range whole.Doors() {
		if narrow.DoorLockedDown(door.ID) != whole.DoorLockedDown(door.ID) {
			t.Fatalf("seed %d: the lockdown of door %d differs", seed, door.ID)
		}
	}
	if !slices.Equal(narrow.Policy().Blocks, whole.Policy().Blocks) {
		t.Fatalf("seed %d: the blocks differ", seed)
	}
	return granted
}

// dice makes small random policies.
type dice struct{ *rand.Rand }

const treeSize, few = 5, 4

func (r dice) oneIn(n int) bool { return r.IntN(n) == 0 }
func (r dice) group() d.GroupID { return d.GroupID(1 + r.IntN(treeSize)) }

func (r dice) someGroups() []d.GroupID {
	return slices.Compact([]d.GroupID{r.group(), r.group()}[:r.IntN(3)])
}

func (r dice) tree() []d.Group {
	parents := make([]d.GroupID, treeSize)
	for i := range parents {
		parents[i] = d.GroupID(r.IntN(i + 1))
	}
	return groups(parents...)
}

func (r dice) rule(id int) d.Rule {
	rule := d.Rule{ID: d.RuleID(id), Effect: d.Allow, Group: r.group(), DoorGroup: r.group(), Schedule: d.ScheduleID(max(r.IntN(6)-3, 0))}
	if r.oneIn(3) {
		rule.Effect = d.Deny
	}
	if r.oneIn(5) {
		rule.Group, rule.Person = 0, d.PersonID(1+r.IntN(few))
	}
	if r.oneIn(3) {
		rule.DoorGroup, rule.KeyGroup = 0, rule.DoorGroup
	}
	return rule
}

func (r dice) policy() d.Policy {
	p := d.Policy{
		Site:   &d.Site{Resolution: []d.Resolution{"", d.Flat}[r.IntN(2)]},
		Groups: r.tree(), DoorGroups: r.tree(), KeyGroups: r.tree(),
		Blocks: []d.Block{{Badge: badge(1 + r.IntN(few))}},
		Schedules: []d.Schedule{
			{ID: 1, Name: "Some days", Weekly: []d.Period{{Days: []time.Weekday{time.Monday, time.Wednesday}}}},
			{ID: 2, Name: "Term", Weekly: []d.Period{{Days: []time.Weekday{1, 2, 3, 4}}}, Except: []d.Date{day(r.IntN(4))}},
		},
	}
	for i := 1; i <= few; i++ {
		person := d.Person{ID: d.PersonID(i), Groups: r.someGroups(), Badges: []d.Badge{badge(i)}, Disabled: r.oneIn(10)}
		if r.oneIn(4) {
			person.ValidUntil = day(r.IntN(4))
		}
		p.People = append(p.People, person)
		p.Doors = append(p.Doors, d.Door{ID: d.DoorID(i), Name: fmt.Sprint(i), Groups: r.someGroups(), Location: []string{"", "", "Yard"}[r.IntN(3)]})
		p.Keys = append(p.Keys, d.Key{ID: d.KeyID(fmt.Sprint(i)), Groups: r.someGroups(), PeopleNeeded: 2 * (r.IntN(3) / 2)})
	}
	for id := range 5 + r.IntN(20) {
		p.Rules = append(p.Rules, r.rule(id+1))
	}
	if r.oneIn(3) {
		p.Site.LockdownExempt = r.someGroups()
		p.Lockdowns = []d.Lockdown{{DoorGroup: r.group() - 1, Active: true, Exempt: r.someGroups()}}
	}
	return p
}

func TestANarrowedPolicyNeverGrantsMore(t *testing.T) {
	t.Parallel()
	newer := []struct {
		kind          d.Kind
		field, effect string
	}{
		{d.KindRule, "schedule", "limits"}, {d.KindRule, "person", "limits"}, {d.KindRule, "key_group", "limits"},
		{d.KindPerson, "valid_until", "limits"}, {d.KindPerson, "badges", "grants"},
		{d.KindSchedule, "except", "limits"}, {d.KindSchedule, "", "limits"}, {d.KindRule, "", "limits"},
		{d.KindSite, "resolution", "limits"}, {d.KindSite, "lockdown_exempt", "grants"}, {d.KindLockdown, "exempt", "limits"},
		{d.KindDoor, "location", "limits"}, {d.KindKey, "people_needed", "limits"}, {d.KindGroup, "parent", "limits"},
	}
	var granted int
	for seed := range uint64(600) {
		r, table := dice{rand.New(rand.NewPCG(seed, 1))}, capability.Declared()
		for range 1 + r.IntN(3) {
			n := newer[r.IntN(len(newer))]
			table = table.With(n.kind, n.field, "3,"+n.effect)
		}
		policy := r.policy()
		granted += wantNoMore(t, seed, narrowed(t, table, must.Get(policy.Records())), must.Get(d.New(policy)))
	}
	if granted == 0 {
		t.Error("no narrowed policy grants anything")
	}
}

// later is a policy with fields that records do not have, as a later release might store it.
type later struct {
	d.Policy
	// extra is JSON to add to records.
	extra map[d.Ref]string
}

func laterTable() *capability.Table {
	return capability.Declared().
		With(d.KindRule, "door", "3,door").With(d.KindRule, "key", "3,key").With(d.KindRule, "valid_until", "3,limits").
		With(d.KindPerson, "memberships", "3,groups").With(d.KindPerson, "teams", "3,groups").
		With(d.KindDoorGroup, "requires", "3,limits").With(d.KindKeyGroup, "requires", "3,limits")
}

func (l later) records() []d.Record {
	records := must.Get(l.Records())
	for i, r := range records {
		if extra := l.extra[r.Ref]; extra != "" {
			records[i].Body = []byte(strings.TrimSuffix(string(r.Body), "}") + "," + extra + "}")
		}
	}
	return records
}

// laterPolicy also returns what the policy means at some instant, in today's fields.
func (r dice) laterPolicy() (later, d.Policy) {
	l := later{r.policy(), map[d.Ref]string{}}
	meant := must.Get(d.New(l.Policy)).Policy()
	// Each door gets groups of its own below its groups, for the rules that name it.
	for i, door := range meant.Doors {
		for j, parent := range door.Groups {
			id := d.GroupID(100 + 10*i + j)
			meant.DoorGroups, door.Groups[j] = append(meant.DoorGroups, d.Group{ID: id, Name: fmt.Sprint(id), Parent: parent}), id
		}
	}
	meant.Rules = nil
	for i, rule := range l.Rules {
		switch ref := d.NumberRef(d.KindRule, rule.ID); {
		case r.oneIn(4) && rule.DoorGroup != 0:
			door := meant.Doors[r.IntN(few)]
			l.Rules[i].DoorGroup, l.extra[ref] = 0, fmt.Sprint(`"door":`, door.ID)
			for _, rule.DoorGroup = range door.Groups {
				rule.ID += 100
				meant.Rules = append(meant.Rules, rule)
			}
			continue
		case r.oneIn(4):
			if l.extra[ref] = `"valid_until":"2031-03-04"`; r.oneIn(2) {
				continue
			}
		}
		meant.Rules = append(meant.Rules, rule)
	}
	for i, person := range meant.People {
		if group := r.group(); !slices.Contains(person.Groups, group) {
			if l.extra[d.NumberRef(d.KindPerson, person.ID)] = fmt.Sprintf(`"memberships":[{"group":%d}]`, group); r.oneIn(2) {
				meant.People[i].Groups = append(slices.Clone(person.Groups), group)
			}
		}
	}
	return l, meant
}

func TestNarrowingCoversRulesForOneDoorMembershipsAndRequirements(t *testing.T) {
	t.Parallel()
	var granted int
	for seed := range uint64(600) {
		r := dice{rand.New(rand.NewPCG(seed, 2))}
		policy, meant := r.laterPolicy()
		whole, required := must.Get(d.New(meant)), r.group()+1
		policy.extra[d.NumberRef(d.KindDoorGroup, required)] = `"requires":[1]`
		narrow := narrowed(t, laterTable(), policy.records())
		granted += wantNoMore(t, seed, narrow, whole)
		for _, door := range policy.Doors {
			below := slices.ContainsFunc(door.Groups, func(g d.GroupID) bool { return whole.Within(d.KindDoorGroup, g, required) })
			if below && strings.Contains(fmt.Sprint(rights(narrow, noon(0)), rights(narrow, noon(1))), fmt.Sprint("door", door.ID)) {
				t.Fatalf("seed %d: door %d opens, though its group has a requirement", seed, door.ID)
			}
		}
	}
	if granted == 0 {
		t.Error("no narrowed policy grants anything")
	}
}

func TestNarrowingTakesOnlyWhatItMust(t *testing.T) {
	t.Parallel()
	const all = "1:door1 1:door2 1:keyA 1:keyB 2:door1 2:door2 2:keyA 2:keyB"
	person, rule := d.NumberRef(d.KindPerson, d.PersonID(1)), d.NumberRef(d.KindRule, d.RuleID(9))
	for name, c := range map[string]struct {
		ref   d.Ref
		extra string
		add   d.Policy
		lost  string
	}{
		"a deny on one door":   {rule, `"door":2`, d.Policy{Rules: []d.Rule{{ID: 9, Effect: d.Deny, Person: 1}}}, "1:door2"},
		"a deny on one key":    {rule, `"key":"A"`, d.Policy{Rules: []d.Rule{{ID: 9, Effect: d.Deny, Group: 1}}}, "1:keyA 2:keyA"},
		"an allow on one door": {rule, `"door":2`, d.Policy{Rules: []d.Rule{{ID: 9, Effect: d.Allow, Person: 1}}}, ""},
		"a deny that ends": {
			rule, `"valid_until":"2020-01-01"`, d.Policy{Rules: []d.Rule{{ID: 9, Effect: d.Deny, Person: 2, KeyGroup: 1}}}, "2:keyA 2:keyB",
		},
		"a membership that ends": {person, `"memberships":[{"group":2}]`, d.Policy{}, ""},
		"one that brings a deny": {
			person, `"teams":[2]`, d.Policy{Rules: []d.Rule{{ID: 9, Effect: d.Deny, Group: 2, DoorGroup: 1}}}, "1:door1 1:door2",
		},
		"a requirement": {d.NumberRef(d.KindKeyGroup, d.GroupID(2)), `"requires":[1]`, d.Policy{}, "1:keyB 2:keyB"},
		"a conflict":    {add: d.Policy{KeyConflicts: []d.KeyConflict{{ID: 1, Keys: []d.KeyID{"A", "B"}}}}, lost: "1:keyA 1:keyB 2:keyA 2:keyB"},
	} {
		for _, resolution := range []d.Resolution{d.Nearest, d.Flat} {
			policy := later{d.Policy{
				Site: &d.Site{Resolution: resolution}, Groups: groups(0, 0), DoorGroups: groups(0), KeyGroups: groups(0, 0),
				Doors:  []d.Door{{ID: 1, Name: "Hall", Groups: []d.GroupID{1}}, {ID: 2, Name: "Lab", Groups: []d.GroupID{1}}},
				Keys:   []d.Key{{ID: "A", Groups: []d.GroupID{1}}, {ID: "B", Groups: []d.GroupID{1, 2}}},
				People: []d.Person{{ID: 1, Groups: []d.GroupID{1}}, {ID: 2, Groups: []d.GroupID{1}}},
				Rules: append(c.add.Rules,
					d.Rule{ID: 1, Effect: d.Allow, Group: 1, DoorGroup: 1}, d.Rule{ID: 2, Effect: d.Allow, Group: 1, KeyGroup: 1}),
				KeyConflicts: c.add.KeyConflicts,
			}, map[d.Ref]string{c.ref: c.extra}}
			kept := rights(narrowed(t, laterTable().With(d.KindKeyConflict, "", "3,limits"), policy.records()), noon(0))
			lost := slices.DeleteFunc(strings.Fields(all), func(right string) bool { return slices.Contains(kept, right) })
			if got := strings.Join(lost, " "); got != c.lost {
				t.Errorf("%s, under %s, takes %q, want %q", name, resolution, got, c.lost)
			}
		}
	}
}

func TestARecordForOneGatewayNarrowsNoOther(t *testing.T) {
	narrower := capability.NewNarrower(capability.Declared().With(d.KindKey, "", "3,one"))
	narrower.Add(must.Get(d.Policy{Keys: []d.Key{{ID: "north"}}}.Records())[0])
	for name, want := range map[string]bool{"north": true, "south": false} {
		narrowing := must.Get(narrower.For(capability.Gateway{Name: name, Capability: capability.First}))
		if (narrowing.Digest != "") != want || len(narrowing.Records) > 0 {
			t.Errorf("gateway %s gets %+v", name, narrowing)
		}
	}
}
