package analysis

import (
	"encoding/binary"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// object is what a rule is about: a group of doors or keys or, if that is zero,
// one door or key.
type object struct {
	tree  decision.Kind
	group decision.GroupID
	Target
}

func objectOf(rule decision.Rule) object {
	if rule.AboutKeys() {
		return object{decision.KindKeyGroup, rule.KeyGroup, Target{Key: rule.Key}}
	}
	return object{decision.KindDoorGroup, rule.DoorGroup, Target{Door: rule.Door}}
}

func groupObject(tree decision.Kind, id decision.GroupID) object {
	return object{tree: tree, group: id}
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

// requirementsOf returns what a door or key in these groups requires.
func requirementsOf(e *decision.Engine, tree decision.Kind, groups []decision.GroupID) decision.Requirements {
	var ids []decision.QualificationID
	for _, id := range withAncestors(e, tree, groups...) {
		group, _ := e.Group(tree, id)
		ids = append(ids, group.Requires.IDs()...)
	}
	return decision.Require(ids...)
}

// requiredBy returns the qualifications that any group of the policies requires.
func requiredBy(engines ...*decision.Engine) map[decision.QualificationID]bool {
	required := map[decision.QualificationID]bool{}
	for _, e := range engines {
		for _, tree := range []decision.Kind{decision.KindDoorGroup, decision.KindKeyGroup} {
			for group := range e.Groups(tree) {
				for _, id := range group.Requires.IDs() {
					required[id] = true
				}
			}
		}
	}
	return required
}

// withoutRequirements returns the groups of a tree, as if they required nothing.
func withoutRequirements(e *decision.Engine, tree decision.Kind) (groups []decision.Group) {
	for group := range e.Groups(tree) {
		group.Requires = decision.Requirements{}
		groups = append(groups, group)
	}
	return groups
}
