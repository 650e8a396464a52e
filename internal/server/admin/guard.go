package admin

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// guard judges a change record by record, however it came about: a form, the
// API or an import. Scopes are measured on the trees as they were before the
// change, so that a change cannot widen the scope that it is judged by.
type guard struct {
	view
	loginOf loginFunc
}

func (g guard) check(change decision.Change) error {
	for _, kind := range schema.All() {
		for record := range kind.Listed(&change.Put) {
			if err := g.putIn(change, kind, record); err != nil {
				return err
			}
		}
	}
	return each(change.Delete, func(ref decision.Ref) error {
		kind, err := schema.Of(ref.Kind)
		if err != nil {
			return forbidden("%w", err)
		}
		return g.delete(kind, g.storedOrEmpty(kind, ref.ID))
	})
}

// putIn is [guard.put], also for the records that are judged with the rest of their change.
func (g guard) putIn(change decision.Change, kind *schema.Kind, record any) error {
	switch r := record.(type) {
	case *decision.Code:
		return g.putCode(*r, change)
	case *decision.Visit:
		return g.putVisit(*r, change)
	case *decision.Person:
		if g.policy.IsVisitor(r.ID) {
			return g.putVisitor(*r, change)
		}
	}
	return g.put(kind, record)
}

func each[R any](records []R, check func(R) error) error {
	for _, record := range records {
		if err := check(record); err != nil {
			return err
		}
	}
	return nil
}

func (g guard) put(kind *schema.Kind, record any) error {
	if block, ok := record.(*decision.Block); ok {
		return g.needRightToBlock(block.Badge)
	}
	old, stored := kind.Find(g.policy, kind.Ref(record).ID)
	f, op := authz.Function(kind.Function), authz.Create
	if stored {
		op = authz.Change
	}
	switch kind.Scope {
	case schema.SiteWide:
		return needEverywhere(g.who, f, op)
	case schema.Operated:
		return needEverywhere(g.who, f, authz.Operate)
	case schema.Tree:
		group := *record.(*decision.Group)
		if err := g.putGroup(kind.Name, group); err != nil {
			return err
		}
		return g.needRightToRequire(kind.Name, group)
	case schema.Member:
		if person, ok := record.(*decision.Person); ok {
			before, _ := old.(*decision.Person)
			if err := g.needRightToTerms(op, *cmp.Or(before, &decision.Person{}), *person); err != nil {
				return err
			}
		}
		if !stored {
			return g.needAllInScope(kind.Place().Target, op, locale.T("a new record needs a group, and one of its groups"), g.placesOf(kind, record)...)
		}
		return g.changeMember(kind, old, record)
	case schema.Linking:
		if stored {
			if err := g.needLinkInScope(op, kind, old); err != nil {
				return err
			}
		}
		return g.needLinkInScope(op, kind, record)
	default:
		return forbidden("a %s cannot be added or changed", decision.Ref{Kind: kind.Name})
	}
}

func (g guard) delete(kind *schema.Kind, record any) error {
	if block, ok := record.(*decision.Block); ok {
		return g.needRightToUnblock(block.Badge)
	}
	if code, ok := record.(*decision.Code); ok {
		return g.deleteCode(*code)
	}
	switch f := authz.Function(kind.Function); {
	case kind.Scope == schema.SiteWide && kind != schema.Site.Kind:
		return needEverywhere(g.who, f, authz.Delete)
	case kind.Scope == schema.Operated:
		return needEverywhere(g.who, f, authz.Operate)
	case kind.Scope == schema.Tree:
		return g.needAllInScope(kind.Name, authz.Delete, locale.T("the group's parent"), record.(*decision.Group).Parent)
	case kind.Scope == schema.Member:
		err := g.needAllInScope(kind.Place().Target, authz.Delete, locale.T("one of the %s's groups", decision.Ref{Kind: kind.Name}), g.placesOf(kind, record)...)
		if person, ok := record.(*decision.Person); ok && err == nil {
			return g.refuseStronger(authz.Delete, *person)
		}
		return err
	case kind.Scope == schema.Linking:
		return g.needLinkInScope(authz.Delete, kind, record)
	default:
		return forbidden("%s cannot be deleted", kind.Ref(record))
	}
}

// putGroup treats a group's place as part of its parent, so that the top of a
// department can be renamed from within, but not moved.
func (g guard) putGroup(tree decision.Kind, group decision.Group) error {
	old, stored := g.policy.Group(tree, group.ID)
	switch {
	case !stored:
		return g.needAllInScope(tree, authz.Create, locale.T("the new group's parent"), group.Parent)
	case old.Parent == group.Parent:
		return g.needAllInScope(tree, authz.Change, locale.T("the group"), group.ID)
	}
	if err := g.needAllInScope(tree, authz.Change, locale.T("the group's old or new parent"), old.Parent, group.Parent); err != nil {
		return err
	}
	return g.refuseWiderScope(tree, []decision.GroupID{group.ID}, []decision.GroupID{group.Parent})
}

// changeMember judges a changed person, door or key. A change that is not harmless
// takes all the departments that share a door or key, and for a person, someone
// who is no weaker.
func (g guard) changeMember(kind *schema.Kind, old, record any) error {
	place := kind.Place()
	tree, before, after := place.Target, groupsIn(place, old), groupsIn(place, record)
	f := functionOf(tree)
	if !g.groupInScope(f, authz.Change, tree, g.placesOf(kind, old)...) {
		return outOfScope(f, authz.Change, locale.T("the record"))
	}
	matters := slices.ContainsFunc(kind.Fields, func(field *schema.Field) bool {
		return !field.Harmless && field.Target != tree && !field.Equal(old, record)
	})
	person, isPerson := old.(*decision.Person)
	if matters && !isPerson {
		if err := g.needAllInScope(tree, authz.Change, locale.T("the record is shared: one of its groups"), before...); err != nil {
			return err
		}
	}
	for _, id := range slices.Concat(before, after) {
		if slices.Contains(before, id) != slices.Contains(after, id) && !g.groupInScope(f, authz.Change, tree, id) {
			return outOfScope(f, authz.Change, locale.T("%s", decision.NumberRef(tree, id)))
		}
	}
	if err := g.refuseWiderScope(tree, g.placesOf(kind, old), g.placesOf(kind, record)); err != nil || !matters || !isPerson {
		return err
	}
	return g.refuseStronger(authz.Change, *person)
}

func (g guard) needLinkInScope(op authz.Operation, kind *schema.Kind, record any) error {
	f := authz.Function(kind.Function)
	switch outside, ok := g.linkInScope(f, op, kind, record); {
	case ok:
		if rule, isRule := record.(*decision.Rule); isRule {
			return g.needWholeTarget(op, *rule)
		}
		return nil
	case outside.Kind == decision.KindKey:
		return outOfScope(f, op, locale.T("%s", outside))
	default:
		return outOfScope(f, op, locale.T("one end of the %s", decision.Ref{Kind: kind.Name}))
	}
}

// needAllInScope needs all of the groups, and at least one, in the scope.
func (g guard) needAllInScope(tree decision.Kind, op authz.Operation, what locale.Phrase, groups ...decision.GroupID) error {
	if f := functionOf(tree); !g.who.Scope(f, op).HoldsAll(g.policy, tree, groups) {
		return outOfScope(f, op, what)
	}
	return nil
}

// refuseWiderScope refuses a move into a part of the tree where the principal may do
// more than where the record was. For doors and keys that includes writing rules, with
// which the principal could then give them to anyone.
func (g guard) refuseWiderScope(tree decision.Kind, before, after []decision.GroupID) error {
	functions := []authz.Function{functionOf(tree)}
	if tree != decision.KindGroup {
		functions = append(functions, authz.Rules)
	}
	for _, f := range functions {
		for _, op := range authz.Operations() {
			if g.groupInScope(f, op, tree, after...) && !g.groupInScope(f, op, tree, before...) {
				return forbidden("this move would extend your own permission to %s %s (ask someone whose scope holds both places)", op, f)
			}
		}
	}
	return nil
}
