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
	// calm is the policy without the lockdown of the site, where that matters.
	calm *decision.Engine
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

// reaches reports whether a permission's scope holds a member of these groups.
func (v view) reaches(f authz.Function, op authz.Operation, tree decision.Kind, groups ...decision.GroupID) bool {
	return v.who.Scope(f, op).HoldsAny(v.policy, tree, groups)
}

// reachesPerson, and its like for doors and keys, are false for an id that is
// nobody's, unless the scope is everything.
func (v view) reachesPerson(f authz.Function, op authz.Operation, id decision.PersonID) bool {
	if v.who.CanEverywhere(f, op) {
		return true
	}
	person, _ := v.policy.Person(id)
	return v.reaches(f, op, decision.KindGroup, person.Groups...)
}

func (v view) reachesDoor(f authz.Function, op authz.Operation, name string) bool {
	door, _ := v.policy.DoorNamed(name)
	return v.reachesDoorID(f, op, door.ID)
}

func (v view) reachesDoorID(f authz.Function, op authz.Operation, id decision.DoorID) bool {
	door, _ := v.policy.Door(id)
	return v.reaches(f, op, decision.KindDoorGroup, door.Groups...)
}

func (v view) reachesKey(f authz.Function, op authz.Operation, id decision.KeyID) bool {
	key, _ := v.policy.Key(id)
	return v.reaches(f, op, decision.KindKeyGroup, key.Groups...)
}

// reachesRule needs both ends of the rule in the scope.
func (v view) reachesRule(op authz.Operation, r decision.Rule) bool {
	subject := v.reaches(authz.Rules, op, decision.KindGroup, r.Group)
	if r.Person != 0 {
		subject = v.reachesPerson(authz.Rules, op, r.Person)
	}
	tree, target := targetOf(r)
	return subject && v.reaches(authz.Rules, op, tree, target)
}

func targetOf(r decision.Rule) (decision.Kind, decision.GroupID) {
	if r.KeyGroup != 0 {
		return decision.KindKeyGroup, r.KeyGroup
	}
	return decision.KindDoorGroup, r.DoorGroup
}

func (v view) sees(tree decision.Kind, groups ...decision.GroupID) bool {
	return v.reaches(functionOf(tree), authz.View, tree, groups...)
}

func (v view) seesPerson(p decision.Person) bool { return v.sees(decision.KindGroup, p.Groups...) }
func (v view) seesDoor(d decision.Door) bool     { return v.sees(decision.KindDoorGroup, d.Groups...) }
func (v view) seesKey(k decision.Key) bool       { return v.sees(decision.KindKeyGroup, k.Groups...) }
func (v view) seesRule(r decision.Rule) bool     { return v.reachesRule(authz.View, r) }

func (v view) seesConflict(c decision.KeyConflict) bool {
	return !slices.ContainsFunc(c.Keys, func(id decision.KeyID) bool { return !v.reachesKey(authz.Keys, authz.View, id) })
}

// knows reports whether the principal may be told of a person: someone in
// their department, or they themselves.
func (v view) knows(id decision.PersonID) bool {
	return id != 0 && (id == v.who.Person || v.reachesPerson(authz.People, authz.View, id))
}

// nameOf is empty for a person who is unknown to the principal, or deleted.
func (v view) nameOf(id decision.PersonID) string {
	if !v.knows(id) {
		return ""
	}
	person, _ := v.policy.Person(id)
	return person.Name
}

// seenGroups returns those of the groups that the principal may see. It is never nil.
func (v view) seenGroups(tree decision.Kind, groups []decision.GroupID) []decision.GroupID {
	return listOf(slices.Values(groups), func(g decision.GroupID) bool { return v.sees(tree, g) }, itself)
}

// withUnseenGroups returns the groups that were asked for, and those of the
// stored ones that the principal could not have known to ask for.
func (v view) withUnseenGroups(tree decision.Kind, asked, stored []decision.GroupID) []decision.GroupID {
	groups := slices.Concat(asked, slices.DeleteFunc(slices.Clone(stored), func(g decision.GroupID) bool { return v.sees(tree, g) }))
	slices.Sort(groups)
	return slices.Compact(groups)
}

// within reports whether a member of these groups lies below root. Zero is the
// root of everything, and a root that the principal cannot see holds nothing.
func (v view) within(tree decision.Kind, groups []decision.GroupID, root decision.GroupID) bool {
	return root == 0 || v.sees(tree, root) &&
		slices.ContainsFunc(groups, func(g decision.GroupID) bool { return v.policy.Within(tree, g, root) })
}

// The look-ups below give the same error for a record that is outside the
// principal's scope as for one that does not exist.

func (v view) person(id decision.PersonID) (decision.Person, error) {
	person, ok := v.policy.Person(id)
	return found(person, ok && v.seesPerson(person), decision.NumberRef(decision.KindPerson, id))
}

func (v view) door(id decision.DoorID) (decision.Door, error) {
	door, ok := v.policy.Door(id)
	return found(door, ok && v.seesDoor(door), decision.NumberRef(decision.KindDoor, id))
}

func (v view) key(id decision.KeyID) (decision.Key, error) {
	key, ok := v.policy.Key(id)
	return found(key, ok && v.seesKey(key), keyRef(id))
}

func (v view) group(tree decision.Kind, id decision.GroupID) (decision.Group, error) {
	group, ok := v.policy.Group(tree, id)
	return found(group, ok && v.sees(tree, id), decision.NumberRef(tree, id))
}

func (v view) rule(id decision.RuleID) (decision.Rule, error) {
	rule, ok := v.policy.Rule(id)
	return found(rule, ok && v.seesRule(rule), decision.NumberRef(decision.KindRule, id))
}

func (v view) schedule(id decision.ScheduleID) (decision.Schedule, error) {
	schedule, ok := v.policy.Schedule(id)
	return found(schedule, ok && v.who.Can(authz.Rules, authz.View), decision.NumberRef(decision.KindSchedule, id))
}

func (v view) conflict(id decision.KeyConflictID) (decision.KeyConflict, error) {
	conflict, ok := v.policy.KeyConflict(id)
	return found(conflict, ok && v.seesConflict(conflict), decision.NumberRef(decision.KindKeyConflict, id))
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
