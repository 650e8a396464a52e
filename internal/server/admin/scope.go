package admin

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// This file judges records of any kind by their descriptors. A record is a pointer,
// as in package schema. A kind without a descriptor or a scope is out of every scope.

// canView reports whether the principal may see a record.
func (v view) canView(kind *schema.Kind, record any) bool {
	switch r := record.(type) {
	case *decision.Site:
		return true // every time is shown in its zone
	case *decision.Block:
		return v.canViewBlock(*r)
	case *decision.Visit:
		return v.personInScope(authz.People, authz.View, r.Person)
	case *decision.Lockdown:
		return v.canViewLockdown(r.DoorGroup)
	case *decision.Reservation:
		return v.canViewReservation(*r)
	case *decision.Qualification: // its name shows wherever it is held or required
		return slices.ContainsFunc([]authz.Function{authz.Rules, authz.People, authz.Doors, authz.Keys},
			func(f authz.Function) bool { return v.who.Can(f, authz.View) })
	}
	switch f := authz.Function(kind.Function); kind.Scope {
	case schema.SiteWide:
		return v.who.Can(f, authz.View)
	case schema.Operated:
		return v.who.Can(f, authz.View) && v.canViewNeeded(kind, record)
	default:
		return v.inScope(f, authz.View, kind, record)
	}
}

// isHidden reports whether a record exists and lies outside the principal's scope.
func (v view) isHidden(ref decision.Ref) bool {
	kind, err := schema.Of(ref.Kind)
	if err != nil {
		return ref != decision.Ref{}
	}
	record, ok := kind.Find(v.policy, ref.ID)
	return ok && !v.canView(kind, record)
}

// canViewNeeded reports whether the principal may see all that a record refers to,
// except for the groups and doors that [view.hide] leaves out.
func (v view) canViewNeeded(kind *schema.Kind, record any) bool {
	for f, ref := range kind.Refs(record) {
		if !hidesGroups(kind, f) && !hidesDoors(kind, f) && v.isHidden(ref) {
			return false
		}
	}
	return true
}

// inScope reports whether a permission's scope holds a group, a member or a link.
func (v view) inScope(f authz.Function, op authz.Operation, kind *schema.Kind, record any) bool {
	switch kind.Scope {
	case schema.Tree:
		return v.groupInScope(f, op, kind.Name, record.(*decision.Group).ID)
	case schema.Member:
		return v.groupInScope(f, op, kind.Place().Target, v.placesOf(kind, record)...)
	case schema.Linking:
		_, ok := v.linkInScope(f, op, kind, record)
		return ok
	default:
		return false
	}
}

// linkInScope needs all that a record refers to in the scope, and at least one such
// record that can belong to a department. It also returns the first that is outside.
func (v view) linkInScope(f authz.Function, op authz.Operation, kind *schema.Kind, record any) (outside decision.Ref, ok bool) {
	if v.who.CanEverywhere(f, op) {
		return outside, true
	}
	for field, ref := range kind.Refs(record) {
		if field.TargetKind().Scope == schema.SiteWide {
			continue
		}
		if ok = v.refInScope(f, op, ref); !ok {
			return ref, false
		}
	}
	return outside, ok
}

// refInScope is false for a record that does not exist, unless the scope is everything.
func (v view) refInScope(f authz.Function, op authz.Operation, ref decision.Ref) bool {
	kind, err := schema.Of(ref.Kind)
	return err == nil && v.inScope(f, op, kind, v.storedOrEmpty(kind, ref.ID))
}

func (v view) storedOrEmpty(kind *schema.Kind, id string) any {
	if record, ok := kind.Find(v.policy, id); ok {
		return record
	}
	return kind.New(id)
}

// placesOf returns the groups that put a person, door or key into departments.
func (v view) placesOf(kind *schema.Kind, record any) []decision.GroupID {
	if person, ok := record.(*decision.Person); ok {
		return v.departmentsOf(*person)
	}
	return groupsIn(kind.Place(), record)
}

// groupsIn returns what a reference to groups holds. A group without a parent gives zero.
func groupsIn(f *schema.Field, record any) []decision.GroupID {
	if one, ok := f.Pointer(record).(*decision.GroupID); ok {
		return []decision.GroupID{*one}
	}
	return *f.Pointer(record).(*[]decision.GroupID)
}

// hidesGroups reports whether a field shows only the groups that its reader may see.
// An id and the ends of a link show whole or not at all.
func hidesGroups(kind *schema.Kind, f *schema.Field) bool {
	return f.Target != "" && f.TargetKind().Scope == schema.Tree && kind.Scope != schema.Linking && f.Index > 0
}

func (v view) isDenied(f *schema.Field) bool {
	return f.DeniedAs != "" && !v.who.Sees(authz.Field(f.DeniedAs))
}

// hide takes other departments' groups and doors, and the denied fields, out of a record.
func (v view) hide(kind *schema.Kind, record any) {
	if key, ok := record.(*decision.Key); ok {
		v.hideDoors(key)
	}
	for _, f := range kind.Fields {
		if v.isDenied(f) {
			f.Clear(record)
		}
		if !hidesGroups(kind, f) {
			continue
		}
		switch groups := f.Pointer(record).(type) {
		case *[]decision.GroupID:
			*groups = v.visibleGroups(f.Target, *groups)
		case *[]decision.Membership:
			*groups = v.visibleMemberships(*groups)
		case *decision.GroupID:
			if !v.canViewGroup(f.Target, *groups) {
				*groups = 0
			}
		}
	}
}

// unhide gives back to a changed record what [view.hide] took from the stored one.
// It refuses any value for a denied field, or trying values would reveal it.
func (v view) unhide(kind *schema.Kind, record any) error {
	stored := v.storedOrEmpty(kind, kind.Ref(record).ID)
	if key, ok := record.(*decision.Key); ok {
		if err := v.unhideDoors(key, *stored.(*decision.Key)); err != nil {
			return err
		}
	}
	for _, f := range kind.Fields {
		if v.isDenied(f) {
			if !f.IsZero(record) {
				return needField(v.who, authz.Field(f.DeniedAs))
			}
			f.Copy(record, stored)
		}
		if !hidesGroups(kind, f) {
			continue
		}
		switch groups := f.Pointer(record).(type) {
		case *[]decision.GroupID:
			*groups = v.withHiddenGroups(f.Target, *groups, groupsIn(f, stored))
		case *[]decision.Membership:
			*groups = v.withHiddenMemberships(*groups, *f.Pointer(stored).(*[]decision.Membership))
		case *decision.GroupID:
			if was := groupsIn(f, stored); !v.canViewGroup(f.Target, was...) {
				*groups = cmp.Or(*groups, was[0])
			}
		}
	}
	return nil
}

// visible returns the policy as it would be without all that the principal may not see.
func (v view) visible() (*decision.Engine, error) {
	kinds := schema.All()
	if !slices.ContainsFunc(kinds, func(k *schema.Kind) bool {
		return !v.who.CanEverywhere(authz.Function(k.Function), authz.View) || slices.ContainsFunc(k.Fields, v.isDenied)
	}) {
		return v.policy, nil
	}
	var policy decision.Policy
	for _, kind := range kinds {
		for record := range kind.Stored(v.policy) {
			if visit, ok := record.(*decision.Visit); ok && !v.personInScope(authz.People, authz.View, visit.Host) {
				visit.Host = 0 // without the visit, its visitor would pass for anyone else
			}
			if v.canView(kind, record) && v.canViewNeeded(kind, record) {
				v.hide(kind, record)
				kind.Put(&policy, record)
			}
		}
	}
	return decision.New(policy)
}

// unhideAll is [view.unhide] for the records of a change that was made to [view.visible].
func (v view) unhideAll(put *decision.Policy) error {
	for _, kind := range schema.All() {
		for record := range kind.Listed(put) {
			if err := v.unhide(kind, record); err != nil {
				return err
			}
		}
	}
	return nil
}
