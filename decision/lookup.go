package decision

import (
	"cmp"
	"slices"
	"time"
)

// Site returns the site's settings.
func (e *Engine) Site() Site { return e.site.clone() }

// Location returns the site's time zone.
func (e *Engine) Location() *time.Location { return e.location }

// Person finds a person by id.
func (e *Engine) Person(id PersonID) (Person, bool) {
	person, ok := e.people.get(id)
	if !ok {
		return Person{}, false
	}
	return person.unpack(), true
}

// PersonBefore returns the highest id of a person that is below id, or zero.
func (e *Engine) PersonBefore(id PersonID) PersonID {
	if e.people.size == 0 {
		return 0
	}
	switch leaf, i := e.people.locate(id); {
	case i > 0:
		return e.people.leaves[leaf][i-1].key
	case leaf > 0:
		previous := e.people.leaves[leaf-1]
		return previous[len(previous)-1].key
	}
	return 0
}

// Door finds a door by id.
func (e *Engine) Door(id DoorID) (Door, bool) {
	door, ok := e.doors.get(id)
	return door.clone(), ok
}

// DoorNamed finds a door by its exact name.
func (e *Engine) DoorNamed(name string) (Door, bool) { return e.Door(e.doorNames[name]) }

// Key finds a key by id.
func (e *Engine) Key(id KeyID) (Key, bool) {
	key, ok := e.keys.get(id)
	return key.clone(), ok
}

// KeysIn returns the keys of the cabinet that a name means, in order of slot.
func (e *Engine) KeysIn(cabinet string) []Key {
	return slices.Collect(mapped(slices.Values(e.cabinetKeys[cmp.Or(e.cabinetIDs[cabinet], cabinet)]), Key.clone))
}

// Schedule finds a schedule by id.
func (e *Engine) Schedule(id ScheduleID) (Schedule, bool) {
	schedule, ok := e.schedules.get(id)
	return schedule.clone(), ok
}

// ScheduleNamed finds a schedule by its exact name.
func (e *Engine) ScheduleNamed(name string) (Schedule, bool) {
	return e.Schedule(e.scheduleNames[name])
}

// Rule finds a rule by id.
func (e *Engine) Rule(id RuleID) (Rule, bool) { return e.rules.get(id) }

// Block finds the block on a badge.
func (e *Engine) Block(badge Badge) (Block, bool) { return e.blocks.get(badge) }

// KeyConflict finds a conflict by id.
func (e *Engine) KeyConflict(id KeyConflictID) (KeyConflict, bool) {
	conflict, ok := e.conflicts.get(id)
	return conflict.clone(), ok
}

// ConflictsOf returns the conflicts that name a key, in order of id.
func (e *Engine) ConflictsOf(key KeyID) []KeyConflict {
	var conflicts []KeyConflict
	for _, id := range e.conflictsOf[key] {
		conflict, _ := e.KeyConflict(id)
		conflicts = append(conflicts, conflict)
	}
	return conflicts
}

// Reservation finds a reservation by id.
func (e *Engine) Reservation(id ReservationID) (Reservation, bool) { return e.reservations.get(id) }

// ReservationsOf returns a key's reservations, past ones too, earliest first.
func (e *Engine) ReservationsOf(key KeyID) []Reservation { return slices.Clone(e.reservationsOf[key]) }

// Lockdown finds the latest act, active or lifted, for a door group or, with
// zero, for the site.
func (e *Engine) Lockdown(doorGroup GroupID) (Lockdown, bool) {
	lockdown, ok := e.lockdowns.get(doorGroup)
	return lockdown.clone(), ok
}

// tree returns an empty tree for a kind that is not one of groups.
func (e *Engine) tree(kind Kind) (*tree, *table[GroupID, Group]) {
	switch kind {
	case KindGroup:
		return &e.groupTree, &e.groups
	case KindDoorGroup:
		return &e.doorTree, &e.doorGroups
	case KindKeyGroup:
		return &e.keyTree, &e.keyGroups
	default:
		return &tree{}, &table[GroupID, Group]{}
	}
}

// Group finds a group by id. Here and below, kind picks the tree: [KindGroup],
// [KindDoorGroup] or [KindKeyGroup].
func (e *Engine) Group(kind Kind, id GroupID) (Group, bool) {
	t, _ := e.tree(kind)
	return t.byID[id].group()
}

// GroupNamed finds a group of one tree by its exact name.
func (e *Engine) GroupNamed(kind Kind, name string) (Group, bool) {
	t, _ := e.tree(kind)
	return t.byName[name].group()
}

// Within reports whether a group is root or lies below it.
func (e *Engine) Within(kind Kind, id, root GroupID) bool {
	t, _ := e.tree(kind)
	n, top := t.byID[id], t.byID[root]
	return n != nil && top != nil && top.holds(n.first)
}

func (n *node) group() (Group, bool) {
	if n == nil {
		return Group{}, false
	}
	return n.Group, true
}
