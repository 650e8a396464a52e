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
	if k := rowOf(kind); k != nil {
		return k.count(e)
	}
	return 0
}

// Policy returns a copy of the whole policy, each list in order of id.
func (e *Engine) Policy() Policy { return e.PolicyWithout() }

// PolicyWithout is [Engine.Policy] less the records of some kinds.
func (e *Engine) PolicyWithout(omitted ...Kind) (p Policy) {
	for _, k := range kinds {
		if !slices.Contains(omitted, k.name()) {
			for add := range k.chunks(e, MaxRecords) {
				add(&p)
			}
		}
	}
	return p
}

// Parts yields the whole policy in parts of one kind and at most size records,
// so that a large one is never in memory twice.
func (e *Engine) Parts(size int) iter.Seq[Policy] {
	return func(yield func(Policy) bool) {
		for _, k := range kinds {
			for add := range k.chunks(e, size) {
				var part Policy
				if add(&part); !yield(part) {
					return
				}
			}
		}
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
