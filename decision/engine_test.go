package decision_test

import (
	"strings"
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestValidity(t *testing.T) {
	p := open()
	p.People[0].ValidFrom, p.People[0].ValidUntil = date("2027-03-01"), date("2027-06-30")
	e := build(t, p)
	for when, want := range map[string]d.Reason{
		"2027-02-28T23:59:59+02:00": d.ReasonNotYetValid,
		"2027-03-01T00:00:00+02:00": d.ReasonAllowed,
		"2027-06-30T23:59:59+03:00": d.ReasonAllowed,
		"2027-06-30T21:00:00Z":      d.ReasonExpired,
	} {
		valid := want == d.ReasonAllowed
		if got := e.CheckBadge(annBadge, 1, at(when)); got.Reason != want || got.Granted != valid {
			t.Errorf("%s: got %+v, want %s", when, got, want.Code())
		}
		if e.CheckKey(ann, "A", at(when)).Granted != valid || e.CheckPerson(ann, at(when)).Granted != valid ||
			(e.AppendDoors(nil, ann, at(when)) != nil) != valid {
			t.Errorf("%s: the key, the person or the list disagrees with the door", when)
		}
	}
}

func TestADisabledPersonGetsNothing(t *testing.T) {
	p := open()
	p.People[0].Disabled = true
	e := build(t, p)
	wantAnswer(t, e.CheckBadge(annBadge, 1, noon()), d.ReasonDisabled, 0)
	wantAnswer(t, e.CheckKey(ann, "A", noon()), d.ReasonDisabled, 0)
}

func TestABlockBarsOneBadgeAndOutlivesEdits(t *testing.T) {
	p := open()
	p.People[0].Badges = append(p.People[0].Badges, badgeOf(2))
	p.Blocks = []d.Block{{Badge: annBadge}, {Badge: badgeOf(3)}}
	e := must.Get(build(t, p).Apply(d.Change{Put: d.Policy{People: p.People}}))
	if got := e.CheckBadge(annBadge, 1, noon()); got != (d.Answer{Reason: d.ReasonBadgeBlocked, Person: ann}) {
		t.Errorf("got %+v, want a refusal that names the owner", got)
	}
	wantAnswer(t, e.CheckBadge(badgeOf(2), 1, noon()), d.ReasonAllowed, 1)
	wantAnswer(t, e.CheckBadge(badgeOf(3), 1, noon()), d.ReasonBadgeBlocked, 0)
	e = must.Get(e.Apply(d.Change{Delete: []d.Ref{{Kind: d.KindBlock, ID: string(annBadge)}}}))
	wantAnswer(t, e.CheckBadge(annBadge, 1, noon()), d.ReasonAllowed, 1)
}

func TestEveryBlockHoldsAsBlocksComeAndGo(t *testing.T) {
	const n = 300
	e := build(t, open())
	for i := range n {
		change := d.Change{Put: d.Policy{Blocks: []d.Block{{Badge: badgeOf(i)}}}}
		if i%3 == 2 {
			change.Delete = []d.Ref{{Kind: d.KindBlock, ID: string(badgeOf(i - 1))}}
		}
		owner := d.Person{ID: d.PersonID(i + 2), Badges: []d.Badge{badgeOf(i)}}
		e = must.Get(must.Get(e.Apply(change)).Apply(d.Change{Put: d.Policy{People: []d.Person{owner}}}))
	}
	for i := range n {
		if got := e.Identify(badgeOf(i)); got.Granted != (i%3 == 1) {
			t.Errorf("badge %d: %+v", i, got)
		}
	}
}

func TestLockdown(t *testing.T) {
	type groups = []d.GroupID
	for _, test := range []struct {
		name      string
		always    groups
		lockdowns []d.Lockdown
		opens     string
		key       bool
	}{
		{"of the site stops doors and keys", nil, []d.Lockdown{{Active: true}}, "", false},
		{"of a door group covers its subtree and no key", nil, []d.Lockdown{{DoorGroup: b, Active: true}}, "A", true},
		{"that is lifted stops nothing", nil, []d.Lockdown{{}, {DoorGroup: 99}}, "ABC", true},
		{"spares the members of a subgroup of an exempt group", nil, []d.Lockdown{{Active: true, Exempt: groups{parent}}}, "ABC", true},
		{"does not spare those of its parent", nil, []d.Lockdown{{Active: true, Exempt: groups{grand}}}, "", false},
		{"spares the site's exempt groups", groups{child}, []d.Lockdown{{Active: true}}, "ABC", true},
		{"holds while another spares", nil, []d.Lockdown{{Active: true, Exempt: groups{child}}, {DoorGroup: c, Active: true}}, "AB", true},
	} {
		t.Run(test.name, func(t *testing.T) {
			p := open()
			p.Site.LockdownExempt, p.Lockdowns = test.always, test.lockdowns
			e := build(t, p)
			for _, door := range p.Doors {
				if got := e.CheckDoor(ann, door.ID, noon()); strings.Contains(test.opens, door.Name) {
					wantAnswer(t, got, d.ReasonAllowed, 1)
				} else {
					wantAnswer(t, got, d.ReasonLockdown, 0)
				}
			}
			if got := e.CheckKey(ann, "C", noon()); got.Granted != test.key {
				t.Errorf("the key: %+v", got)
			}
			first := test.lockdowns[0]
			if e.DoorLockedDown(3) != first.Active || e.SiteLockedDown() != (first.Active && first.DoorGroup == 0) {
				t.Errorf("door C locked down: %t, the site: %t", e.DoorLockedDown(3), e.SiteLockedDown())
			}
		})
	}
}

func TestAnExemptionGrantsNothing(t *testing.T) {
	p := base()
	p.Lockdowns = []d.Lockdown{{Active: true, Exempt: []d.GroupID{child}}}
	wantAnswer(t, build(t, p).CheckDoor(ann, 1, noon()), d.ReasonNoRule, 0)
}

func TestChecksAllocateNothing(t *testing.T) {
	p := mondays(own(deny(0, c)), allow(parent, a))
	p.People[0].ValidUntil = date("2099-01-01")
	p.Schedules[0].Except = []d.Date{date("2027-12-27")}
	p.Blocks = []d.Block{{Badge: badgeOf(3)}}
	p.Lockdowns = []d.Lockdown{{DoorGroup: b, Active: true, Exempt: []d.GroupID{parent}}}
	// Far years take the zone's rule, not its table of changes.
	moments := []d.Moment{noon(), tuesday(), {}, d.At(noon().Wall.Add(50 * 52 * 7 * 24 * time.Hour))}
	badges, doors, keys := []d.Badge{annBadge, badgeOf(2), badgeOf(3)}, make([]d.DoorID, 0, 3), make([]d.KeyID, 0, 3)
	for _, p.Site.Resolution = range []d.Resolution{d.Nearest, d.Flat} {
		e := build(t, p)
		allocations := testing.AllocsPerRun(10, func() {
			for _, m := range moments {
				for door := range d.DoorID(5) {
					for _, badge := range badges {
						e.CheckBadge(badge, door, m)
					}
					e.CheckDoor(ann, door, m)
				}
				e.CheckKey(ann, "B", m)
				e.AppendDoors(doors, ann, m)
				e.AppendKeys(keys, ann, m)
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", p.Site.Resolution, allocations)
		}
	}
}

func TestAnEngineSharesNoMemoryWithItsCaller(t *testing.T) {
	p := mondays(allow(child, a))
	p.Site.LockdownExempt = []d.GroupID{grand}
	p.Lockdowns = []d.Lockdown{{Active: true, Exempt: []d.GroupID{child}}}
	e := build(t, p)
	for _, held := range []d.Policy{p, e.Policy()} {
		held.People[0].Groups[0], held.Doors[0].Groups[0], held.Keys[0].Groups[0] = unrelated, unrelated, unrelated
		held.Schedules[0].Weekly[0].Days[0], held.Lockdowns[0].Exempt[0], held.Site.LockdownExempt[0] = time.Friday, unrelated, 99
	}
	e = build(t, e.Policy())
	wantAnswer(t, e.CheckDoor(ann, 1, noon()), d.ReasonAllowed, 1)
	wantAnswer(t, e.CheckKey(ann, "A", noon()), d.ReasonAllowed, 101)
}
