package decision

import (
	"cmp"
	"maps"
	"slices"
)

// span is a subtree. Nodes are numbered depth first, so a node is first and its
// descendants follow it, up to but not including end.
type span struct{ first, end int32 }

func (s span) holds(position int32) bool { return s.first <= position && position < s.end }

// node is a group in its place.
type node struct {
	span
	Group
	parent *node
	// rules and reach are used in the tree of people's groups only.
	rules ruleSet
	reach [2]reach
}

// tree is one of the three trees of groups.
type tree struct {
	kind   Kind
	byID   map[GroupID]*node
	byName map[string]*node
	// size counts the positions: the groups, and the leaves of single doors or keys.
	size int
}

// newTree leaves room for some leaves right after each group, and at the start.
func newTree(kind Kind, groups *table[GroupID, Group], leaves map[GroupID]int32) (tree, error) {
	t := tree{kind: kind, byID: make(map[GroupID]*node, groups.size), byName: make(map[string]*node, groups.size)}
	children := make(map[GroupID][]*node)
	for group := range groups.all() {
		if first := t.byName[group.Name]; first != nil {
			return t, clash(t.ref(group.ID), t.ref(first.ID), phrasef("the name %q", group.Name))
		}
		if group.Parent != 0 && !groups.has(group.Parent) {
			return t, dangling(t.ref(group.ID), t.ref(group.Parent))
		}
		n := &node{Group: group}
		t.byID[group.ID], t.byName[group.Name] = n, n
		children[group.Parent] = append(children[group.Parent], n)
	}
	t.size = int(place(children, leaves, nil, 0, 0))
	for _, n := range t.byID {
		if n.end == 0 {
			return t, t.cycle(groups)
		}
	}
	return t, nil
}

func (t *tree) parentsFirst() []*node {
	return slices.SortedFunc(maps.Values(t.byID), func(a, b *node) int { return cmp.Compare(a.first, b.first) })
}

// place numbers the descendants of a node from next on, and returns the first
// number that is still free.
func place(children map[GroupID][]*node, leaves map[GroupID]int32, parent *node, id GroupID, next int32) int32 {
	next += leaves[id]
	for _, n := range children[id] {
		n.parent, n.first = parent, next
		n.end = place(children, leaves, n, n.ID, next+1)
		next = n.end
	}
	return next
}

// cycle names a group that is its own ancestor. Any group that no root leads to
// is on a cycle or below one.
func (t *tree) cycle(groups *table[GroupID, Group]) error {
	var n *node
	for group := range groups.all() {
		if n = t.byID[group.ID]; n.end == 0 {
			break
		}
	}
	for seen := map[*node]bool{}; !seen[n]; n = t.byID[n.Parent] {
		seen[n] = true
	}
	err := wordedErrorf("%q is its own ancestor, through its parent %q (give a group of this cycle another parent)",
		n.Name, t.byID[n.Parent].Name)
	return &RecordError{Ref: t.ref(n.ID), Other: t.ref(n.Parent), Err: err}
}

func (t *tree) ref(id GroupID) Ref { return NumberRef(t.kind, id) }

// spans returns the subtrees of the groups that a record refers to.
func (t *tree) spans(ids []GroupID, from Ref) ([]span, error) {
	spans := make([]span, len(ids))
	for i, id := range ids {
		n := t.byID[id]
		if n == nil {
			return nil, dangling(from, t.ref(id))
		}
		spans[i] = n.span
	}
	return spans, nil
}
