package web

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) qualificationRoutes() []route {
	return append(a.removing("/access/qualification/delete", authz.Rules, a.removeQualification),
		route{"GET /access/qualifications", can(authz.View, authz.Rules), a.qualificationList},
		route{"GET /access/qualification/holders", can(authz.View, authz.People), a.holders},
		route{"GET /access/qualification", mayEdit(authz.Rules), a.qualificationForm},
		route{"POST /access/qualification", mayEdit(authz.Rules), a.editing(a.saveQualification)},
	)
}

// qualifications lists them in order of name.
func (a *app) qualifications(c *call) ([]decision.Qualification, error) {
	all, err := a.Admin.Qualifications(c.ctx, c.who)
	search.SortIn(c.Locale, all, func(q decision.Qualification) string { return q.Name })
	return all, unlessHidden(err)
}

// checkbox is one of several records that a form offers under one name.
type checkbox struct {
	ID      int64
	Name    string
	Checked bool
}

// requirementBoxes offers the qualifications that a group of doors or keys can require.
func (a *app) requirementBoxes(c *call, kind treeKind, group decision.Group) (boxes []checkbox, _ error) {
	if kind == peopleTree {
		return nil, nil
	}
	all, err := a.qualifications(c)
	for _, q := range all {
		boxes = append(boxes, checkbox{int64(q.ID), q.Name, slices.Contains(group.Requires.IDs(), q.ID)})
	}
	return boxes, err
}

// requiredNames names what a group requires, itself or through those above it.
func (a *app) requiredNames(c *call, t tree, group *branch) (names []string, _ error) {
	var ids []decision.QualificationID
	for _, b := range append(t.Above(group.ID), group) {
		ids = append(ids, b.Requires.IDs()...)
	}
	all, err := a.qualifications(c)
	for _, q := range all {
		if slices.Contains(ids, q.ID) {
			names = append(names, q.Name)
		}
	}
	return names, err
}

type qualificationRow struct {
	decision.Qualification
	// RequiredBy links to the groups that the viewer may see.
	RequiredBy []*branch
}

func (a *app) qualificationList(c *call) (reply, error) {
	all, err := a.qualifications(c)
	doors, doorsErr := a.tree(c, doorTree)
	keys, keysErr := a.tree(c, keyTree)
	var rows []qualificationRow
	for _, q := range all {
		row := qualificationRow{Qualification: q}
		for _, t := range []tree{doors, keys} {
			for _, b := range t.All {
				if slices.Contains(b.Requires.IDs(), q.ID) {
					b.Link, row.RequiredBy = link(t.Path, "group", b.ID), append(row.RequiredBy, b)
				}
			}
		}
		rows = append(rows, row)
	}
	return page{"access-qualifications", rows}, cmp.Or(err, doorsErr, keysErr)
}

type holdersPage struct {
	Name    string
	Holders admin.Page[admin.Holder]
	Pager   pager
}

func (a *app) holders(c *call) (reply, error) {
	id := number[decision.QualificationID](c, "id")
	found, err := a.Admin.Holders(c.ctx, c.who, id, c.window())
	all, allErr := a.qualifications(c)
	p := holdersPage{Holders: found, Pager: c.pager(found.Total)}
	if i := slices.IndexFunc(all, func(q decision.Qualification) bool { return q.ID == id }); i >= 0 {
		p.Name = all[i].Name
	}
	return page{"access-holders", p}, cmp.Or(c.err, err, allErr)
}

// storedIn is [stored] for a kind that needs nothing but its descriptor.
func storedIn[ID ~int64, R any](a *app, c *call, kind schema.Typed[ID, R]) (R, error) {
	return stored(c, func(ctx context.Context, who authz.Principal, id ID) (R, error) {
		return admin.Get(ctx, a.Admin, who, kind, id)
	})
}

func (a *app) qualificationForm(c *call) (reply, error) {
	q, err := storedIn(a, c, schema.Qualifications)
	return page{"access-qualification", q}, err
}

func (a *app) saveQualification(c *call) (proposal, error) {
	was, err := storedIn(a, c, schema.Qualifications)
	q, patch := readRecord(c, schema.Qualifications)
	return proposal{edit: admin.Save(schema.Qualifications, was.ID, patch), done: done("Saved %s.", q.Name)}, err
}

func (a *app) removeQualification(c *call) (removal, error) {
	q, err := storedIn(a, c, schema.Qualifications)
	return removal{
		proposal{edit: admin.Delete(schema.Qualifications, q.ID), done: done("Deleted %s.", q.Name)},
		c.T("Delete the qualification %s?", q.Name), c.T("Everyone who holds it loses it, with its dates."), etag.Of(q),
	}, err
}
