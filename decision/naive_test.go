package decision_test

import (
	"fmt"
	"slices"
	"time"

	d "github.com/keyward-project/keyward/decision"
)

// naive is the decision rule of docs/policy.md, word for word and without any
// index. It shares no code with the engine.
type naive struct {
	d.Policy
	at   d.Moment
	zone *time.Location
}

// upwards returns a group and its ancestors, the nearest first.
func upwards(tree []d.Group, id d.GroupID) (path []d.GroupID) {
	for id != 0 {
		path = append(path, id)
		id = tree[slices.IndexFunc(tree, func(g d.Group) bool { return g.ID == id })].Parent
	}
	return path
}

func withAncestors(tree []d.Group, ids []d.GroupID) (all []d.GroupID) {
	for _, id := range ids {
		all = append(all, upwards(tree, id)...)
	}
	return all
}

// reached reports whether the site's clock has shown a time, or a later one.
func (n naive) reached(clock string) bool {
	for back := time.Duration(0); back <= time.Hour; back += time.Minute {
		if n.at.Wall.Add(-back).In(n.zone).Format("2006-01-02 15:04") >= clock {
			return true
		}
	}
	return false
}

// current reports whether something with a start and an end can grant anything.
func (n naive) current(from, until string) bool {
	timed := func(bound string) bool { return len(bound) > len(time.DateOnly) }
	switch {
	case from == "" && until == "":
		return true
	case n.at.Wall.IsZero(), !n.at.Trusted && (timed(from) || timed(until)):
		return false
	case timed(until) && n.reached(until), until != "" && n.reached(until+" 24:00"):
		return false
	}
	return n.reached(from)
}

func (n naive) exists(rule d.Rule) bool {
	if !n.at.Trusted && rule.Effect == d.Deny {
		return true
	}
	return n.current(rule.ValidFrom.String(), rule.ValidUntil.String()) && (rule.Schedule == 0 || n.at.Trusted && n.inSchedule(rule.Schedule))
}

func (n naive) inCalendar(id d.CalendarID, day time.Time) bool {
	c := n.Calendars[slices.IndexFunc(n.Calendars, func(c d.Calendar) bool { return c.ID == id })]
	within := func(ranges []d.DateRange, yearsBack int) bool {
		text := fmt.Sprint(day.Year()-yearsBack, day.Format("-01-02"))
		return slices.ContainsFunc(ranges, func(r d.DateRange) bool { return r.First.String() <= text && text <= r.Last.String() })
	}
	return within(c.Dates, 0) || slices.ContainsFunc([]int{0, 1, 2, 3}, func(back int) bool { return within(c.Yearly, back) })
}

// periodsOn returns the periods of a schedule that start on a day.
func (n naive) periodsOn(s d.Schedule, day time.Time) []d.Period {
	inCalendar := func(id d.CalendarID) bool { return n.inCalendar(id, day) }
	if slices.Contains(s.Except, date(day.Format(time.DateOnly))) || slices.ContainsFunc(s.ExceptCalendars, inCalendar) {
		return nil
	}
	if i := slices.IndexFunc(s.CalendarHours, func(h d.CalendarHours) bool { return inCalendar(h.Calendar) }); i >= 0 {
		s.Weekly = s.CalendarHours[i].Weekly
	}
	return slices.DeleteFunc(slices.Clone(s.Weekly), func(p d.Period) bool { return !slices.Contains(p.Days, day.Weekday()) })
}

func (n naive) inSchedule(id d.ScheduleID) bool {
	s := n.Schedules[slices.IndexFunc(n.Schedules, func(s d.Schedule) bool { return s.ID == id })]
	now := n.at.Wall.In(n.zone)
	today, clock := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC), now.Format("15:04")
	overnight := func(p d.Period) bool { return p.From.String() >= p.To.String() }
	return slices.ContainsFunc(n.periodsOn(s, today), func(p d.Period) bool {
		return p.From.String() <= clock && (overnight(p) || clock < p.To.String())
	}) || slices.ContainsFunc(n.periodsOn(s, today.AddDate(0, 0, -1)), func(p d.Period) bool {
		return overnight(p) && clock < p.To.String()
	})
}

func (n naive) inGoodStanding(p d.Person) bool {
	join := func(day d.Date, clock *d.TimeOfDay) string {
		if clock == nil {
			return day.String()
		}
		return day.String() + " " + clock.String()
	}
	return !p.Disabled && n.current(join(p.ValidFrom, p.ValidFromTime), join(p.ValidUntil, p.ValidUntilTime))
}

// groupsOf returns the groups whose allows count for a person, and those whose denies do.
func (n naive) groupsOf(p d.Person) (allowing, denying []d.GroupID) {
	allowing, denying = slices.Clone(p.Groups), slices.Clone(p.Groups)
	for _, m := range p.Memberships {
		current := n.current(m.ValidFrom.String(), m.ValidUntil.String())
		if current {
			allowing = append(allowing, m.Group)
		}
		if current || !n.at.Trusted {
			denying = append(denying, m.Group)
		}
	}
	return allowing, denying
}

func (n naive) qualified(p d.Person, tree []d.Group, areas []d.GroupID) bool {
	for _, group := range tree {
		for _, id := range group.Requires.IDs() {
			if slices.Contains(withAncestors(tree, areas), group.ID) && !slices.ContainsFunc(p.Qualifications, func(h d.HeldQualification) bool {
				return h.Qualification == id && n.current(h.ValidFrom.String(), h.ValidUntil.String())
			}) {
				return false
			}
		}
	}
	return true
}

func (n naive) lockedOut(p d.Person, key bool, areas []d.GroupID) bool {
	groups, _ := n.groupsOf(p)
	return slices.ContainsFunc(n.Lockdowns, func(l d.Lockdown) bool {
		covers := l.DoorGroup == 0 || !key && slices.Contains(withAncestors(n.DoorGroups, areas), l.DoorGroup)
		exempt := slices.ContainsFunc(withAncestors(n.Groups, groups), func(id d.GroupID) bool {
			return slices.Contains(l.Exempt, id) || slices.Contains(n.Site.LockdownExempt, id)
		})
		return l.Active && covers && !exempt
	})
}

// said is the set of effects that some rules have.
type said struct{ allow, deny bool }

func (s said) and(other said) said { return said{s.allow || other.allow, s.deny || other.deny} }
func (s said) permits() bool       { return s.allow && !s.deny }

// itself stands for the group of its own that a door or key is.
const itself d.GroupID = -1

// subject is a group of people, or with zero a person's own rules.
type subject struct {
	group      d.GroupID
	deniesOnly bool
}

// tiers returns whose rules count for a person.
func (n naive) tiers(p d.Person) (direct, inherited []subject) {
	allowing, denying := n.groupsOf(p)
	direct = []subject{{}}
	for _, id := range denying {
		deniesOnly := !slices.Contains(allowing, id)
		direct = append(direct, subject{id, deniesOnly})
		for _, above := range upwards(n.Groups, id)[1:] {
			if !slices.Contains(allowing, above) {
				inherited = append(inherited, subject{above, deniesOnly})
			}
		}
	}
	return direct, inherited
}

// grants judges a door or, if that is zero, a key that is in the given groups.
func (n naive) grants(p d.Person, door d.DoorID, key d.KeyID, areas []d.GroupID) bool {
	tree := n.DoorGroups
	if key != "" {
		tree = n.KeyGroups
	}
	if !n.inGoodStanding(p) || n.lockedOut(p, key != "", areas) || !n.qualified(p, tree, areas) {
		return false
	}
	if len(areas) == 0 {
		areas = []d.GroupID{0}
	}
	direct, inherited := n.tiers(p)
	says := func(subjects []subject, areas []d.GroupID) (all said) {
		for _, s := range subjects {
			for _, area := range areas {
				for _, node := range append([]d.GroupID{itself}, upwards(tree, area)...) {
					here := n.onNode(p.ID, s, door, key, node)
					if all = all.and(here); here != (said{}) && n.Site.Resolution != d.Flat {
						break
					}
				}
			}
		}
		return all
	}
	if n.Site.Resolution == d.Flat {
		return slices.ContainsFunc(areas, func(area d.GroupID) bool {
			one := []d.GroupID{area}
			return says(direct, one).permits() || says(slices.Concat(direct, inherited), one).permits()
		})
	}
	if first := says(direct, areas); first != (said{}) {
		return first.permits()
	}
	return says(inherited, areas).permits()
}

func (n naive) onNode(person d.PersonID, who subject, door d.DoorID, key d.KeyID, node d.GroupID) (s said) {
	for _, rule := range n.Rules {
		about := key == "" && rule.DoorGroup == node || key != "" && rule.KeyGroup == node || node == itself && rule.Door == door && rule.Key == key
		if about && rule.Group == who.group && (who.group != 0 || rule.Person == person) && n.exists(rule) {
			s = s.and(said{rule.Effect == d.Allow && !who.deniesOnly, rule.Effect == d.Deny})
		}
	}
	return s
}
