package decision

import (
	"iter"
	"slices"
)

// People yields every person, in order of id.
func (e *Engine) People() iter.Seq[Person] { return mapped(e.people.all(), packedPerson.unpack) }

// Groups yields the groups of one tree, in order of id.
func (e *Engine) Groups(kind Kind) iter.Seq[Group] {
	_, groups := e.tree(kind)
	return groups.all()
}

// Doors yields every door, in order of id.
func (e *Engine) Doors() iter.Seq[Door] { return mapped(e.doors.all(), Door.clone) }

// Keys yields every key, in order of id.
func (e *Engine) Keys() iter.Seq[Key] { return mapped(e.keys.all(), Key.clone) }

// Schedules yields every schedule, in order of id.
func (e *Engine) Schedules() iter.Seq[Schedule] { return mapped(e.schedules.all(), Schedule.clone) }

// Rules yields every rule, in order of id.
func (e *Engine) Rules() iter.Seq[Rule] { return e.rules.all() }

// Blocks yields every block, in order of badge.
func (e *Engine) Blocks() iter.Seq[Block] { return e.blocks.all() }

// KeyConflicts yields every conflict, in order of id.
func (e *Engine) KeyConflicts() iter.Seq[KeyConflict] {
	return mapped(e.conflicts.all(), KeyConflict.clone)
}

// Reservations yields every reservation, in order of id.
func (e *Engine) Reservations() iter.Seq[Reservation] { return e.reservations.all() }

// Lockdowns yields every lockdown, lifted ones too, in order of door group.
func (e *Engine) Lockdowns() iter.Seq[Lockdown] { return mapped(e.lockdowns.all(), Lockdown.clone) }

// Count returns the number of records of a kind. There is always one site.
func (e *Engine) Count(kind Kind) int {
	switch kind {
	case KindSite:
		return 1
	case KindSchedule:
		return e.schedules.size
	case KindDoor:
		return e.doors.size
	case KindKey:
		return e.keys.size
	case KindPerson:
		return e.people.size
	case KindRule:
		return e.rules.size
	case KindBlock:
		return e.blocks.size
	case KindKeyConflict:
		return e.conflicts.size
	case KindReservation:
		return e.reservations.size
	case KindLockdown:
		return e.lockdowns.size
	default:
		_, groups := e.tree(kind)
		return groups.size
	}
}

// Policy returns a copy of the whole policy, each list in order of id.
func (e *Engine) Policy() Policy {
	return Policy{
		Site:         new(e.Site()),
		Schedules:    slices.Collect(e.Schedules()),
		Groups:       slices.Collect(e.Groups(KindGroup)),
		DoorGroups:   slices.Collect(e.Groups(KindDoorGroup)),
		KeyGroups:    slices.Collect(e.Groups(KindKeyGroup)),
		Doors:        slices.Collect(e.Doors()),
		Keys:         slices.Collect(e.Keys()),
		People:       slices.AppendSeq(slices.Grow([]Person(nil), e.people.size), e.People()),
		Rules:        slices.Collect(e.Rules()),
		Blocks:       slices.Collect(e.Blocks()),
		KeyConflicts: slices.Collect(e.KeyConflicts()),
		Reservations: slices.Collect(e.Reservations()),
		Lockdowns:    slices.Collect(e.Lockdowns()),
	}
}

func mapped[From, To any](values iter.Seq[From], convert func(From) To) iter.Seq[To] {
	return func(yield func(To) bool) {
		for value := range values {
			if !yield(convert(value)) {
				return
			}
		}
	}
}
