package admin

import (
	"reflect"
	"slices"

	"github.com/keyward-project/keyward/decision"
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
	put := change.Put
	for _, err := range []error{
		g.checkSite(put.Site),
		each(put.Schedules, g.putSchedule),
		each(put.Groups, g.putGroup(decision.KindGroup)),
		each(put.DoorGroups, g.putGroup(decision.KindDoorGroup)),
		each(put.KeyGroups, g.putGroup(decision.KindKeyGroup)),
		each(put.Doors, g.putDoor),
		each(put.Keys, g.putKey),
		each(put.People, g.putPerson),
		each(put.Rules, g.putRule),
		each(put.KeyConflicts, g.putConflict),
		each(put.Blocks, func(b decision.Block) error { return g.needRightToBlock(b.Badge) }),
		each(put.Reservations, func(decision.Reservation) error { return needEverywhere(g.who, authz.Keys, authz.Operate) }),
		each(put.Lockdowns, func(decision.Lockdown) error { return needEverywhere(g.who, authz.Doors, authz.Operate) }),
		each(change.Delete, g.delete),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

func each[R any](records []R, check func(R) error) error {
	for _, record := range records {
		if err := check(record); err != nil {
			return err
		}
	}
	return nil
}

func (g guard) checkSite(site *decision.Site) error {
	if site == nil {
		return nil
	}
	return needEverywhere(g.who, authz.Rules, authz.Change)
}

func (g guard) putSchedule(s decision.Schedule) error {
	if _, stored := g.policy.Schedule(s.ID); stored {
		return needEverywhere(g.who, authz.Rules, authz.Change)
	}
	return needEverywhere(g.who, authz.Rules, authz.Create)
}

// putGroup treats a group's place as part of its parent, so that the top of a
// department can be renamed from within, but not moved.
func (g guard) putGroup(tree decision.Kind) func(decision.Group) error {
	return func(group decision.Group) error {
		old, stored := g.policy.Group(tree, group.ID)
		switch {
		case !stored:
			return g.needAllInScope(tree, authz.Create, "the new group's parent", group.Parent)
		case old.Parent == group.Parent:
			return g.needAllInScope(tree, authz.Change, "the group", group.ID)
		}
		if err := g.needAllInScope(tree, authz.Change, "the group's old or new parent", old.Parent, group.Parent); err != nil {
			return err
		}
		return g.refuseWiderScope(tree, []decision.GroupID{group.ID}, []decision.GroupID{group.Parent})
	}
}

func (g guard) putDoor(door decision.Door) error {
	old, stored := g.policy.Door(door.ID)
	// A door's name is what ties it to a lock.
	return g.putMember(decision.KindDoorGroup, stored, old.Groups, door.Groups, old.Name != door.Name)
}

func (g guard) putKey(key decision.Key) error {
	old, stored := g.policy.Key(key.ID)
	relabelled := old
	relabelled.Label, relabelled.Category, relabelled.Groups = key.Label, key.Category, key.Groups
	return g.putMember(decision.KindKeyGroup, stored, old.Groups, key.Groups, !reflect.DeepEqual(relabelled, key))
}

// putMember judges a new or changed person, door or key. One that is shared
// with another department may not be changed in ways that matter to both.
func (g guard) putMember(tree decision.Kind, stored bool, before, after []decision.GroupID, mattersToAll bool) error {
	if !stored {
		return g.needAllInScope(tree, authz.Create, "a new record needs a group, and one of its groups", after...)
	}
	f := functionOf(tree)
	if !g.groupInScope(f, authz.Change, tree, before...) {
		return outOfScope(f, authz.Change, "the record")
	}
	if mattersToAll {
		if err := g.needAllInScope(tree, authz.Change, "the record is shared: one of its groups", before...); err != nil {
			return err
		}
	}
	for _, id := range slices.Concat(before, after) {
		if slices.Contains(before, id) != slices.Contains(after, id) && !g.groupInScope(f, authz.Change, tree, id) {
			return outOfScope(f, authz.Change, decision.NumberRef(tree, id).String())
		}
	}
	return g.refuseWiderScope(tree, before, after)
}

// needAllInScope needs all of the groups, and at least one, in the scope.
func (g guard) needAllInScope(tree decision.Kind, op authz.Operation, what string, groups ...decision.GroupID) error {
	if f := functionOf(tree); !g.who.Scope(f, op).HoldsAll(g.policy, tree, groups) {
		return outOfScope(f, op, what)
	}
	return nil
}

// refuseWiderScope refuses a move into a part of the tree where the principal may
// do more than where the record was. For doors and keys that takes in writing
// rules, with which the principal could then give them to anyone.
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

func (g guard) putRule(r decision.Rule) error {
	old, stored := g.policy.Rule(r.ID)
	if !stored {
		return g.needRuleInScope(authz.Create, r)
	}
	if err := g.needRuleInScope(authz.Change, old); err != nil {
		return err
	}
	return g.needRuleInScope(authz.Change, r)
}

func (g guard) needRuleInScope(op authz.Operation, r decision.Rule) error {
	if !g.ruleInScope(op, r) {
		return outOfScope(authz.Rules, op, "one end of the rule")
	}
	return nil
}

func (g guard) putConflict(c decision.KeyConflict) error {
	if old, stored := g.policy.KeyConflict(c.ID); stored {
		return g.needKeysInScope(authz.Change, slices.Concat(old.Keys, c.Keys))
	}
	return g.needKeysInScope(authz.Create, c.Keys)
}

func (g guard) needKeysInScope(op authz.Operation, keys []decision.KeyID) error {
	return each(keys, func(id decision.KeyID) error {
		if !g.keyInScope(authz.Keys, op, id) {
			return outOfScope(authz.Keys, op, keyRef(id).String())
		}
		return nil
	})
}

func (g guard) delete(ref decision.Ref) error {
	id := number(ref.ID)
	switch ref.Kind {
	case decision.KindPerson:
		return g.deletePerson(decision.PersonID(id))
	case decision.KindGroup, decision.KindDoorGroup, decision.KindKeyGroup:
		group, _ := g.policy.Group(ref.Kind, decision.GroupID(id))
		return g.needAllInScope(ref.Kind, authz.Delete, "the group's parent", group.Parent)
	case decision.KindDoor:
		door, _ := g.policy.Door(decision.DoorID(id))
		return g.needAllInScope(decision.KindDoorGroup, authz.Delete, "one of the door's groups", door.Groups...)
	case decision.KindKey:
		key, _ := g.policy.Key(decision.KeyID(ref.ID))
		return g.needAllInScope(decision.KindKeyGroup, authz.Delete, "one of the key's groups", key.Groups...)
	case decision.KindRule:
		rule, _ := g.policy.Rule(decision.RuleID(id))
		return g.needRuleInScope(authz.Delete, rule)
	case decision.KindKeyConflict:
		conflict, _ := g.policy.KeyConflict(decision.KeyConflictID(id))
		return g.needKeysInScope(authz.Delete, conflict.Keys)
	case decision.KindSchedule:
		return needEverywhere(g.who, authz.Rules, authz.Delete)
	case decision.KindBlock:
		return g.needRightToUnblock(decision.Badge(ref.ID))
	case decision.KindReservation:
		return needEverywhere(g.who, authz.Keys, authz.Operate)
	case decision.KindLockdown:
		return needEverywhere(g.who, authz.Doors, authz.Operate)
	default:
		return forbidden("%s cannot be deleted", ref)
	}
}
