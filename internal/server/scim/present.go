package scim

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/server/source"
)

// present returns a resource as a client sees it, with the attributes that it asked for.
func present(ctx context.Context, stored *source.Reader, r Request, found resource) (Object, error) {
	o, schemas := found.attributes, []string{r.Kind.schema()}
	for _, name := range slices.Sorted(maps.Keys(o)) {
		if strings.HasPrefix(name, "urn:") {
			schemas = append(schemas, name)
		}
	}
	o["meta"] = merged(o["meta"], Object{"resourceType": string(r.Kind), "location": r.BaseURL + r.Kind.Endpoint() + "/" + found.id})
	wanted, excluded := selectionOf(r.Attributes), selectionOf(r.Excluded)
	if r.Kind == User {
		o["groups"] = references(groupsOf(found.person))
	} else if (len(wanted) == 0 || wanted.names("members")) && !excluded.names("members") {
		members, err := stored.Members(ctx, found.id)
		if err != nil {
			return nil, err
		}
		o["members"] = references(members)
	}
	if len(wanted) > 0 {
		wanted.prune(o, true)
	}
	excluded.prune(o, false)
	o["id"], o["schemas"] = found.id, schemas
	return o, nil
}

func references(ids []string) []any {
	list := make([]any, len(ids))
	for i, id := range ids {
		list[i] = Object{"value": id}
	}
	return list
}

// selection is a tree of attributes' names in lower case. An empty branch stands for all below it.
type selection map[string]selection

// selectionOf passes over what is no path, as it would over an attribute that is not there.
func selectionOf(list string) selection {
	root := selection{}
	for written := range strings.SplitSeq(list, ",") {
		p, err := parsePath(written)
		if err != nil {
			continue
		}
		branch := root
		for _, name := range []string{p.extension, p.attribute, p.sub} {
			if name = strings.ToLower(name); name == "" {
				continue
			}
			if branch[name] == nil {
				branch[name] = selection{}
			}
			branch = branch[name]
		}
	}
	return root
}

func (s selection) names(attribute string) bool { return s[attribute] != nil }

// prune keeps only what is selected, or without keep, only what is not.
func (s selection) prune(o Object, keep bool) {
	for name, value := range o {
		below, selected := s[strings.ToLower(name)]
		if len(below) == 0 {
			if selected != keep {
				delete(o, name)
			}
			continue
		}
		for _, element := range asList(value) {
			part, _ := element.(Object)
			below.prune(part, keep)
		}
	}
}
