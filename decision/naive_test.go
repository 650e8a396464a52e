package decision_test

import (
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

func (n naive) exists(rule d.Rule) bool {
	if rule.Schedule == 0 {
		return true
	}
	if !n.at.Trusted {
		return rule.Effect == d.Deny
	}
	s := n.Schedules[slices.IndexFunc(n.Schedules, func(s d.Schedule) bool { return s.ID == rule.Schedule })]
	now := n.at.Wall.In(n.zone)
	today := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC)
	return slices.ContainsFunc(s.Weekly, func(p d.Period) bool {
		startsOn := func(day time.Time) bool {
			return slices.Contains(p.Days, day.Weekday()) && !slices.Contains(s.Except, date(day.Format(time.DateOnly)))
		}
		clock, from, to := now.Format("15:04"), p.From.String(), p.To.String()
		if from < to {
			return startsOn(today) && from <= clock && clock < to
		}
		return startsOn(today) && from <= clock || startsOn(today.AddDate(0, 0, -1)) && clock < to
	})
}

func (n naive) inGoodStanding(p d.Person) bool {
	if p.ValidFrom.IsZero() && p.ValidUntil.IsZero() {
		return !p.Disabled
	}
	today := n.at.Wall.In(n.zone).Format(time.DateOnly)
	return !p.Disabled && !n.at.Wall.IsZero() && p.ValidFrom.String() <= today && (p.ValidUntil.IsZero() || today <= p.ValidUntil.String())
}

func (n naive) lockedOut(p d.Person, key bool, areas []d.GroupID) bool {
	return slices.ContainsFunc(n.Lockdowns, func(l d.Lockdown) bool {
		covers := l.DoorGroup == 0 || !key && slices.Contains(withAncestors(n.DoorGroups, areas), l.DoorGroup)
		exempt := slices.ContainsFunc(withAncestors(n.Groups, p.Groups), func(id d.GroupID) bool {
			return slices.Contains(l.Exempt, id) || slices.Contains(n.Site.LockdownExempt, id)
		})
		return l.Active && covers && !exempt
	})
}

// said is the set of effects that some rules have.
type said struct{ allow, deny bool }

func (s said) and(other said) said { return said{s.allow || other.allow, s.deny || other.deny} }
func (s said) permits() bool       { return s.allow && !s.deny }

// grants judges a door, or a key, that is in the given groups.
func (n naive) grants(p d.Person, key bool, areas []d.GroupID) bool {
	if !n.inGoodStanding(p) || n.lockedOut(p, key, areas) {
		return false
	}
	tree := n.DoorGroups
	if key {
		tree = n.KeyGroups
	}
	// Group 0 stands for the person's own rules.
	direct := append([]d.GroupID{0}, p.Groups...)
	inherited := slices.DeleteFunc(withAncestors(n.Groups, p.Groups), func(id d.GroupID) bool { return slices.Contains(direct, id) })
	says := func(groups, areas []d.GroupID) (all said) {
		for _, group := range groups {
			for _, area := range areas {
				for _, node := range upwards(tree, area) {
					here := n.onNode(p.ID, group, key, node)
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

func (n naive) onNode(person d.PersonID, group d.GroupID, key bool, node d.GroupID) (s said) {
	for _, rule := range n.Rules {
		about := !key && rule.DoorGroup == node || key && rule.KeyGroup == node
		if about && rule.Group == group && (group != 0 || rule.Person == person) && n.exists(rule) {
			s = s.and(said{rule.Effect == d.Allow, rule.Effect == d.Deny})
		}
	}
	return s
}
