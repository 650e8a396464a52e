package web

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const mergePath = "/access/groups/merge"

func (a *app) mergeRoutes() []route {
	merge := can(authz.Delete, authz.People)
	return []route{{"GET " + mergePath, merge, a.mergeForm}, {"POST " + mergePath, merge, a.editing(a.mergeGroups)}}
}

// MergeLink leads to the form that merges the finding's groups into the first of them.
func (f findingRow) MergeLink() string {
	pairs := []any{"into", f.Groups[0]}
	for _, id := range f.Groups[1:] {
		pairs = append(pairs, "group", id)
	}
	return link(mergePath, pairs...)
}

type mergeForm struct {
	tree
	Into   decision.GroupID
	Others []decision.GroupID
}

func (a *app) mergeForm(c *call) (reply, error) {
	groups, err := a.tree(c, peopleTree)
	form := mergeForm{groups, number[decision.GroupID](c, "into"), numbers[decision.GroupID](c, "group")}
	return page{"access-merge", form}, cmp.Or(c.err, err)
}

func (a *app) mergeGroups(c *call) (proposal, error) {
	into := number[decision.GroupID](c, "into")
	return proposal{
		edit: admin.MergeGroups(into, numbers[decision.GroupID](c, "group")...),
		done: done("The groups are merged.").to(link(peopleTree.Path, "group", into)),
	}, nil
}
