package decision_test

import (
	"fmt"
	"time"

	"pgregory.net/rapid"

	d "github.com/keyward-project/keyward/decision"
)

// The random dates and moments lie in the days around the end of daylight
// saving, which Riga and New York have a week apart.
func someDate(t *rapid.T) d.Date {
	return date("2027-10-29").AddDays(rapid.IntRange(0, 10).Draw(t, "day"))
}

// someBound favours the hours that the two zones repeat.
func someBound(t *rapid.T) d.Bound {
	switch upTo(t, 6, "sort of bound") {
	case 1, 2:
		return d.BoundOn(someDate(t))
	case 3:
		return bound(fmt.Sprint(someDate(t), " ", upTo(t, 24, "hour"), ":00"))
	case 4:
		return bound(rapid.SampledFrom([]string{"2027-10-31 03:30", "2027-11-07 01:30"}).Draw(t, "repeated"))
	default:
		return d.Bound{}
	}
}

func someValidity(t *rapid.T) d.Validity {
	v := d.Validity{From: someBound(t), Until: someBound(t)}
	if v.Validate() != nil {
		v.From = d.Bound{}
	}
	return v
}

func someCalendar(t *rapid.T, id d.CalendarID) d.Calendar {
	someRange := func(shift int) d.DateRange {
		first := someDate(t).AddDays(shift)
		return d.DateRange{First: first, Last: first.AddDays(upTo(t, 3, "days") - 1)}
	}
	yearly := someRange(rapid.SampledFrom([]int{-730, -365, 366}).Draw(t, "first year"))
	return d.Calendar{ID: id, Name: fmt.Sprint(id), Dates: []d.DateRange{someRange(0), someRange(0)}, Yearly: []d.DateRange{yearly}}
}

func someMoment(t *rapid.T) d.Moment {
	m := at("2027-10-29T00:00:00Z")
	m.Wall = m.Wall.Add(time.Duration(rapid.IntRange(0, 11*48).Draw(t, "half hours")) * 30 * time.Minute)
	if rarely(t, "in a repeated hour") {
		m = at(rapid.SampledFrom([]string{"2027-10-31T01:00:00Z", "2027-11-07T06:00:00Z"}).Draw(t, "change"))
	}
	m.Wall = m.Wall.Add(-time.Duration(rapid.IntRange(0, 1).Draw(t, "seconds early")) * time.Second)
	if rarely(t, "untrusted") {
		if m.Trusted = false; rarely(t, "never trusted") {
			m.Wall = time.Time{}
		}
	}
	return m
}

func rarely(t *rapid.T, what string) bool { return rapid.IntRange(0, 7).Draw(t, what) == 5 }

func upTo(t *rapid.T, n int, what string) int { return rapid.IntRange(1, n).Draw(t, what) }

func someTree(t *rapid.T) []d.Group {
	// Shuffled, so that a parent's id may be higher than its child's.
	ids := rapid.Permutation([]d.GroupID{1, 2, 3, 4, 5, 200, d.MaxID}).Draw(t, "ids")
	groups := make([]d.Group, upTo(t, len(ids), "groups"))
	for i := range groups {
		groups[i] = d.Group{ID: ids[i], Name: fmt.Sprint(i)}
		if above := i - upTo(t, i+1, "parent"); above >= 0 {
			groups[i].Parent = ids[above]
		}
	}
	return groups
}

func someOf(t *rapid.T, tree []d.Group, least, most int) (ids []d.GroupID) {
	id := func(g d.Group) d.GroupID { return g.ID }
	for _, g := range rapid.SliceOfNDistinct(rapid.SampledFrom(tree), least, most, id).Draw(t, "some groups") {
		ids = append(ids, g.ID)
	}
	return ids
}

func someWeek(t *rapid.T) (weekly []d.Period) {
	for range upTo(t, 3, "periods") {
		days := rapid.SliceOfNDistinct(rapid.Map(rapid.IntRange(0, 6), func(n int) time.Weekday { return time.Weekday(n) }), 1, 7, rapid.ID)
		from, to := upTo(t, 24, "from")-1, upTo(t, 25, "to")-1
		weekly = append(weekly, period(fmt.Sprint(from, ":30"), fmt.Sprint(to, ":00"), days.Draw(t, "days")...))
	}
	return weekly
}

func someSchedule(t *rapid.T, id d.ScheduleID) d.Schedule {
	s := d.Schedule{ID: id, Name: fmt.Sprint(id), Except: []d.Date{someDate(t), someDate(t)}, Weekly: someWeek(t)}
	for _, calendar := range []d.CalendarID{2, 1} {
		switch upTo(t, 3, "use of a calendar") {
		case 2:
			s.ExceptCalendars = append(s.ExceptCalendars, calendar)
		case 3:
			s.CalendarHours = append(s.CalendarHours, d.CalendarHours{Calendar: calendar, Weekly: someWeek(t)})
		}
	}
	return s
}

func someQualification(t *rapid.T) d.QualificationID {
	return d.QualificationID(upTo(t, 2, "qualification"))
}

func somePerson(t *rapid.T, p *d.Policy, id d.PersonID, badge d.Badge) d.Person {
	person := d.Person{ID: id, Groups: someOf(t, p.Groups, 0, 3), Badges: []d.Badge{badge}, Disabled: rarely(t, "disabled")}
	if upTo(t, 3, "has dates") == 3 {
		person.SetValidity(someValidity(t))
	}
	for _, group := range someOf(t, p.Groups, 0, 2) {
		if v := someValidity(t); !v.IsZero() {
			person.Memberships = append(person.Memberships, d.Membership{Group: group, ValidFrom: v.From, ValidUntil: v.Until})
		}
	}
	for range upTo(t, 4, "qualifications") - 1 {
		v := someValidity(t)
		person.Qualifications = append(person.Qualifications, d.HeldQualification{Qualification: someQualification(t), ValidFrom: v.From, ValidUntil: v.Until})
	}
	return person
}

func someRule(t *rapid.T, p *d.Policy, id d.RuleID) d.Rule {
	rule := d.Rule{
		ID: id, Effect: rapid.SampledFrom([]d.Effect{d.Allow, d.Deny, d.Allow}).Draw(t, "effect"),
		Group: someOf(t, p.Groups, 1, 1)[0], DoorGroup: someOf(t, p.DoorGroups, 1, 1)[0],
		Schedule: rapid.SampledFrom([]d.ScheduleID{0, 0, 1, 2}).Draw(t, "schedule"),
	}
	if rarely(t, "own") {
		rule.Group, rule.Person = 0, rapid.SampledFrom(p.People).Draw(t, "person").ID
	}
	if upTo(t, 3, "about keys") == 3 {
		rule.DoorGroup, rule.KeyGroup = 0, someOf(t, p.KeyGroups, 1, 1)[0]
	}
	switch single := upTo(t, 4, "about one") == 4; {
	case single && rule.KeyGroup != 0:
		rule.KeyGroup, rule.Key = 0, rapid.SampledFrom(p.Keys).Draw(t, "key").ID
	case single:
		rule.DoorGroup, rule.Door = 0, rapid.SampledFrom(p.Doors).Draw(t, "door").ID
	}
	if upTo(t, 3, "has dates") == 3 {
		v := someValidity(t)
		rule.ValidFrom, rule.ValidUntil = v.From, v.Until
	}
	return rule
}

const mostPeople = 5

func somePolicy(t *rapid.T) d.Policy {
	p := d.Policy{
		Site: &d.Site{
			Timezone:   rapid.SampledFrom([]string{"Europe/Riga", "America/New_York", ""}).Draw(t, "zone"),
			Resolution: rapid.SampledFrom([]d.Resolution{d.Nearest, d.Flat}).Draw(t, "resolution"),
		},
		Groups: someTree(t), DoorGroups: someTree(t), KeyGroups: someTree(t),
		Schedules:      []d.Schedule{someSchedule(t, 1), someSchedule(t, 2)},
		Calendars:      []d.Calendar{someCalendar(t, 1), someCalendar(t, 2)},
		Qualifications: []d.Qualification{{ID: 1, Name: "Licence"}, {ID: 2, Name: "Training"}},
	}
	for _, tree := range [][]d.Group{p.DoorGroups, p.KeyGroups} {
		for i := range tree {
			if rarely(t, "requires") {
				tree[i].Requires = d.Require(someQualification(t), someQualification(t))
			}
		}
	}
	firstBadge := upTo(t, mostPeople, "first badge")
	for i := range upTo(t, mostPeople, "people") {
		p.People = append(p.People, somePerson(t, &p, d.PersonID(i+1), badgeOf((firstBadge+i)%mostPeople)))
	}
	for i := range 2 + upTo(t, 5, "doors and keys") {
		p.Doors = append(p.Doors, d.Door{ID: d.DoorID(i + 1), Name: fmt.Sprint(i), Groups: someOf(t, p.DoorGroups, min(i, 1), 3)})
		p.Keys = append(p.Keys, d.Key{ID: d.KeyID(fmt.Sprint(i)), Groups: someOf(t, p.KeyGroups, min(i, 1), 2)})
	}
	for i := range 3 * upTo(t, 10, "rules") {
		p.Rules = append(p.Rules, someRule(t, &p, d.RuleID(i+1)))
	}
	if rarely(t, "block") {
		p.Blocks = []d.Block{{Badge: badgeOf(upTo(t, mostPeople, "blocked") - 1)}}
	}
	for _, area := range []d.GroupID{0, someOf(t, p.DoorGroups, 1, 1)[0]} {
		if rarely(t, "lockdown") {
			p.Site.LockdownExempt = someOf(t, p.Groups, 0, 1)
			p.Lockdowns = append(p.Lockdowns, d.Lockdown{DoorGroup: area, Active: !rarely(t, "lifted"), Exempt: someOf(t, p.Groups, 0, 2)})
		}
	}
	return p
}
