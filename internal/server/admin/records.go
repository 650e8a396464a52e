package admin

import (
	"cmp"
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// List returns by id the records of a kind that the principal may see, without
// other departments' groups and with denied fields empty.
func List[ID cmp.Ordered, R any](ctx context.Context, s *Service, who authz.Principal, kind schema.Typed[ID, R]) ([]R, error) {
	v, err := s.authorize(ctx, who, authz.Function(kind.Function), authz.View)
	if err != nil {
		return nil, err
	}
	return listOf(kind.Records.All(v.policy),
		func(record R) bool { return v.canView(kind.Kind, &record) },
		func(record R) R { v.hide(kind.Kind, &record); return record }), nil
}

// Get is [List] for one record. Its version is etag.Of the result.
func Get[ID cmp.Ordered, R any](ctx context.Context, s *Service, who authz.Principal, kind schema.Typed[ID, R], id ID) (record R, err error) {
	v, err := s.authorize(ctx, who, authz.Function(kind.Function), authz.View)
	if err != nil {
		return record, err
	}
	record, err = find(v, kind, id)
	v.hide(kind.Kind, &record)
	return record, err
}

// find gives the same error for a record outside the principal's scope as for one
// that does not exist.
func find[ID cmp.Ordered, R any](v view, kind schema.Typed[ID, R], id ID) (R, error) {
	record, ok := kind.Records.Get(v.policy, id)
	return found(record, ok && v.canView(kind.Kind, &record), kind.Records.Ref(id))
}

// Add adds the record that fill makes of an empty one. It gets the next id or, if
// the kind's ids are chosen, it is a conflict if its own is taken.
func Add[ID cmp.Ordered, R any](kind schema.Typed[ID, R], fill func(*R)) Edit {
	return Edit{authz.Function(kind.Function), authz.Create, func(d *draft) error {
		record := new(R)
		fill(record)
		kind.Normalize(record)
		if kind.Numbered() {
			kind.Fields[0].SetIDs(record, decision.NumberRef(kind.Name, d.newID(kind.Name)).ID)
		} else if _, taken := kind.Records.Get(d.policy, *kind.Records.ID(record)); taken {
			return conflict("there is already a %s", kind.Ref(record))
		}
		return d.put(kind.Kind, record)
	}}
}

// Change patches a stored record, inside the edit's transaction. patch gets the
// record as the principal may see it. What it leaves alone stays, and so do the id
// and all that is hidden from the principal.
func Change[ID cmp.Ordered, R any](kind schema.Typed[ID, R], id ID, patch func(*R)) Edit {
	return Edit{authz.Function(kind.Function), authz.Change, func(d *draft) error {
		record, err := find(d.view, kind, id)
		if err != nil {
			return err
		}
		d.hide(kind.Kind, &record)
		patch(&record)
		kind.Normalize(&record)
		*kind.Records.ID(&record) = id
		return d.put(kind.Kind, &record)
	}}
}

// Save is [Add] if the id is zero, and otherwise [Change].
func Save[ID ~int64, R any](kind schema.Typed[ID, R], id ID, patch func(*R)) Edit {
	if id == 0 {
		return Add(kind, patch)
	}
	return Change(kind, id, patch)
}

func (d *draft) put(kind *schema.Kind, record any) error {
	if err := d.unhide(kind, record); err != nil {
		return err
	}
	if key, ok := record.(*decision.Key); ok {
		key.Cabinet = d.policy.Cabinet(key.Cabinet).ID
	}
	if rule, ok := record.(*decision.Rule); ok {
		if err := d.checkRule(*rule); err != nil {
			return err
		}
		if err := d.warnAboutRule(*rule); err != nil {
			return err
		}
	}
	kind.Put(&d.change.Put, record)
	return nil
}

// Delete deletes a record. What refers to it goes or refuses, as its
// [schema.OnDelete] says. A group must be empty. The history stays.
func Delete[ID cmp.Ordered, R any](kind schema.Typed[ID, R], id ID) Edit {
	return Edit{authz.Function(kind.Function), authz.Delete, func(d *draft) error {
		record, err := find(d.view, kind, id)
		if err != nil {
			return err
		}
		d.delete(kind.Records.Ref(id))
		if group, ok := any(record).(decision.Group); ok {
			return d.checkDeletable(kind.Name, group)
		}
		return nil
	}}
}

// Site returns the site's settings.
func (s *Service) Site(ctx context.Context, who authz.Principal) (decision.Site, error) {
	return Get(ctx, s, who, schema.Site, "")
}

// Schedules lists every schedule by id. They belong to no department.
func (s *Service) Schedules(ctx context.Context, who authz.Principal) ([]decision.Schedule, error) {
	return List(ctx, s, who, schema.Schedules)
}

// Schedule finds one schedule.
func (s *Service) Schedule(ctx context.Context, who authz.Principal, id decision.ScheduleID) (decision.Schedule, error) {
	return Get(ctx, s, who, schema.Schedules, id)
}

// Conflicts lists by id the conflicts whose keys all lie in the principal's scope.
func (s *Service) Conflicts(ctx context.Context, who authz.Principal) ([]decision.KeyConflict, error) {
	return List(ctx, s, who, schema.KeyConflicts)
}

// Conflict finds one conflict.
func (s *Service) Conflict(ctx context.Context, who authz.Principal, id decision.KeyConflictID) (decision.KeyConflict, error) {
	return Get(ctx, s, who, schema.KeyConflicts, id)
}
