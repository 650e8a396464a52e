package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// MergeGroups deletes groups of people, and gives their members, subgroups, rules and
// every other mention in the policy to the group into. A rule that it then has twice
// is kept once. Each record that changes needs the permission that changing it alone would.
//
// It refuses a group that a role's scope names, or that a source keeps.
func MergeGroups(into decision.GroupID, others ...decision.GroupID) Edit {
	return Edit{authz.People, authz.Delete, func(d *draft) error {
		kept, err := find(d.view, schema.Groups, into)
		if err != nil {
			return err
		}
		merged := map[string]bool{}
		for _, id := range slices.Compact(slices.Sorted(slices.Values(others))) {
			group, err := find(d.view, schema.Groups, id)
			switch {
			case err != nil:
				return err
			case id == into:
				continue
			case d.policy.Within(decision.KindGroup, into, id):
				return invalid("%q lies inside %q (merge them the other way round)", kept.Name, group.Name)
			}
			ref := schema.Groups.Records.Ref(id)
			merged[ref.ID], d.merged = true, append(d.merged, group)
			d.delete(ref)
			d.warnAboutExemptions(group, kept)
		}
		if len(merged) == 0 {
			return invalid("choose another group to merge into %q", kept.Name)
		}
		d.moveReferences(merged, schema.Groups.Records.Ref(into))
		d.dropRepeatedRules()
		d.putVisitors()
		return nil
	}}
}

// moveReferences puts each record that refers to a merged group, changed to refer to into.
func (d *draft) moveReferences(merged map[string]bool, into decision.Ref) {
	for _, kind := range schema.All() {
		fields := slices.DeleteFunc(slices.Clone(kind.Fields), func(f *schema.Field) bool { return f.Target != into.Kind })
		if len(fields) == 0 {
			continue
		}
		for record := range kind.Stored(d.policy) {
			if kind.Name == into.Kind && merged[kind.Ref(record).ID] {
				continue
			}
			changed := false
			for _, f := range fields {
				changed = f.ReplaceIDs(record, merged, into.ID) || changed
			}
			if changed {
				kind.Put(&d.change.Put, record)
			}
		}
	}
}

// dropRepeatedRules deletes, instead of changing, a rule that would say what another does.
func (d *draft) dropRepeatedRules() {
	said := map[decision.Rule]bool{}
	for rule := range d.policy.Rules() {
		rule.ID = 0
		said[rule] = true
	}
	var moved []decision.Rule
	for _, rule := range d.change.Put.Rules {
		meaning := rule
		if meaning.ID = 0; said[meaning] {
			d.delete(schema.Rules.Records.Ref(rule.ID))
			continue
		}
		said[meaning], moved = true, append(moved, rule)
	}
	d.change.Put.Rules = moved
}

// putVisitors adds the visitor of each changed visit, since the guard judges the two together.
func (d *draft) putVisitors() {
	put := &d.change.Put
	for _, visit := range put.Visits {
		if !slices.ContainsFunc(put.People, func(p decision.Person) bool { return p.ID == visit.Person }) {
			visitor, _ := d.policy.Person(visit.Person)
			put.People = append(put.People, visitor)
		}
	}
}

// warnAboutExemptions adds to a preview, which shows nothing of a lockdown that is not in force.
func (d *draft) warnAboutExemptions(group, into decision.Group) {
	exempt := func(g decision.Group, list []decision.GroupID) bool {
		return slices.ContainsFunc(list, func(id decision.GroupID) bool { return d.policy.Within(decision.KindGroup, g.ID, id) })
	}
	lists := [][]decision.GroupID{d.policy.Site().LockdownExempt}
	for lockdown := range d.policy.Lockdowns() {
		if lockdown.Active {
			lists = append(lists, lockdown.Exempt)
		}
	}
	if slices.ContainsFunc(lists, func(list []decision.GroupID) bool { return exempt(group, list) != exempt(into, list) }) {
		d.result.Warnings = append(d.result.Warnings,
			d.who.Locale.T("%q and %q are not exempt from the same lockdowns, so merging them changes who gets through one.", group.Name, into.Name))
	}
}

// checkMerged refuses to merge away a group that is named outside the policy. A role
// would lose its department, and a source would bring the group back.
func (s *Service) checkMerged(ctx context.Context, q store.Querier, d *draft) error {
	if len(d.merged) == 0 {
		return nil
	}
	roles, err := s.accounts.Roles(ctx, s.accounts.Console())
	if err != nil {
		return err
	}
	return each(d.merged, func(group decision.Group) error {
		i := slices.IndexFunc(roles, func(role authz.Role) bool {
			return slices.ContainsFunc(role.Permissions, func(p authz.Permission) bool { return slices.Contains(p.Scope.Groups, group.ID) })
		})
		switch {
		case i >= 0 && d.who.Can(authz.Roles, authz.View):
			return conflict("the scope of the role %q names %q (change the role first, or keep this group)", roles[i].Name, group.Name)
		case i >= 0:
			return conflict("the scope of a role names %q (ask root to change the role, or keep this group)", group.Name)
		}
		supplied, err := store.SourceKeepsGroup(ctx, q, group.ID)
		if err == nil && supplied {
			return conflict("%q comes from a source, which would bring it back (remove it there first, or keep this group)", group.Name)
		}
		return err
	})
}
