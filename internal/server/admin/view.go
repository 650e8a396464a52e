package admin

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// view is one version of the policy as one principal may see and change it.
type view struct {
	policy *decision.Engine
	who    authz.Principal
	now    time.Time
	// formerName reads the store, so it is not for use within a transaction.
	formerName func(decision.PersonID) string
	// withoutSiteLockdown is the policy as if no site lockdown were set, so that lists
	// still show a person's usual keys. Only authorizeKeys sets it, during such a lockdown.
	withoutSiteLockdown *decision.Engine
	// newVisit is the one that an edit adds, which puts its visitor into departments.
	newVisit decision.Visit
}

// functionOf returns the function that governs a tree.
func functionOf(tree decision.Kind) authz.Function {
	kind, err := schema.Of(tree)
	if err != nil {
		return ""
	}
	return authz.Function(kind.Function)
}

// groupInScope reports whether a permission's scope holds a member of these groups.
func (v view) groupInScope(f authz.Function, op authz.Operation, tree decision.Kind, groups ...decision.GroupID) bool {
	return v.who.Scope(f, op).HoldsAny(v.policy, tree, groups)
}

// personInScope, and its like for doors and keys, are false for an id that is
// nobody's, unless the scope is everything.
func (v view) personInScope(f authz.Function, op authz.Operation, id decision.PersonID) bool {
	if v.who.CanEverywhere(f, op) {
		return true
	}
	person, _ := v.policy.Person(id)
	return v.groupInScope(f, op, decision.KindGroup, v.departmentsOf(person)...)
}

func (v view) doorNameInScope(f authz.Function, op authz.Operation, name string) bool {
	door, _ := v.policy.DoorNamed(name)
	return v.doorInScope(f, op, door.ID)
}

func (v view) doorInScope(f authz.Function, op authz.Operation, id decision.DoorID) bool {
	door, _ := v.policy.Door(id)
	return v.groupInScope(f, op, decision.KindDoorGroup, door.Groups...)
}

func (v view) keyInScope(f authz.Function, op authz.Operation, id decision.KeyID) bool {
	key, _ := v.policy.Key(id)
	return v.groupInScope(f, op, decision.KindKeyGroup, key.Groups...)
}

// ruleInScope needs both ends of the rule in the scope.
func (v view) ruleInScope(op authz.Operation, r decision.Rule) bool {
	return v.inScope(authz.Rules, op, schema.Rules.Kind, &r)
}

func (v view) canViewGroup(tree decision.Kind, groups ...decision.GroupID) bool {
	return v.groupInScope(functionOf(tree), authz.View, tree, groups...)
}

func (v view) canViewPerson(p decision.Person) bool {
	return v.canViewGroup(decision.KindGroup, v.departmentsOf(p)...)
}
func (v view) canViewDoor(d decision.Door) bool {
	return v.canViewGroup(decision.KindDoorGroup, d.Groups...)
}
func (v view) canViewKey(k decision.Key) bool {
	return v.canViewGroup(decision.KindKeyGroup, k.Groups...)
}
func (v view) canViewRule(r decision.Rule) bool { return v.ruleInScope(authz.View, r) }

// canViewPersonOrSelf reports whether the principal may be told of a person: someone in
// their department, or they themselves.
func (v view) canViewPersonOrSelf(id decision.PersonID) bool {
	return id != 0 && (id == v.who.Person || v.personInScope(authz.People, authz.View, id))
}

// nameOf is empty for a person who is unknown to the principal, or deleted.
func (v view) nameOf(id decision.PersonID) string {
	if !v.canViewPersonOrSelf(id) {
		return ""
	}
	person, _ := v.policy.Person(id)
	return person.Name
}

// visibleGroups returns those of the groups that the principal may see. It is never nil.
func (v view) visibleGroups(tree decision.Kind, groups []decision.GroupID) []decision.GroupID {
	return listOf(slices.Values(groups), func(g decision.GroupID) bool { return v.canViewGroup(tree, g) }, itself)
}

// withHiddenGroups returns the groups that were asked for, and those of the
// stored ones that the principal could not have known to ask for.
func (v view) withHiddenGroups(tree decision.Kind, asked, stored []decision.GroupID) []decision.GroupID {
	groups := slices.Concat(asked, slices.DeleteFunc(slices.Clone(stored), func(g decision.GroupID) bool { return v.canViewGroup(tree, g) }))
	slices.Sort(groups)
	return slices.Compact(groups)
}

// within reports whether a member of these groups lies below root. Zero is the
// root of everything, and a root that the principal cannot see holds nothing.
func (v view) within(tree decision.Kind, groups []decision.GroupID, root decision.GroupID) bool {
	return root == 0 || v.canViewGroup(tree, root) &&
		slices.ContainsFunc(groups, func(g decision.GroupID) bool { return v.policy.Within(tree, g, root) })
}

func (v view) person(id decision.PersonID) (decision.Person, error) {
	return find(v, schema.People, id)
}

func (v view) door(id decision.DoorID) (decision.Door, error) { return find(v, schema.Doors, id) }
func (v view) key(id decision.KeyID) (decision.Key, error)    { return find(v, schema.Keys, id) }
func (v view) rule(id decision.RuleID) (decision.Rule, error) { return find(v, schema.Rules, id) }

func (v view) group(tree decision.Kind, id decision.GroupID) (decision.Group, error) {
	return find(v, schema.TreeOf(tree), id)
}

func found[R any](record R, ok bool, ref decision.Ref) (R, error) {
	if !ok {
		var none R
		return none, notFound("there is no %s", ref)
	}
	return record, nil
}

func keyRef(id decision.KeyID) decision.Ref {
	return decision.Ref{Kind: decision.KindKey, ID: string(id)}
}
