package admin

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Groups lists the groups of one tree that lie in the principal's scope, by id.
// Here and below, tree is [decision.KindGroup], [decision.KindDoorGroup] or
// [decision.KindKeyGroup]. The top of a department shows no parent.
func (s *Service) Groups(ctx context.Context, who authz.Principal, tree decision.Kind) ([]decision.Group, error) {
	v, err := s.authorize(ctx, who, functionOf(tree), authz.View)
	if err != nil {
		return nil, err
	}
	return v.groups(tree), nil
}

func (v view) groups(tree decision.Kind) []decision.Group {
	return listOf(v.policy.Groups(tree),
		func(g decision.Group) bool { return v.canViewGroup(tree, g.ID) },
		func(g decision.Group) decision.Group { return v.showGroup(tree, g) })
}

// Group finds one group.
func (s *Service) Group(ctx context.Context, who authz.Principal, tree decision.Kind, id decision.GroupID) (decision.Group, error) {
	v, err := s.authorize(ctx, who, functionOf(tree), authz.View)
	if err != nil {
		return decision.Group{}, err
	}
	group, err := v.group(tree, id)
	return v.showGroup(tree, group), err
}

func (v view) showGroup(tree decision.Kind, g decision.Group) decision.Group {
	if !v.canViewGroup(tree, g.Parent) {
		g.Parent = 0
	}
	return g
}

// SaveGroup adds a group if its ID is zero, and otherwise renames or moves it.
func SaveGroup(tree decision.Kind, group decision.Group) Edit {
	return Edit{functionOf(tree), operationFor(group.ID), func(d *draft) error {
		g := group
		if g.ID == 0 {
			g.ID = decision.GroupID(d.newID(tree))
		} else if stored, err := d.group(tree, g.ID); err != nil {
			return err
		} else if g.Parent == d.showGroup(tree, stored).Parent {
			g.Parent = stored.Parent
		}
		g.Name = strings.TrimSpace(g.Name)
		list := groupsOf(&d.change.Put, tree)
		*list = append(*list, g)
		return nil
	}}
}

// DeleteGroup deletes an empty group, and its rules, which then apply to nothing.
func DeleteGroup(tree decision.Kind, id decision.GroupID) Edit {
	return Edit{functionOf(tree), authz.Delete, func(d *draft) error {
		group, err := d.group(tree, id)
		if err != nil {
			return err
		}
		if !d.isEmpty(tree, id) {
			return conflict("%q is not empty (move or delete what is in it first)", group.Name)
		}
		d.delete(decision.NumberRef(tree, id))
		if l, ok := d.policy.Lockdown(id); ok && tree == decision.KindDoorGroup {
			if l.Active {
				return conflict("%q is locked down (lift that first)", group.Name)
			}
			d.orphans = append(d.orphans, decision.NumberRef(decision.KindLockdown, id))
		}
		d.dropRules(func(r decision.Rule) bool {
			kind, target := targetOf(r)
			return kind == tree && target == id || tree == decision.KindGroup && r.Group == id
		})
		return nil
	}}
}

func (v view) isEmpty(tree decision.Kind, id decision.GroupID) bool {
	if anyOf(v.policy.Groups(tree), func(g decision.Group) bool { return g.Parent == id }) {
		return false
	}
	switch tree {
	case decision.KindDoorGroup:
		return !anyOf(v.policy.Doors(), func(d decision.Door) bool { return slices.Contains(d.Groups, id) })
	case decision.KindKeyGroup:
		return !anyOf(v.policy.Keys(), func(k decision.Key) bool { return slices.Contains(k.Groups, id) })
	default:
		return !anyOf(v.policy.People(), func(p decision.Person) bool { return slices.Contains(p.Groups, id) })
	}
}

// SharedKeys is a key group that is made together with the rules for it.
type SharedKeys struct {
	Name   string
	Keys   []decision.KeyID
	People []decision.PersonID
}

// AddSharedKeys adds a key group with the keys in it, and allows it to each of the people.
func AddSharedKeys(shared SharedKeys) Edit {
	return Edit{authz.Keys, authz.Create, func(d *draft) error {
		id, put := decision.GroupID(d.newID(decision.KindKeyGroup)), &d.change.Put
		put.KeyGroups = []decision.Group{{ID: id, Name: strings.TrimSpace(shared.Name)}}
		for _, keyID := range slices.Compact(slices.Sorted(slices.Values(shared.Keys))) {
			key, err := d.key(keyID)
			if err != nil {
				return err
			}
			key.Groups = append(key.Groups, id)
			put.Keys = append(put.Keys, key)
		}
		for _, person := range slices.Compact(slices.Sorted(slices.Values(shared.People))) {
			if _, err := d.person(person); err != nil {
				return err
			}
			rule := decision.RuleID(d.newID(decision.KindRule))
			put.Rules = append(put.Rules, decision.Rule{ID: rule, Effect: decision.Allow, Person: person, KeyGroup: id})
		}
		return nil
	}}
}

func trees() []decision.Kind {
	return []decision.Kind{decision.KindGroup, decision.KindDoorGroup, decision.KindKeyGroup}
}

func groupsOf(p *decision.Policy, tree decision.Kind) *[]decision.Group {
	switch tree {
	case decision.KindDoorGroup:
		return &p.DoorGroups
	case decision.KindKeyGroup:
		return &p.KeyGroups
	default:
		return &p.Groups
	}
}

func anyOf[T any](values iter.Seq[T], match func(T) bool) bool {
	for value := range values {
		if match(value) {
			return true
		}
	}
	return false
}
