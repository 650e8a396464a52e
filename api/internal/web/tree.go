package web

import (
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// treeKind is one of the three trees of groups, and how the pages speak of it.
type treeKind struct {
	Kind     decision.Kind
	Function authz.Function
	// Path is its page, and Icon that of the groups' members.
	Path, Icon string
	Words      *treeWords
}

var (
	peopleTree = treeKind{decision.KindGroup, authz.People, "/access/groups", "people", peopleWords}
	doorTree   = treeKind{decision.KindDoorGroup, authz.Doors, "/access/doors", "door", doorWords}
	keyTree    = treeKind{decision.KindKeyGroup, authz.Keys, "/access/keys", "key", keyWords}
)

// PickPath is the source of a picker of its groups.
func (k treeKind) PickPath() string {
	return "/pick/" + strings.ReplaceAll(string(k.Kind), "_", "-") + "s"
}

// tree is the groups of one kind that the viewer may see, which may be none.
type tree struct {
	treeKind
	Roots []*branch
	// All has each group before those below it, and siblings in order of name.
	All  []*branch
	byID map[decision.GroupID]*branch
}

type branch struct {
	decision.Group
	Children []*branch
	Depth    int
	// Link, Open and Current are for the page that draws the tree.
	Link          string
	Open, Current bool
}

// Indented is the name for an <option>.
func (b *branch) Indented() string { return strings.Repeat("\u2003", min(b.Depth, 8)) + b.Name }

func (a *app) tree(c *call, kind treeKind) (tree, error) {
	groups, err := a.Admin.Groups(c.ctx, c.who, kind.Kind)
	sortGroups(c.Locale, groups)
	t := tree{treeKind: kind, byID: make(map[decision.GroupID]*branch, len(groups))}
	for _, g := range groups {
		t.byID[g.ID] = &branch{Group: g}
	}
	for _, g := range groups {
		siblings := &t.Roots
		if parent := t.byID[g.Parent]; parent != nil {
			siblings = &parent.Children
		}
		*siblings = append(*siblings, t.byID[g.ID])
	}
	t.list(t.Roots, 0)
	return t, unlessHidden(err)
}

func sortGroups(l *locale.Locale, groups []decision.Group) {
	search.SortIn(l, groups, func(g decision.Group) string { return g.Name })
}

func (t *tree) list(branches []*branch, depth int) {
	for _, b := range branches {
		b.Depth = depth
		t.All = append(t.All, b)
		t.list(b.Children, depth+1)
	}
}

// Named returns those of the groups that the viewer may see.
func (t tree) Named(ids []decision.GroupID) []*branch {
	var found []*branch
	for _, id := range ids {
		if b := t.byID[id]; b != nil {
			found = append(found, b)
		}
	}
	return found
}

// Above returns a group's ancestors, from the top down.
func (t tree) Above(id decision.GroupID) []*branch {
	var above []*branch
	for b := t.byID[id]; b != nil && t.byID[b.Parent] != nil; b = t.byID[b.Parent] {
		above = append(above, t.byID[b.Parent])
	}
	slices.Reverse(above)
	return above
}

// Picker is a field for any number of the tree's groups, starting with these.
func (t tree) Picker(name, label string, ids []decision.GroupID) picker {
	var chosen []choice
	for _, b := range t.Named(ids) {
		chosen = append(chosen, t.choice(b))
	}
	return picker{Name: name, Label: label, Source: t.PickPath(), Placeholder: t.Words.Add}.Many(chosen)
}

func (t tree) choice(b *branch) choice {
	var path []string
	for _, above := range t.Above(b.ID) {
		path = append(path, above.Name)
	}
	return choice{strconv.FormatInt(int64(b.ID), 10), b.Name, strings.Join(path, " › ")}
}

func (a *app) pickFromTree(kind treeKind) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		t, err := a.tree(c, kind)
		query := search.NewQuery(c.text("q"))
		found := slices.DeleteFunc(t.All, func(b *branch) bool { return !query.Matches(b.Name) })
		// A short name must not be crowded out by the longer ones that contain it.
		if i := slices.IndexFunc(found, func(b *branch) bool { return query.Spells(b.Name) }); i > 0 {
			found[0], found[i] = found[i], found[0]
		}
		return choicesOf(c, admin.Page[*branch]{Items: found[:min(len(found), maxChoices)], Total: len(found)}, t.choice), err
	}
}

// onlyGroup is for a new record's form: the group that the address names, if any.
func onlyGroup(c *call) []decision.GroupID { return numbers[decision.GroupID](c, "group") }
