package admin

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// A key may open another department's doors. Its reader sees only their own, and
// an edit leaves the others as they are.

// hidesDoors reports whether a field shows only the doors that its reader may see.
func hidesDoors(kind *schema.Kind, f *schema.Field) bool {
	return kind == schema.Keys.Kind && f.Target == decision.KindDoor
}

func (v view) isHiddenDoor(id decision.DoorID) bool {
	return v.isHidden(decision.NumberRef(decision.KindDoor, id))
}

func (v view) hideDoors(key *decision.Key) {
	for _, f := range schema.Keys.Fields {
		if hidesDoors(schema.Keys.Kind, f) {
			f.DropIDs(key, func(id string) bool { return v.isHidden(decision.Ref{Kind: decision.KindDoor, ID: id}) })
		}
	}
}

// unhideDoors undoes [view.hideDoors] for a changed key.
func (v view) unhideDoors(key *decision.Key, stored decision.Key) error {
	for _, id := range key.Doors() {
		if v.isHiddenDoor(id) {
			return invalid("there is no door %d for the key to open", id)
		}
	}
	if err := v.checkNumbers(*key, stored); err != nil {
		return err
	}
	key.Opens = v.withHiddenDoors(key.Opens, stored.Opens)
	key.Contains = slices.Clone(key.Contains)
	matched := make([]bool, len(key.Contains))
next:
	for _, old := range stored.Contains {
		for i, part := range key.Contains {
			if !matched[i] && part.Number == old.Number && part.Copy == old.Copy {
				key.Contains[i].Opens, matched[i] = v.withHiddenDoors(part.Opens, old.Opens), true
				continue next
			}
		}
		if slices.ContainsFunc(old.Opens, v.isHiddenDoor) {
			return forbidden("key %q on the ring opens a door outside your scope (ask an administrator to change or remove it)", old.Number)
		}
	}
	return nil
}

// checkNumbers refuses to give a key, or take from it, a number that reaches outside
// the scope. Copies open the same doors, so that would change another department's locks.
func (v view) checkNumbers(key, stored decision.Key) error {
	is, was := analysis.Numbers(key), analysis.Numbers(stored)
	if slices.Equal(is, was) || v.who.CanEverywhere(authz.Keys, authz.View) && v.who.CanEverywhere(authz.Doors, authz.View) {
		return nil
	}
	locks := analysis.LocksOf(v.policy)
	for _, number := range slices.Concat(is, was) {
		if slices.Contains(is, number) && slices.Contains(was, number) {
			continue
		}
		hiddenKey := func(c analysis.Copy) bool { return v.isHidden(keyRef(c.Key)) }
		if slices.ContainsFunc(locks.CopiesOf(number), hiddenKey) || slices.ContainsFunc(locks.DoorsOfNumber(number), v.isHiddenDoor) {
			return message.NewError(errkind.ErrForbidden, reason.New("key_number_outside_scope", reason.Text("number", locks.CopiesOf(number)[0].Number)))
		}
	}
	return nil
}

// withHiddenDoors keeps the stored order if the visible doors are unchanged.
func (v view) withHiddenDoors(given, stored []decision.DoorID) []decision.DoorID {
	if slices.Equal(given, slices.DeleteFunc(slices.Clone(stored), v.isHiddenDoor)) {
		return stored
	}
	return append(slices.Clip(given), slices.DeleteFunc(slices.Clone(stored), func(id decision.DoorID) bool { return !v.isHiddenDoor(id) })...)
}
