package reader

import "github.com/keyward-project/keyward/decision"

// Records are the records of the policy that the names in a [Door] stand for.
// An id of zero is a name that stands for none: it grants nothing, and a
// restriction that hangs on it always applies.
type Records struct {
	Door           decision.DoorID
	UnlockSchedule decision.ScheduleID
	// KeysStay has an id for each name in [Door.KeysStay].
	KeysStay []decision.GroupID
}

// Bind ties the named door to records by id, so that renaming them changes
// nothing. A door that was never bound looks its names up in each policy.
func (m *Doors) Bind(name string, records Records) {
	if d, ok := m.byName[name]; ok {
		d.bound = &records
	}
}

func (s *step) records(d *door) Records {
	if d.bound != nil {
		return *d.bound
	}
	door, _ := s.engine.DoorNamed(d.Name)
	schedule, _ := s.engine.ScheduleNamed(d.UnlockSchedule)
	records := Records{Door: door.ID, UnlockSchedule: schedule.ID}
	for _, name := range d.KeysStay {
		group, _ := s.engine.GroupNamed(decision.KindKeyGroup, name)
		records.KeysStay = append(records.KeysStay, group.ID)
	}
	return records
}

// nameOf returns what the policy calls a door, or else what the layout does.
func (s *step) nameOf(d *door) string {
	if door, ok := s.engine.Door(s.records(d).Door); ok {
		return door.Name
	}
	return d.Name
}
