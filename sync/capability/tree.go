package capability

import (
	"fmt"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// spareIDs gives out the highest ids that no record has.
type spareIDs[ID ~int64] struct {
	taken map[ID]bool
	last  ID
}

func newSpareIDs[R any, ID ~int64](records []R, id func(R) ID) spareIDs[ID] {
	s := spareIDs[ID]{taken: map[ID]bool{}, last: decision.MaxID + 1}
	for _, r := range records {
		s.taken[id(r)] = true
	}
	return s
}

func (s *spareIDs[ID]) next() ID {
	s.last--
	for s.taken[s.last] {
		s.last--
	}
	return s.last
}

// tree is one of a draft's three trees of groups.
type tree struct {
	kind   decision.Kind
	groups *[]decision.Group
	byID   map[decision.GroupID]decision.Group
	ids    spareIDs[decision.GroupID]
	// members points to the groups of each door or key.
	members   map[decision.Ref]*[]decision.GroupID
	subgroups map[subgroupKey]decision.GroupID
}

// subgroupKey names an added group: that of one door or key or, with a zero
// member, that of all which are refused to everyone.
type subgroupKey struct {
	parent decision.GroupID
	member decision.Ref
}

func newTree(kind decision.Kind, groups *[]decision.Group) *tree {
	t := &tree{
		kind: kind, groups: groups, byID: map[decision.GroupID]decision.Group{},
		ids:     newSpareIDs(*groups, func(g decision.Group) decision.GroupID { return g.ID }),
		members: map[decision.Ref]*[]decision.GroupID{}, subgroups: map[subgroupKey]decision.GroupID{},
	}
	for _, g := range *groups {
		t.byID[g.ID] = g
	}
	return t
}

func (t *tree) sortedMembers() []decision.Ref {
	return slices.SortedFunc(maps.Keys(t.members), compareRefs)
}

// path returns a group and its ancestors. It ends even if a damaged policy has a cycle.
func (t *tree) path(id decision.GroupID) (path []decision.GroupID) {
	for ; id != 0 && len(path) <= len(t.byID); id = t.byID[id].Parent {
		path = append(path, id)
	}
	return path
}

// add makes a group that is named after another. The name shows in refusals.
func (t *tree) add(parent, namesake decision.GroupID) decision.GroupID {
	g := decision.Group{ID: t.ids.next(), Parent: parent}
	g.Name = fmt.Sprintf("%.30s (until gateway upgrade, %d)", t.byID[namesake].Name, decision.MaxID+1-g.ID)
	*t.groups, t.byID[g.ID] = append(*t.groups, g), g
	return g.ID
}

// subgroup finds or adds a member's group below parent. That may be parent itself.
func (t *tree) subgroup(parent decision.GroupID, member decision.Ref) (id decision.GroupID, added bool) {
	if id, exists := t.subgroups[subgroupKey{parent, member}]; exists {
		return id, false
	}
	id = t.add(parent, parent)
	t.subgroups[subgroupKey{parent, member}], t.subgroups[subgroupKey{id, member}] = id, id
	return id, true
}

// targetOf returns the group of this tree that a rule is about, or zero.
func (t *tree) targetOf(rule decision.Rule) decision.GroupID {
	if t.kind == decision.KindKeyGroup {
		return rule.KeyGroup
	}
	return rule.DoorGroup
}

// aim returns a rule about a group of this tree.
func (t *tree) aim(rule decision.Rule, group decision.GroupID) decision.Rule {
	if t.kind == decision.KindKeyGroup {
		rule.KeyGroup = group
	} else {
		rule.DoorGroup = group
	}
	return rule
}
