package scim

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
)

// maxCount is the most resources in one page.
const maxCount = 200

// Query chooses the resources of a list. Start counts from 1.
type Query struct {
	Filter       string
	Start, Count int
}

// resource is a stored user or group.
type resource struct {
	id         string
	attributes Object
	// person is zero for a group.
	person source.Person
}

// Get returns one resource.
func (s *Service) Get(ctx context.Context, r Request) (Object, error) {
	stored, err := s.reader(ctx, r)
	if err != nil {
		return nil, err
	}
	found, err := load(ctx, stored, r)
	if err != nil {
		return nil, err
	}
	return present(ctx, stored, r, found)
}

// List returns a page of resources in order of creation, inactive users included.
func (s *Service) List(ctx context.Context, r Request, q Query) (Object, error) {
	stored, err := s.reader(ctx, r)
	if err != nil {
		return nil, err
	}
	w := admin.Window{Offset: max(q.Start, 1) - 1, Limit: min(max(q.Count, 0), maxCount)}
	found, total, err := page(ctx, stored, r, q.Filter, w)
	if err != nil {
		return nil, err
	}
	shown := make([]Object, len(found))
	for i := range found {
		if shown[i], err = present(ctx, stored, r, found[i]); err != nil {
			return nil, err
		}
	}
	return listResponse(shown, w.Offset+1, total), nil
}

func listResponse(resources []Object, start, total int) Object {
	return Object{
		"schemas":   []string{"urn:ietf:params:scim:api:messages:2.0:ListResponse"},
		"Resources": resources, "startIndex": start, "itemsPerPage": len(resources), "totalResults": total,
	}
}

// reader asks for more than reading needs, so that a client's test of its token is a true one.
func (s *Service) reader(ctx context.Context, r Request) (*source.Reader, error) {
	if !source.CanRun(r.Who) {
		return nil, errkind.Errorf(errkind.ErrForbidden, "SCIM needs a token that may view, create and change people for the whole site")
	}
	return s.sources.Read(ctx, r.Who, r.source(), source.SCIM)
}

func page(ctx context.Context, stored *source.Reader, r Request, written string, w admin.Window) (found []resource, total int, err error) {
	if written == "" && r.Kind == User {
		people, err := stored.People(ctx, w)
		if err != nil {
			return nil, 0, err
		}
		found, err = users(people.Items)
		return found, people.Total, err
	}
	var f filter
	if written != "" {
		if f, err = parseFilter(written); err != nil {
			return nil, 0, err
		}
	}
	found, err = find(ctx, stored, r.Kind, f)
	return found[min(w.Offset, len(found)):min(w.Offset+w.Limit, len(found))], len(found), err
}

// load returns the request's resource.
func load(ctx context.Context, stored *source.Reader, r Request) (resource, error) {
	found, err := withID(ctx, stored, r.Kind, r.ID)
	if len(found) == 0 {
		return resource{}, cmp.Or(err, r.notFound())
	}
	return found[0], nil
}

// checkUnique refuses a value that another resource has, in any case.
func checkUnique(ctx context.Context, stored *source.Reader, r Request, attribute, value string) error {
	found, err := find(ctx, stored, r.Kind, filter{{path: path{attribute: attribute}, value: value}})
	if slices.ContainsFunc(found, func(other resource) bool { return other.id != r.ID }) {
		return refuse(uniqueness, "the %s %.200q is taken", attribute, value)
	}
	return err
}

func find(ctx context.Context, stored *source.Reader, kind Kind, f filter) ([]resource, error) {
	found, err := candidates(ctx, stored, kind, f)
	if err != nil {
		return nil, err
	}
	// Entra asks about one member at a time. The user's record answers that.
	memberships := map[string][]any{}
	for _, c := range f {
		if id, ok := c.valueOf("members"); ok {
			member, _, err := stored.Person(ctx, id)
			if err != nil {
				return nil, err
			}
			for _, group := range groupsOf(member.Person) {
				memberships[group] = append(memberships[group], Object{"value": id})
			}
		} else if c.path.is("members") {
			return nil, refuse(invalidFilter, `members are found only by members[value eq "ID"]`)
		}
	}
	return slices.DeleteFunc(found, func(r resource) bool {
		whole := maps.Clone(r.attributes)
		whole["id"], whole["members"] = r.id, memberships[r.id]
		return !f.matches(whole)
	}), nil
}

// candidates returns the resources that may match a filter, and never reads all users.
func candidates(ctx context.Context, stored *source.Reader, kind Kind, f filter) ([]resource, error) {
	for _, c := range f {
		if id, ok := c.valueOf("id"); ok {
			return withID(ctx, stored, kind, id)
		}
	}
	if kind == Group {
		all, err := stored.Groups(ctx)
		if err != nil {
			return nil, err
		}
		return groups(all)
	}
	for _, attribute := range keyedAttributes() {
		for _, c := range f {
			if value, ok := c.valueOf(attribute); ok {
				people, err := stored.PeopleByKey(ctx, key(attribute, value))
				if err != nil {
					return nil, err
				}
				return users(people)
			}
		}
	}
	return nil, refuse(invalidFilter, "a filter for users must compare id, %s", strings.Join(keyedAttributes(), " or "))
}

// valueOf returns the value that the comparison demands of an attribute, if it does.
func (c comparison) valueOf(attribute string) (value string, ok bool) {
	if !c.path.is(attribute) {
		return "", false
	}
	if !c.exists {
		return c.value, c.path.sub == "" || strings.EqualFold(c.path.sub, "value")
	}
	for _, inner := range c.path.where {
		if value, ok = inner.valueOf("value"); ok {
			break
		}
	}
	return value, ok
}

func withID(ctx context.Context, stored *source.Reader, kind Kind, id string) ([]resource, error) {
	if kind == Group {
		group, found, err := stored.Group(ctx, id)
		if !found {
			return nil, err
		}
		return groups([]source.Group{group})
	}
	person, found, err := stored.Person(ctx, id)
	if !found {
		return nil, err
	}
	return users([]source.SuppliedPerson{person})
}

func users(people []source.SuppliedPerson) (all []resource, _ error) {
	for _, p := range people {
		attributes, err := Decode(p.Document)
		if err != nil {
			return nil, fmt.Errorf("the stored user %s is damaged: %s", p.ExternalID, err.Error())
		}
		all = append(all, resource{p.ExternalID, attributes, p.Person})
	}
	return all, nil
}

func groups(stored []source.Group) (all []resource, _ error) {
	for _, g := range stored {
		attributes, err := Decode(g.Document)
		if err != nil {
			return nil, fmt.Errorf("the stored group %s is damaged: %s", g.ExternalID, err.Error())
		}
		all = append(all, resource{id: g.ExternalID, attributes: attributes})
	}
	return all, nil
}

func groupsOf(p source.Person) []string {
	if p.Groups == nil {
		return nil
	}
	return *p.Groups
}
