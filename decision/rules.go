package decision

import (
	"cmp"
	"slices"
)

// side says which tree a rule is about. The same code serves both.
type side int

const (
	doorSide side = iota
	keySide
)

// ruleSet holds the rules of one group or person, for each side.
type ruleSet [2]ruleList

// ruleList is sorted by position in the tree and, on one node, has the denies
// last. So walking from a rule to the ones that enclose it meets them in the
// order in which they count.
type ruleList []compiledRule

type compiledRule struct {
	span
	// outer is the index of the next rule on the way to the root, or -1.
	outer int32
	deny  bool
	id    RuleID
	when  *ruleTime // nil means always
}

// ruleTime says when a rule exists.
type ruleTime struct {
	validity Validity
	hours    *compiledSchedule // nil means at all hours
}

func (c *catalogue) compileRules() error {
	c.ownRules = map[PersonID]*ruleSet{}
	for rule := range c.rules.all() {
		if err := c.compileRule(rule); err != nil {
			return err
		}
	}
	for _, group := range c.groupTree.byID {
		group.rules.link()
	}
	for _, set := range c.ownRules {
		set.link()
	}
	c.compileReach()
	return nil
}

func (c *catalogue) compileRule(rule Rule) error {
	s, targets := c.placesOf(rule)
	group, hours := c.groupTree.byID[rule.Group], c.compiledSchedules[rule.Schedule]
	var set *ruleSet
	switch {
	case targets == nil:
		return dangling(rule.ref(), rule.Target())
	case rule.Schedule != 0 && hours == nil:
		return dangling(rule.ref(), NumberRef(KindSchedule, rule.Schedule))
	case rule.Person != 0:
		if set = c.ownRules[rule.Person]; set == nil {
			set = &ruleSet{}
			c.ownRules[rule.Person] = set
		}
	case group == nil:
		return dangling(rule.ref(), c.groupTree.ref(rule.Group))
	default:
		set = &group.rules
	}
	var when *ruleTime
	if hours != nil || !rule.Validity().IsZero() {
		when = &ruleTime{rule.Validity(), hours}
	}
	for _, target := range targets {
		set[s] = append(set[s], compiledRule{span: target, deny: rule.Effect == Deny, id: rule.ID, when: when})
	}
	return nil
}

// placesOf returns what a rule covers in its tree, or nil if that does not exist.
func (c *catalogue) placesOf(rule Rule) (side, []span) {
	switch doors, keys := c.doorTree.byID[rule.DoorGroup], c.keyTree.byID[rule.KeyGroup]; {
	case doors != nil:
		return doorSide, []span{doors.span}
	case keys != nil:
		return keySide, []span{keys.span}
	case rule.Key != "":
		return keySide, c.keyTargets.byID[rule.Key]
	default:
		return doorSide, c.doorTargets.byID[rule.Door]
	}
}

func (s *ruleSet) link() {
	for _, list := range s {
		slices.SortFunc(list, func(a, b compiledRule) int {
			return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.weight(), b.weight()), cmp.Compare(b.id, a.id))
		})
		for i := range list {
			list[i].outer = list.enclosing(int32(i-1), list[i].first)
		}
	}
}

func (r *compiledRule) weight() weight {
	if r.deny {
		return inheritedDeny
	}
	return inheritedAllow
}

// enclosing walks outwards from index i to a rule that covers the position.
func (l ruleList) enclosing(i, position int32) int32 {
	for i >= 0 && l[i].end <= position {
		i = l[i].outer
	}
	return i
}

// nearest returns the index of the first rule on the way from a position to
// the root, or -1.
func (l ruleList) nearest(position int32) int32 {
	low, high := 0, len(l)
	for low < high {
		if middle := int(uint(low+high) / 2); l[middle].first <= position {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return l.enclosing(int32(low-1), position)
}
