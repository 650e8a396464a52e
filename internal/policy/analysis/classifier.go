package analysis

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// classifier sorts people into classes that some rules cannot tell apart, so
// that one person can be checked for the whole class. Hardly any two people of a
// large site are in the same groups, but the rules about a few doors name few groups.
type classifier struct {
	policy *decision.Engine
	now    time.Time
	// groups and people are those that the rules, or a lockdown's exemptions, name.
	groups map[decision.GroupID]bool
	people map[decision.PersonID]bool
	// groupEdges and ownEdges hold the instants at which those rules start and end.
	groupEdges map[decision.GroupID][]time.Time
	ownEdges   map[decision.PersonID][]time.Time
	// substitutes caches [classifier.substitute].
	substitutes map[decision.GroupID]decision.GroupID
	// firstBelow holds, for a named group, the substitute of the unnamed ones below it.
	firstBelow map[decision.GroupID]decision.GroupID
}

// newClassifier takes the tree of groups and the lockdowns from the policy.
func newClassifier(policy *decision.Engine, rules []decision.Rule, now time.Time) *classifier {
	c := &classifier{
		policy: policy, now: now, groups: map[decision.GroupID]bool{}, people: map[decision.PersonID]bool{},
		groupEdges: map[decision.GroupID][]time.Time{}, ownEdges: map[decision.PersonID][]time.Time{},
		substitutes: map[decision.GroupID]decision.GroupID{}, firstBelow: map[decision.GroupID]decision.GroupID{},
	}
	for _, rule := range rules {
		c.groups[rule.Group], c.people[rule.Person] = true, true
		switch v := rule.Validity(); {
		case v.IsZero() || hasEnded(policy, v, now):
		case rule.Person != 0:
			c.ownEdges[rule.Person] = appendEdges(c.ownEdges[rule.Person], policy, v)
		default:
			c.groupEdges[rule.Group] = appendEdges(c.groupEdges[rule.Group], policy, v)
		}
	}
	for _, id := range exemptGroups(policy) {
		c.groups[id] = true
	}
	return c
}

// exemptGroups returns the groups that are exempt from a lockdown in force.
func exemptGroups(e *decision.Engine) (groups []decision.GroupID) {
	for lockdown := range e.Lockdowns() {
		if lockdown.Active {
			groups = slices.Concat(groups, lockdown.Exempt, e.Site().LockdownExempt)
		}
	}
	return groups
}

// class is what a [classifier]'s rules can see of a person's id, groups and memberships.
type class struct {
	// person is zero unless a rule names them.
	person              decision.PersonID
	groups, memberships string
}

func (c *classifier) classOf(p decision.Person) class {
	class := class{groups: groupsKey(c.reduce(p.Groups))}
	if c.people[p.ID] {
		class.person = p.ID
	}
	for _, m := range p.Memberships {
		if c.matters(m) {
			class.memberships += fmt.Sprintln(c.substitute(m.Group), c.remainder(m.Validity()))
		}
	}
	return class
}

func (c *classifier) matters(m decision.Membership) bool {
	return c.substitute(m.Group) != 0 && !hasEnded(c.policy, m.Validity(), c.now)
}

// remainder drops a start that has passed, which would only tell people apart.
func (c *classifier) remainder(v decision.Validity) decision.Validity {
	if c.policy.PhaseOf(v, decision.At(c.now)) != decision.NotStarted {
		v.From = decision.Bound{}
	}
	return v
}

// appendEdges appends the instants at which a person's memberships, and the rules
// that may apply to them, start and end.
func (c *classifier) appendEdges(edges []time.Time, p decision.Person) []time.Time {
	edges = append(edges, c.ownEdges[p.ID]...)
	for _, m := range p.Memberships {
		if c.matters(m) {
			edges = appendEdges(edges, c.policy, m.Validity())
		}
	}
	if len(c.groupEdges) > 0 {
		for _, id := range withAncestors(c.policy, decision.KindGroup, p.GroupsWhere(c.matters)...) {
			edges = append(edges, c.groupEdges[id]...)
		}
	}
	return edges
}

// reduce returns a list of groups whose members get the same from the rules.
func (c *classifier) reduce(groups []decision.GroupID) []decision.GroupID {
	reduced := make([]decision.GroupID, 0, len(groups))
	for _, id := range groups {
		if substitute := c.substitute(id); substitute != 0 {
			reduced = append(reduced, substitute)
		}
	}
	return sortedSet(reduced)
}

// substitute returns a named group as it is. Any other only inherits, so one
// stands for all that have the same nearest named ancestor, and zero for those
// that have none.
func (c *classifier) substitute(id decision.GroupID) decision.GroupID {
	substitute, known := c.substitutes[id]
	if known {
		return substitute
	}
	named := id
	for named != 0 && !c.groups[named] {
		group, _ := c.policy.Group(decision.KindGroup, named)
		named = group.Parent
	}
	if substitute = named; named != 0 && named != id {
		if c.firstBelow[named] == 0 {
			c.firstBelow[named] = id
		}
		substitute = c.firstBelow[named]
	}
	c.substitutes[id] = substitute
	return substitute
}
