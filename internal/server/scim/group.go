package scim

import (
	"context"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/internal/server/source"
)

func (s *Service) saveGroup(ctx context.Context, r Request, c change) error {
	members, err := c.takeMembers()
	if err != nil {
		return err
	}
	return s.update(ctx, r, func(stored *source.Reader) (batch source.Batch, err error) {
		var old resource
		if !c.creates {
			if old, err = load(ctx, stored, r); err != nil {
				return batch, err
			}
		}
		attributes, err := c.applyTo(old.attributes)
		if err != nil {
			return batch, err
		}
		group, err := groupOf(r.ID, attributes, old.attributes)
		if err != nil {
			return batch, err
		}
		if name := text(attributes, "displayName"); name != text(old.attributes, "displayName") {
			if err := checkUnique(ctx, stored, r, "displayName", name); err != nil {
				return batch, err
			}
		}
		if members.replaces {
			group.Members = new(members.listed(true))
		} else {
			group.Joining, group.Leaving = members.listed(true), members.listed(false)
		}
		return source.Batch{Groups: []source.Group{group}}, nil
	})
}

func groupOf(id string, attributes, old Object) (source.Group, error) {
	liftCore(Group, attributes)
	name, err := requiredText(attributes, "displayName")
	if err != nil {
		return source.Group{}, err
	}
	encoded, err := document(Group, attributes, old)
	return source.Group{ExternalID: id, Name: source.GroupName(name), Document: encoded}, err
}

// memberChange is kept apart from a group's attributes, so that adding one member
// does not read the others.
type memberChange struct {
	// replaces says that whoever is not in joins leaves.
	replaces bool
	// joins is false for those who leave.
	joins map[string]bool
}

// takeMembers removes from a change what it says of members.
func (c *change) takeMembers() (m memberChange, err error) {
	m.joins = map[string]bool{}
	if c.whole != nil {
		return m, m.apply(operation{op: opReplace, value: take(c.whole, "members")})
	}
	var others []operation
	for _, o := range c.operations {
		if !o.path.is("members") {
			others = append(others, o)
		} else if err := m.apply(o); err != nil {
			return m, err
		}
	}
	c.operations = others
	return m, nil
}

func (m *memberChange) apply(o operation) error {
	switch where := o.path.where; {
	case o.path.sub != "", where != nil && (o.op != opRemove || len(where) > 1 || !where[0].path.is("value")):
		return refuse(invalidPath, `members are changed with the path members, or removed with members[value eq "ID"]`)
	case where != nil:
		m.joins[where[0].value] = false
		return nil
	// Entra names those who leave in the value. Only without one do all leave.
	case o.op == opReplace, o.op == opRemove && o.value == nil:
		m.replaces = true
		clear(m.joins)
	}
	for _, member := range asList(o.value) {
		id := asText(member)
		if id == "" {
			return refuse(invalidValue, "each member needs a value, which is the id of a user")
		}
		m.joins[id] = o.op != opRemove
	}
	return nil
}

func (m *memberChange) listed(joins bool) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m.joins)), func(id string) bool { return m.joins[id] != joins })
}
