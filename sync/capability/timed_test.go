package capability_test

import (
	"math/rand/v2"
	"testing"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
)

// bound is a day or a morning, among those on which policies are compared.
func (r dice) bound() d.Bound {
	if r.oneIn(2) {
		return d.BoundOn(day(r.IntN(4)))
	}
	return d.BoundAt(day(r.IntN(4)), must.Get(d.ParseTimeOfDay("09:00")))
}

func (r dice) validity() d.Validity {
	if r.oneIn(2) {
		return d.Validity{From: r.bound()}
	}
	return d.Validity{Until: r.bound()}
}

// timedPolicy has every kind and field that needs [capability.EndsAccess].
func (r dice) timedPolicy() d.Policy {
	p := r.policy()
	p.Qualifications = []d.Qualification{{ID: 1, Name: "Licence"}}
	p.Calendars = []d.Calendar{{ID: 1, Name: "Holidays", Dates: []d.DateRange{{First: day(1), Last: day(2)}}}}
	switch r.IntN(3) {
	case 0:
		p.Schedules[1].ExceptCalendars = []d.CalendarID{1}
	case 1:
		p.Schedules[1].CalendarHours = []d.CalendarHours{{Calendar: 1, Weekly: p.Schedules[0].Weekly}}
	}
	for _, tree := range [][]d.Group{p.DoorGroups, p.KeyGroups} {
		if r.oneIn(3) {
			tree[r.IntN(treeSize)].Requires = d.Require(1)
		}
	}
	for i := range p.Rules {
		rule := &p.Rules[i]
		switch single := r.oneIn(4); {
		case single && rule.DoorGroup != 0:
			rule.DoorGroup, rule.Door = 0, p.Doors[r.IntN(few)].ID
		case single:
			rule.KeyGroup, rule.Key = 0, p.Keys[r.IntN(few)].ID
		}
		if v := r.validity(); r.oneIn(4) {
			rule.ValidFrom, rule.ValidUntil = v.From, v.Until
		}
	}
	for i := range p.People {
		if v := r.validity(); r.oneIn(2) {
			p.People[i].Memberships = []d.Membership{{Group: r.group(), ValidFrom: v.From, ValidUntil: v.Until}}
		}
		if r.oneIn(2) {
			p.People[i].Qualifications = []d.HeldQualification{{Qualification: 1, ValidUntil: r.bound()}}
		}
		if r.oneIn(6) {
			p.People[i].SetValidity(r.validity())
		}
	}
	return p
}

func TestAnOlderGatewayHonoursNothingThatHasEnded(t *testing.T) {
	t.Parallel()
	var granted int
	table := capability.Declared()
	for seed := range uint64(1000) {
		policy := dice{rand.New(rand.NewPCG(seed, 3))}.timedPolicy()
		granted += wantNoMore(t, seed, narrowed(t, table, must.Get(policy.Records())), must.Get(d.New(policy)))
	}
	if granted == 0 {
		t.Error("no narrowed policy grants anything")
	}
}

func TestWhatEndsNeedsANewerGatewayButAPlainDenyDoesNot(t *testing.T) {
	before := must.Get(d.New(d.Policy{
		Groups: groups(0), DoorGroups: groups(0), Doors: []d.Door{{ID: 1, Name: "Hall"}}, Keys: []d.Key{{ID: "A"}},
		Calendars: []d.Calendar{{ID: 1, Name: "Holidays"}}, Qualifications: []d.Qualification{{ID: 1, Name: "Licence"}},
	}))
	end := d.BoundOn(day(1))
	rule := func(r d.Rule) d.Policy {
		r.ID, r.Group = 1, 1
		return d.Policy{Rules: []d.Rule{r}}
	}
	for name, c := range map[string]struct {
		put     d.Policy
		demands bool
	}{
		"a deny on one door":  {rule(d.Rule{Effect: d.Deny, Door: 1}), false},
		"a deny on one key":   {rule(d.Rule{Effect: d.Deny, Key: "A"}), false},
		"a deny that ends":    {rule(d.Rule{Effect: d.Deny, Door: 1, ValidUntil: end}), true},
		"an allow of a door":  {rule(d.Rule{Effect: d.Allow, Door: 1}), true},
		"an allow of a key":   {rule(d.Rule{Effect: d.Allow, Key: "A"}), true},
		"a rule that starts":  {rule(d.Rule{Effect: d.Allow, DoorGroup: 1, ValidFrom: end}), true},
		"a person's last day": {d.Policy{People: []d.Person{{ID: 1, ValidUntil: day(1)}}}, false},
		"a person's time":     {d.Policy{People: []d.Person{{ID: 1, ValidUntil: day(1), ValidUntilTime: new(d.TimeOfDay)}}}, true},
		"a membership":        {d.Policy{People: []d.Person{{ID: 1, Memberships: []d.Membership{{Group: 1, ValidUntil: end}}}}}, true},
		"a requirement":       {d.Policy{DoorGroups: []d.Group{{ID: 1, Name: "Labs", Requires: d.Require(1)}}}, true},
		"a calendar's use":    {d.Policy{Schedules: []d.Schedule{{ID: 1, Name: "Term", ExceptCalendars: []d.CalendarID{1}}}}, true},
	} {
		got := capability.Declared().Demands(must.Get(c.put.Records()), before, must.Get(before.Apply(d.Change{Put: c.put})))
		if (len(got) > 0) != c.demands || c.demands && got[0].Needs != capability.EndsAccess {
			t.Errorf("%s demands %+v", name, got)
		}
	}
}
