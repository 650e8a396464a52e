package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Groups lists the groups of one tree that lie in the principal's scope, by id.
// Here and below, tree is [decision.KindGroup], [decision.KindDoorGroup] or
// [decision.KindKeyGroup]. The top of a department shows no parent.
func (s *Service) Groups(ctx context.Context, who authz.Principal, tree decision.Kind) ([]decision.Group, error) {
	if err := need(who, functionOf(tree), authz.View); err != nil {
		return nil, err
	}
	return List(ctx, s, who, schema.TreeOf(tree))
}

// Group finds one group.
func (s *Service) Group(ctx context.Context, who authz.Principal, tree decision.Kind, id decision.GroupID) (decision.Group, error) {
	if err := need(who, functionOf(tree), authz.View); err != nil {
		return decision.Group{}, err
	}
	return Get(ctx, s, who, schema.TreeOf(tree), id)
}

func (v view) checkDeletable(tree decision.Kind, group decision.Group) error {
	if !schema.IsEmpty(v.policy, decision.NumberRef(tree, group.ID)) {
		return conflict("%q is not empty (move or delete what is in it first)", group.Name)
	}
	if tree == decision.KindGroup {
		for p := range v.policy.People() {
			if slices.Contains(v.groupsOf(p), group.ID) {
				return conflict("%q is not empty: a membership of it has not ended (remove that first)", group.Name)
			}
		}
	}
	if l, _ := v.policy.Lockdown(group.ID); l.Active && tree == decision.KindDoorGroup {
		return conflict("%q is locked down (lift that first)", group.Name)
	}
	return nil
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
