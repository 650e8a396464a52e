package decision_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func validity(from, until string) (v d.Validity) {
	if from != "" {
		v.From = bound(from)
	}
	if until != "" {
		v.Until = bound(until)
	}
	return v
}

func dated(rule d.Rule, from, until string) d.Rule {
	v := validity(from, until)
	rule.ValidFrom, rule.ValidUntil = v.From, v.Until
	return rule
}

func member(group d.GroupID, from, until string) d.Membership {
	v := validity(from, until)
	return d.Membership{Group: group, ValidFrom: v.From, ValidUntil: v.Until}
}

func licence(from, until string) d.HeldQualification {
	v := validity(from, until)
	return d.HeldQualification{Qualification: 1, ValidFrom: v.From, ValidUntil: v.Until}
}

// licensed is [open], in which the groups B require a licence.
func licensed(held ...d.HeldQualification) d.Policy {
	p := open()
	p.Qualifications = []d.Qualification{{ID: 1, Name: "Licence"}}
	p.DoorGroups[1].Requires, p.KeyGroups[1].Requires = d.Require(1), d.Require(1)
	p.People[0].Qualifications = held
	return p
}

func ruledBy(rules ...d.Rule) d.Policy {
	p := base()
	for i, rule := range rules {
		rule.ID = d.RuleID(i + 1)
		p.Rules = append(p.Rules, rule)
	}
	return p
}

func TestARefusalNamesWhatIsMissingOrHasEnded(t *testing.T) {
	t.Parallel()
	hire := d.Rule{Effect: d.Allow, Person: ann, Door: 3}
	lent := func(memberships ...d.Membership) d.Policy {
		p := ruledBy(d.Rule{Effect: d.Allow, Group: unrelated, DoorGroup: a})
		p.People[0].Memberships = memberships
		return p
	}
	person := func(from, until string) d.Policy {
		p := open()
		p.People[0].SetValidity(validity(from, until))
		return p
	}
	const byGroup = `: rule 1 allows door group "A" to group "Unrelated"`
	// It is 12:00 on 2027-03-01.
	for _, c := range []struct {
		policy d.Policy
		want   string
	}{
		{ruledBy(dated(hire, "2027-03-01 12:00", "2027-03-01 12:01")), `allowed: rule 1 allows door "C" to this person from 2027-03-01 12:00 until 2027-03-01 12:01`},
		{ruledBy(dated(hire, "2027-03-01", "2027-03-01")), `allowed: rule 1 allows door "C" to this person from 2027-03-01 until 2027-03-01`},
		{ruledBy(dated(hire, "", "2027-03-01 12:00")), `rule_ended: the rule has ended: rule 1 allows door "C" to this person until 2027-03-01 12:00`},
		{
			ruledBy(dated(hire, "", "2027-01-01"), dated(hire, "2027-05-01", ""), dated(hire, "2027-03-01 12:01", "")),
			`rule_not_started: the rule has not started: rule 3 allows door "C" to this person from 2027-03-01 12:01`,
		},
		{
			lent(member(unrelated, "", "2026-01-01"), member(unrelated, "", "2027-02-28")),
			`membership_ended: the membership of group "Unrelated" has ended (it was valid until 2027-02-28)` + byGroup,
		},
		{lent(member(unrelated, "2027-03-02", "")), `membership_not_started: the membership of group "Unrelated" has not started (it is valid from 2027-03-02)` + byGroup},
		{lent(member(grand, "", "2027-02-28")), "no_rule: no rule allows it"},
		{licensed(), `qualification_missing: it needs qualification "Licence", which the person does not have`},
		{
			licensed(licence("", "2027-02-28"), licence("", "2026-02-28")),
			`qualification_expired: it needs qualification "Licence", which has expired (it was valid until 2027-02-28)`,
		},
		{licensed(licence("2027-03-02", "")), `qualification_not_yet_valid: it needs qualification "Licence", which is valid only from 2027-03-02`},
		{licensed(licence("", "2027-02-28"), licence("2027-03-01", "")), `allowed: rule 1 allows door group "A" to group "Parent"`},
		{person("", "2027-03-01 12:00"), "expired: the person's access ended at 2027-03-01 12:00"},
		{person("2027-03-01 12:01", ""), "not_yet_valid: the person's access starts at 2027-03-01 12:01"},
	} {
		e := build(t, c.policy)
		answer := e.CheckDoor(ann, 3, noon())
		if got := answer.Reason.Code() + ": " + e.Explain(answer); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestARequirementCoversOnlyWhatIsBelowItsGroup(t *testing.T) {
	e := build(t, licensed(licence("", "2027-02-28")))
	if doors, keys := e.AppendDoors(nil, ann, noon()), e.AppendKeys(nil, ann, noon()); !slices.Equal(doors, []d.DoorID{1}) || !slices.Equal(keys, []d.KeyID{"A"}) {
		t.Errorf("Ann has the doors %v and the keys %v", doors, keys)
	}
}

func TestARuleForOneDoorIsTheNearest(t *testing.T) {
	for name, c := range map[string]struct {
		rules         []d.Rule
		nearest, flat bool
	}{
		"a deny holds, whichever of the door's groups is allowed": {
			[]d.Rule{allow(child, a), allow(child, unrelated), {Effect: d.Deny, Group: child, Door: 3}}, false, false,
		},
		"an allow beats the deny of a group": {[]d.Rule{deny(child, c), deny(child, unrelated), {Effect: d.Allow, Group: child, Door: 3}}, true, false},
		"an allow alone":                     {[]d.Rule{{Effect: d.Allow, Group: parent, Door: 3}}, true, true},
		"an allow for another door":          {[]d.Rule{{Effect: d.Allow, Group: parent, Door: 2}}, false, false},
	} {
		p := ruledBy(c.rules...)
		p.Doors[2].Groups = append(p.Doors[2].Groups, unrelated)
		for resolution, want := range map[d.Resolution]bool{d.Nearest: c.nearest, d.Flat: c.flat} {
			p.Site.Resolution = resolution
			if got := build(t, p).CheckDoor(ann, 3, noon()); got.Granted != want {
				t.Errorf("%s, under %s: %+v", name, resolution, got)
			}
		}
	}
}

func TestWithoutATrustedClockWhatCouldRefuseCounts(t *testing.T) {
	now := untrusted(noon())
	p := ruledBy(allow(unrelated, a), deny(grand, b), dated(d.Rule{Effect: d.Deny, Group: unrelated, Door: 1}, "2030-01-01", ""))
	p.People[0].Memberships = []d.Membership{member(unrelated, "", "2030-01-01 12:00")}
	wantAnswer(t, build(t, p).CheckDoor(ann, 2, now), d.ReasonClockUntrusted, 1)

	p.People[0].Memberships = []d.Membership{member(unrelated, "", "2030-01-01")}
	wantAnswer(t, build(t, p).CheckDoor(ann, 2, now), d.ReasonAllowed, 1)
	wantAnswer(t, build(t, p).CheckDoor(ann, 2, d.Moment{}), d.ReasonClockUntrusted, 1)
	wantAnswer(t, build(t, p).CheckDoor(ann, 1, now), d.ReasonDenied, 3)

	p.People[0].Memberships = append(p.People[0].Memberships, member(grand, "2030-01-01 12:00", ""))
	wantAnswer(t, build(t, p).CheckDoor(ann, 2, noon()), d.ReasonAllowed, 1)
	wantAnswer(t, build(t, p).CheckDoor(ann, 2, now), d.ReasonDenied, 2)
}

func TestAMembershipExemptsFromALockdownOnlyWhileItCounts(t *testing.T) {
	p := open()
	p.Lockdowns = []d.Lockdown{{Active: true, Exempt: []d.GroupID{unrelated}}}
	p.People[0].Memberships = []d.Membership{member(unrelated, "", "2027-03-01 12:01")}
	e := build(t, p)
	wantAnswer(t, e.CheckDoor(ann, 1, noon()), d.ReasonAllowed, 1)
	wantAnswer(t, e.CheckDoor(ann, 1, untrusted(noon())), d.ReasonLockdown, 0)
	wantAnswer(t, e.CheckDoor(ann, 1, d.At(noon().Wall.Add(time.Minute))), d.ReasonLockdown, 0)
}

func TestABoundPassesOnceWhateverTheClocksDo(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ zone, bound, passes string }{
		{"Europe/Berlin", "2027-03-28 02:30", "2027-03-28T01:00:00Z"}, // skipped
		{"Europe/Berlin", "2027-10-31 02:30", "2027-10-31T00:30:00Z"}, // repeated
		{"Europe/Berlin", "2027-10-31 03:00", "2027-10-31T02:00:00Z"},
		{"Europe/Berlin", "2071-10-25 02:30", "2071-10-25T00:30:00Z"}, // beyond the zone's table
		{"America/New_York", "2027-03-14 02:30", "2027-03-14T07:00:00Z"},
		{"America/New_York", "2027-11-07 01:30", "2027-11-07T05:30:00Z"},
		{"Australia/Lord_Howe", "2027-04-04 01:45", "2027-04-03T14:45:00Z"},
		{"Asia/Tokyo", "2027-10-30 24:00", "2027-10-30T15:00:00Z"},
	} {
		// The site moves to its zone after the bound is set, which stays as it is written.
		e := must.Get(build(t, base()).Apply(d.Change{Put: d.Policy{Site: &d.Site{Timezone: c.zone}}}))
		starts, ends, passes := validity(c.bound, ""), validity("", c.bound), at(c.passes).Wall
		if start, end := starts.Start(e.Location()), ends.End(e.Location()); !start.Equal(passes) || !end.Equal(passes) {
			t.Errorf("%+v: it starts at %v and ends at %v", c, start, end)
		}
		for offset := -3 * time.Hour; offset < 3*time.Hour; offset += 30 * time.Second {
			now := d.At(passes.Add(offset))
			if (e.PhaseOf(starts, now) == d.Current) != (offset >= 0) || (e.PhaseOf(ends, now) == d.Ended) != (offset >= 0) {
				t.Fatalf("%+v: wrong %v after it passes", c, offset)
			}
		}
	}
}

func TestYearlyDaysComeAgain(t *testing.T) {
	p := base()
	p.Calendars = []d.Calendar{{ID: 1, Name: "Closed", Yearly: []d.DateRange{
		must.Get(d.ParseDateRange("2027-12-30..2028-01-02")), must.Get(d.ParseDateRange("2028-02-29")),
	}}}
	e := build(t, p)
	for day, want := range map[string]bool{
		"2027-01-01": false, "2027-12-30": true, "2040-01-02": true, "2040-01-03": false, "2039-12-29": false,
		"2032-02-29": true, "2031-02-28": false, "2031-03-01": false,
	} {
		if e.InCalendar(1, date(day)) != want {
			t.Errorf("%s: want %t", day, want)
		}
	}
}

func TestTimedRecordsThatMakeNoSenseAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*d.Policy){
		"is not after the start":          func(p *d.Policy) { p.Rules[0] = dated(p.Rules[0], "2027-03-01 12:00", "2027-03-01 12:00") },
		"or else one door or one key":     func(p *d.Policy) { p.Rules[0].Door = 1 },
		"door 9, which does not exist":    func(p *d.Policy) { p.Rules[0].DoorGroup, p.Rules[0].Door = 0, 9 },
		`key "Z", which does not exist`:   func(p *d.Policy) { p.Rules[0].DoorGroup, p.Rules[0].Key = 0, "Z" },
		"a time of day needs its date":    func(p *d.Policy) { p.People[0].ValidUntilTime = new(d.TimeOfDay) },
		"needs a start or an end":         func(p *d.Policy) { p.People[0].Memberships = []d.Membership{{Group: parent}} },
		"group 9, which does not exist":   func(p *d.Policy) { p.People[0].Memberships = []d.Membership{member(9, "", "2030-01-01")} },
		"in a qualification, the last":    func(p *d.Policy) { p.People[0].Qualifications[0] = licence("2030-01-02", "2030-01-01") },
		"qualification 2, which does not": func(p *d.Policy) { p.People[0].Qualifications[0].Qualification = 2 },
		"qualification 3, which does not": func(p *d.Policy) { p.KeyGroups[0].Requires = d.Require(3) },
		"only a group of doors or keys":   func(p *d.Policy) { p.Groups[0].Requires = d.Require(1) },
		"calendar 1, which does not":      func(p *d.Policy) { p.Schedules = []d.Schedule{{ID: 1, Name: "S", ExceptCalendars: []d.CalendarID{1}}} },
		"longer than a year": func(p *d.Policy) {
			p.Calendars = []d.Calendar{{ID: 1, Name: "C", Yearly: []d.DateRange{{First: date("2027-03-01"), Last: date("2028-03-01")}}}}
		},
	} {
		p := licensed(licence("", ""))
		spoil(&p)
		if _, err := d.New(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTimedChecksAllocateNothing(t *testing.T) {
	size := sample.Options{Seed: 1, People: 200, Doors: 400, Groups: 20, Keys: 100, Timed: true}
	e, doors, seen := must.Get(sample.Engine(size)), make([]d.DoorID, 0, size.Doors), map[d.Reason]bool{}
	for _, reason := range d.Reasons() {
		seen[reason] = false
	}
	moments := []d.Moment{noon(), untrusted(noon()), at("2071-10-25T01:10:00Z")}
	allocations := testing.AllocsPerRun(1, func() {
		for person := range d.PersonID(size.People) {
			now := moments[person%3]
			e.AppendDoors(doors, person+1, now)
			for door := range d.DoorID(size.Doors) {
				seen[e.CheckDoor(person+1, door+1, now).Reason] = true
			}
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
	for _, reason := range []d.Reason{d.ReasonRuleEnded, d.ReasonMembershipEnded, d.ReasonQualificationExpired, d.ReasonClockUntrusted} {
		if !seen[reason] {
			t.Errorf("no check gave %s", reason.Code())
		}
	}
}
