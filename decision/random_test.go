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

func someMoment(t *rapid.T) d.Moment {
	m := at("2027-10-29T00:00:00Z")
	m.Wall = m.Wall.Add(time.Duration(rapid.IntRange(0, 11*48).Draw(t, "half hours")) * 30 * time.Minute)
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

func someSchedule(t *rapid.T, id d.ScheduleID) d.Schedule {
	s := d.Schedule{ID: id, Name: fmt.Sprint(id), Except: []d.Date{someDate(t), someDate(t)}}
	for range upTo(t, 3, "periods") {
		days := rapid.SliceOfNDistinct(rapid.Map(rapid.IntRange(0, 6), func(n int) time.Weekday { return time.Weekday(n) }), 1, 7, rapid.ID)
		from, to := upTo(t, 24, "from")-1, upTo(t, 25, "to")-1
		s.Weekly = append(s.Weekly, period(fmt.Sprint(from, ":30"), fmt.Sprint(to, ":00"), days.Draw(t, "days")...))
	}
	return s
}

func somePerson(t *rapid.T, p *d.Policy, id d.PersonID, badge d.Badge) d.Person {
	person := d.Person{ID: id, Groups: someOf(t, p.Groups, 0, 3), Badges: []d.Badge{badge}, Disabled: rarely(t, "disabled")}
	if rarely(t, "starts") {
		person.ValidFrom = someDate(t)
	}
	if until := someDate(t); rarely(t, "ends") && until.Compare(person.ValidFrom) >= 0 {
		person.ValidUntil = until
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
		Schedules: []d.Schedule{someSchedule(t, 1), someSchedule(t, 2)},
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
