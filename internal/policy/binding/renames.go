package binding

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/report"
)

// Rename is a record that a change gives another name, and that a gateway's
// configuration could name.
type Rename struct {
	Kind decision.Kind
	// Name is the one that the record loses.
	Name string
}

// Renames lists those that a change makes to a policy.
func Renames(change decision.Change, before *decision.Engine) (renames []Rename) {
	note := func(kind decision.Kind, id int64, name string) {
		if old, existed := nameOf(before, kind, id); existed && old != name {
			renames = append(renames, Rename{kind, old})
		}
	}
	for _, door := range change.Put.Doors {
		note(decision.KindDoor, int64(door.ID), door.Name)
	}
	for _, schedule := range change.Put.Schedules {
		note(decision.KindSchedule, int64(schedule.ID), schedule.Name)
	}
	for _, group := range change.Put.DoorGroups {
		note(decision.KindDoorGroup, int64(group.ID), group.Name)
	}
	for _, group := range change.Put.KeyGroups {
		note(decision.KindKeyGroup, int64(group.ID), group.Name)
	}
	return renames
}

// Affects reports whether a gateway goes by name, and may have this one in its
// configuration. Such a gateway reports its doors, but not the schedules and
// groups that it names.
func (r Rename) Affects(status report.Status) bool {
	switch {
	case status.BindsNames:
		return false
	case r.Kind == decision.KindDoor:
		return slices.ContainsFunc(status.Doors, func(d report.Door) bool { return d.Name == r.Name })
	case r.Kind == decision.KindKeyGroup:
		return len(status.Doors) > 0
	}
	return len(status.Doors)+len(status.Cabinets) > 0
}
