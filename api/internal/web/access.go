package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// A tree of more groups than this is drawn folded.
const maxUnfolded = 40

var accessAccess = either(can(authz.View, authz.Rules), can(authz.View, authz.People), can(authz.View, authz.Doors), can(authz.View, authz.Keys))

func (a *app) accessRoutes() []route {
	routes := []route{{"GET /access", accessAccess, firstTab(accessTabs)}}
	for _, kind := range []treeKind{peopleTree, doorTree, keyTree} {
		routes = append(routes,
			route{"GET " + kind.Path, can(authz.View, kind.Function), func(c *call) (reply, error) { return a.explore(c, kind) }},
			route{"GET " + kind.Path + "/group", mayEdit(kind.Function), func(c *call) (reply, error) { return a.groupForm(c, kind) }},
			route{"POST " + kind.Path + "/group", mayEdit(kind.Function), a.editing(func(c *call) (proposal, error) { return a.saveGroup(c, kind) })})
		routes = append(routes, a.removing(kind.Path+"/group/delete", kind.Function, func(c *call) (removal, error) { return a.removeGroup(c, kind) })...)
	}
	return slices.Concat(routes, a.ruleRoutes(), a.doorAndKeyRoutes(), a.scheduleRoutes(), a.calendarRoutes(), a.qualificationRoutes(), a.insightRoutes(), a.mergeRoutes())
}

// accessTabs lists the pages of Access that a principal may see.
func accessTabs(who authz.Principal) []section {
	rules, people := can(authz.View, authz.Rules), can(authz.View, authz.People)
	return allowed(who, []section{
		{Path: "/access/rules", Label: locale.T("Rules"), access: rules},
		{Path: peopleTree.Path, Label: locale.T("Groups"), access: people},
		{Path: doorTree.Path, Label: locale.T("Doors"), access: can(authz.View, authz.Doors)},
		{Path: keyTree.Path, Label: locale.T("Keys"), access: can(authz.View, authz.Keys)},
		{Path: "/access/schedules", Label: locale.T("Schedules"), access: rules},
		{Path: "/access/qualifications", Label: locale.T("Qualifications"), access: rules},
		{Path: "/access/check", Label: locale.T("tab|Check"), access: people},
		{Path: "/access/findings", Label: locale.T("Findings"), access: rules},
		{Path: "/access/site", Label: locale.T("Site"), access: rules},
	})
}

func allowed(who authz.Principal, tabs []section) []section {
	return slices.DeleteFunc(tabs, func(s section) bool { return !s.access.allows(who) })
}

// firstTab makes the handler of a section's own path.
func firstTab(tabs func(authz.Principal) []section) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		if tabs := tabs(c.who); len(tabs) > 0 {
			return redirect{path: tabs[0].Path}, nil
		}
		return nil, errNotAllowed
	}
}

// explorer is a tree, and what lies in the chosen group or, without one, in all.
type explorer struct {
	tree
	Chosen *branch
	// Rules are those that name the chosen group or one above it.
	Rules []admin.Rule
	// Requires names the qualifications that the chosen group, or one above it, requires.
	Requires []string
	// Of the lists of members, only that of the tree's kind is filled.
	People    []admin.Person
	Doors     []admin.Door
	Keys      []admin.Key
	Conflicts []decision.KeyConflict
	Total     int
	Pager     pager
}

// ID is that of the chosen group, or zero.
func (e explorer) ID() decision.GroupID { return cmp.Or(e.Chosen, &branch{}).ID }

func (a *app) explore(c *call, kind treeKind) (reply, error) {
	id := number[decision.GroupID](c, "group")
	t, err := a.tree(c, kind)
	if err := cmp.Or(c.err, err); err != nil {
		return nil, err
	}
	e := explorer{tree: t, Chosen: t.byID[id]}
	for _, b := range t.All {
		b.Link, b.Open, b.Current = link(kind.Path, "group", b.ID), len(t.All) <= maxUnfolded, b.ID == id
	}
	if id != 0 {
		if e.Chosen == nil {
			return nil, errkind.Errorf(errkind.ErrNotFound, "there is no %s %d", kind.Words.Noun, id)
		}
		if e.Requires, err = a.requiredNames(c, t, e.Chosen); err != nil {
			return nil, err
		}
		for _, b := range slices.Backward(append(t.Above(id), e.Chosen)) {
			rules, err := a.Admin.Rules(c.ctx, c.who, kind.rulesOf(b.ID))
			if err := unlessHidden(err); err != nil {
				return nil, err
			}
			b.Open, e.Rules = true, append(e.Rules, rules.Items...)
		}
	}
	err = a.listMembers(c, &e)
	e.Pager = c.pager(e.Total)
	return page{"access-tree", e}, cmp.Or(c.err, err)
}

func (k treeKind) rulesOf(id decision.GroupID) admin.RuleQuery {
	query := admin.RuleQuery{Window: admin.Everything()}
	switch k {
	case doorTree:
		query.DoorGroup = id
	case keyTree:
		query.KeyGroup = id
	default:
		query.Group = id
	}
	return query
}

func (a *app) listMembers(c *call, e *explorer) error {
	switch window, search := c.window(), c.text("q"); e.treeKind {
	case doorTree:
		found, err := a.Admin.Doors(c.ctx, c.who, admin.DoorQuery{Window: window, Search: search, Group: e.ID(), ByName: true})
		e.Doors, e.Total = found.Items, found.Total
		return err
	case keyTree:
		found, err := a.Admin.Keys(c.ctx, c.who.WithoutOwnKeys(), admin.KeyQuery{Window: window, Search: search, Group: e.ID(), InPolicy: true})
		conflicts, conflictsErr := a.Admin.Conflicts(c.ctx, c.who)
		e.Keys, e.Total, e.Conflicts = found.Items, found.Total, conflicts
		return errors.Join(err, conflictsErr)
	default:
		found, err := a.Admin.People(c.ctx, c.who, admin.PeopleQuery{Window: window, Search: search, Group: e.ID(), ByName: true})
		e.People, e.Total = found.Items, found.Total
		return err
	}
}

type groupForm struct {
	tree
	Group        decision.Group
	Stamp        etag.Tag
	Requirements []checkbox
	// People are the groups that could look after a key group.
	People tree
}

// Parents lists the groups that may hold this one: all but itself and those below it.
func (f groupForm) Parents() []*branch {
	own := f.byID[f.Group.ID]
	return slices.DeleteFunc(slices.Clone(f.All), func(b *branch) bool { return b == own || slices.Contains(f.Above(b.ID), own) })
}

// stored finds the record that the field "id" names. Without an id it is the zero record.
func stored[ID ~int64, R any](c *call, find func(context.Context, authz.Principal, ID) (R, error)) (record R, err error) {
	id := number[ID](c, "id")
	if c.err != nil || id == 0 {
		return record, c.err
	}
	return find(c.ctx, c.who, id)
}

func (a *app) storedGroup(c *call, kind treeKind) (decision.Group, error) {
	return stored(c, func(ctx context.Context, who authz.Principal, id decision.GroupID) (decision.Group, error) {
		return a.Admin.Group(ctx, who, kind.Kind, id)
	})
}

func (a *app) groupForm(c *call, kind treeKind) (reply, error) {
	group, err := a.storedGroup(c, kind)
	t, treeErr := a.tree(c, kind)
	boxes, boxesErr := a.requirementBoxes(c, kind, group)
	people, peopleErr := a.tree(c, peopleTree)
	form := groupForm{t, group, etag.Of(group), boxes, people}
	if group.ID == 0 {
		form.Group.Parent = number[decision.GroupID](c, "parent")
	}
	return page{"access-group", form}, cmp.Or(err, treeErr, boxesErr, peopleErr, c.err)
}

func (a *app) saveGroup(c *call, kind treeKind) (proposal, error) {
	was, err := a.storedGroup(c, kind)
	tree := schema.TreeOf(kind.Kind)
	group, patch := readRecord(c, tree, "parent")
	return proposal{
		edit: admin.Save(tree, was.ID, patch), done: done("Saved %s.", group.Name),
		open: func(id int64) string { return link(kind.Path, "group", cmp.Or(id, int64(was.ID))) },
	}, err
}

func (a *app) removeGroup(c *call, kind treeKind) (removal, error) {
	group, err := a.storedGroup(c, kind)
	return removal{
		proposal{edit: admin.Delete(schema.TreeOf(kind.Kind), group.ID), done: done("Deleted %s.", group.Name).to(link(kind.Path, "group", group.Parent))},
		fmt.Sprintf(c.Lookup(kind.Words.deleteQuestion), group.Name), c.T("The rules that name it go with it."), etag.Of(group),
	}, err
}
