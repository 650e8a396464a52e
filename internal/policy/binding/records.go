package binding

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// DoorID returns the door of the server's policy that a gateway reports, or zero.
// It goes by name if the gateway does, or if the gateway is keeping a policy of
// its own, whose ids may differ.
func DoorID(policy *decision.Engine, r replicate.Report, door report.Door) decision.DoorID {
	if r.Status.BindsNames && !r.Keeping {
		return door.ID
	}
	named, _ := policy.DoorNamed(door.Name)
	return named.ID
}

func nameOf(policy *decision.Engine, kind decision.Kind, id int64) (name string, exists bool) {
	switch kind {
	case decision.KindDoor:
		door, ok := policy.Door(decision.DoorID(id))
		return door.Name, ok
	case decision.KindSchedule:
		schedule, ok := policy.Schedule(decision.ScheduleID(id))
		return schedule.Name, ok
	default:
		group, ok := policy.Group(kind, decision.GroupID(id))
		return group.Name, ok
	}
}

func idOf(policy *decision.Engine, kind decision.Kind, name string) int64 {
	switch kind {
	case decision.KindDoor:
		door, _ := policy.DoorNamed(name)
		return int64(door.ID)
	case decision.KindSchedule:
		schedule, _ := policy.ScheduleNamed(name)
		return int64(schedule.ID)
	default:
		group, _ := policy.GroupNamed(kind, name)
		return int64(group.ID)
	}
}

// idsOf lists the records of a kind, in ascending order.
func idsOf(policy *decision.Engine, kind decision.Kind) []int64 {
	var ids []int64
	switch kind {
	case decision.KindDoor:
		for door := range policy.Doors() {
			ids = append(ids, int64(door.ID))
		}
	case decision.KindSchedule:
		for schedule := range policy.Schedules() {
			ids = append(ids, int64(schedule.ID))
		}
	default:
		for group := range policy.Groups(kind) {
			ids = append(ids, int64(group.ID))
		}
	}
	return ids
}

func highestID(policy *decision.Engine, kind decision.Kind) int64 {
	if ids := idsOf(policy, kind); len(ids) > 0 {
		return ids[len(ids)-1]
	}
	return 0
}
