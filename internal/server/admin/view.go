package admin

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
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
}

// functionOf returns the function that governs a tree.
func functionOf(tree decision.Kind) authz.Function {
	switch tree {
	case decision.KindGroup:
		return authz.People
	case decision.KindDoorGroup:
		return authz.Doors
	case decision.KindKeyGroup:
		return authz.Keys
	default:
		return ""
	}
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
	return v.groupInScope(f, op, decision.KindGroup, person.Groups...)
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
	subject := v.groupInScope(authz.Rules, op, decision.KindGroup, r.Group)
	if r.Person != 0 {
		subject = v.personInScope(authz.Rules, op, r.Person)
	}
	tree, target := targetOf(r)
	return subject && v.groupInScope(authz.Rules, op, tree, target)
}

func targetOf(r decision.Rule) (decision.Kind, decision.GroupID) {
	if r.KeyGroup != 0 {
		return decision.KindKeyGroup, r.KeyGroup
	}
	return decision.KindDoorGroup, r.DoorGroup
}

func (v view) canViewGroup(tree decision.Kind, groups ...decision.GroupID) bool {
	return v.groupInScope(functionOf(tree), authz.View, tree, groups...)
}

func (v view) canViewPerson(p decision.Person) bool {
	return v.canViewGroup(decision.KindGroup, p.Groups...)
}
func (v view) canViewDoor(d decision.Door) bool {
	return v.canViewGroup(decision.KindDoorGroup, d.Groups...)
}
func (v view) canViewKey(k decision.Key) bool {
	return v.canViewGroup(decision.KindKeyGroup, k.Groups...)
}
func (v view) canViewRule(r decision.Rule) bool { return v.ruleInScope(authz.View, r) }

func (v view) canViewConflict(c decision.KeyConflict) bool {
	return !slices.ContainsFunc(c.Keys, func(id decision.KeyID) bool { return !v.keyInScope(authz.Keys, authz.View, id) })
}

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

// The look-ups below give the same error for a record that is outside the
// principal's scope as for one that does not exist.

func (v view) person(id decision.PersonID) (decision.Person, error) {
	person, ok := v.policy.Person(id)
	return found(person, ok && v.canViewPerson(person), decision.NumberRef(decision.KindPerson, id))
}

func (v view) door(id decision.DoorID) (decision.Door, error) {
	door, ok := v.policy.Door(id)
	return found(door, ok && v.canViewDoor(door), decision.NumberRef(decision.KindDoor, id))
}

func (v view) key(id decision.KeyID) (decision.Key, error) {
	key, ok := v.policy.Key(id)
	return found(key, ok && v.canViewKey(key), keyRef(id))
}

func (v view) group(tree decision.Kind, id decision.GroupID) (decision.Group, error) {
	group, ok := v.policy.Group(tree, id)
	return found(group, ok && v.canViewGroup(tree, id), decision.NumberRef(tree, id))
}

func (v view) rule(id decision.RuleID) (decision.Rule, error) {
	rule, ok := v.policy.Rule(id)
	return found(rule, ok && v.canViewRule(rule), decision.NumberRef(decision.KindRule, id))
}

func (v view) schedule(id decision.ScheduleID) (decision.Schedule, error) {
	schedule, ok := v.policy.Schedule(id)
	return found(schedule, ok && v.who.Can(authz.Rules, authz.View), decision.NumberRef(decision.KindSchedule, id))
}

func (v view) conflict(id decision.KeyConflictID) (decision.KeyConflict, error) {
	conflict, ok := v.policy.KeyConflict(id)
	return found(conflict, ok && v.canViewConflict(conflict), decision.NumberRef(decision.KindKeyConflict, id))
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
