package analysis

import (
	"encoding/binary"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// targetGroup is a door group or a key group.
type targetGroup struct {
	tree decision.Kind
	id   decision.GroupID
}

func targetGroupOf(rule decision.Rule) targetGroup {
	if rule.KeyGroup != 0 {
		return targetGroup{decision.KindKeyGroup, rule.KeyGroup}
	}
	return targetGroup{decision.KindDoorGroup, rule.DoorGroup}
}

// withAncestors returns the groups with all their ancestors, each once.
func withAncestors(e *decision.Engine, tree decision.Kind, groups ...decision.GroupID) (all []decision.GroupID) {
	for _, id := range groups {
		for id != 0 && !slices.Contains(all, id) {
			group, _ := e.Group(tree, id)
			all, id = append(all, id), group.Parent
		}
	}
	return all
}

// parentsFirst returns the groups of a tree, each after its ancestors.
func parentsFirst(e *decision.Engine, tree decision.Kind) []decision.GroupID {
	children := childrenOf(e, tree)
	order := children[0]
	for i := 0; i < len(order); i++ {
		order = append(order, children[order[i]]...)
	}
	return order
}

func childrenOf(e *decision.Engine, tree decision.Kind) map[decision.GroupID][]decision.GroupID {
	children := map[decision.GroupID][]decision.GroupID{}
	for group := range e.Groups(tree) {
		children[group.Parent] = append(children[group.Parent], group.ID)
	}
	return children
}

// groupsKey returns a list of groups as the key of a map.
func groupsKey(groups []decision.GroupID) string {
	key := make([]byte, 0, 32)
	for _, id := range groups {
		key = binary.AppendVarint(key, int64(id))
	}
	return string(key)
}

// classifier sorts people into classes that some rules cannot tell apart, so
// that one person can be checked for the whole class. Hardly any two people of a
// large site are in the same groups, but the rules about a few doors name few groups.
type classifier struct {
	policy *decision.Engine
	// groups and people are those that the rules, or a lockdown's exemptions, name.
	groups map[decision.GroupID]bool
	people map[decision.PersonID]bool
	// substitutes caches [classifier.substitute].
	substitutes map[decision.GroupID]decision.GroupID
	// firstBelow holds, for a named group, the substitute of the unnamed ones below it.
	firstBelow map[decision.GroupID]decision.GroupID
}

// newClassifier takes the tree of groups and the lockdowns from the policy.
func newClassifier(policy *decision.Engine, rules []decision.Rule) *classifier {
	c := &classifier{
		policy: policy, groups: map[decision.GroupID]bool{}, people: map[decision.PersonID]bool{},
		substitutes: map[decision.GroupID]decision.GroupID{}, firstBelow: map[decision.GroupID]decision.GroupID{},
	}
	for _, rule := range rules {
		c.groups[rule.Group], c.people[rule.Person] = true, true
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

// class is what a [classifier]'s rules can see of a person's id and groups.
type class struct {
	// person is zero unless a rule names them.
	person decision.PersonID
	groups string
}

func (c *classifier) classOf(person decision.PersonID, groups []decision.GroupID) class {
	if !c.people[person] {
		person = 0
	}
	return class{person, groupsKey(c.reduce(groups))}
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
