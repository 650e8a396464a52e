package cabinet

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Locks says which slots have the same lock, and so are hooks behind one door. Such a
// door keeps no key from whoever it opens for, so the machine watches instead: a key
// that leaves without being released is an alarm that names them.
//
// The zero value gives each slot a lock of its own. Values can be compared.
type Locks struct {
	// first has a rune for each slot: the index of the first slot with its lock.
	first string
}

// LocksOf returns the [Locks] of a cabinet whose slots have these locks, in order.
func LocksOf[Lock comparable](locks []Lock) Locks {
	first := make([]rune, len(locks))
	shared := false
	for i, lock := range locks {
		j := slices.Index(locks, lock)
		first[i], shared = rune(j), shared || j != i
	}
	if !shared {
		return Locks{}
	}
	return Locks{string(first)}
}

// door is the slots behind one shared door. It is nil for a slot with its own.
type door []*slot

// hangDoors gives each slot that shares a lock its door.
func (c *cabinet) hangDoors() {
	doors := map[rune]door{}
	for i, first := range []rune(c.Locks.first) {
		doors[first] = append(doors[first], c.slots[i])
	}
	for _, d := range doors {
		if len(d) > 1 {
			for _, sl := range d {
				sl.door = d
			}
		}
	}
}

// isHook reports whether there is such a slot, and it is behind a shared door.
func (sl *slot) isHook() bool { return sl != nil && sl.door != nil }

// readsOpen reports whether any slot's latest reading has the door open. So it opens for
// all at once, and shuts only when no slot has a moving key still to report.
func (d door) readsOpen() bool {
	return slices.ContainsFunc(d, func(sl *slot) bool { return sl.latest != nil && sl.latest.Open })
}

// forced and held report whether that alarm has been raised since the door opened.
func (d door) forced() bool {
	return slices.ContainsFunc(d, func(sl *slot) bool { return sl.watched && sl.Forced })
}

func (d door) held() bool {
	return slices.ContainsFunc(d, func(sl *slot) bool { return sl.watched && sl.Held })
}

// isReleased reports whether a hook's release covers its door. That of a hook which is
// offline does not end, so it counts only for its time.
func (c *cabinet) isReleased(sl *slot, now decision.Moment) bool {
	return sl.Release.live() && (sl.watched || now.Elapsed < sl.releasedAt+c.ReleaseFor)
}

// peopleAt returns those for whom a hook's door is released or open, the latest first.
func (s *step) peopleAt(c *cabinet, hook *slot) (people []decision.PersonID) {
	add := func(counts bool, person decision.PersonID) {
		if counts && person != 0 && !slices.Contains(people, person) {
			people = append(people, person)
		}
	}
	latestFirst := func(a, b *slot) int { return cmp.Compare(b.releasedAt, a.releasedAt) }
	for _, sl := range slices.SortedStableFunc(slices.Values(hook.door), latestFirst) {
		add(c.isReleased(sl, s.now), sl.Release.Person)
		add(sl.watched, sl.OpenFor)
	}
	return people
}

// hookOpened handles the opening of a door at a hook that is not itself released.
func (s *step) hookOpened(c *cabinet, sl *slot, seenShut bool) {
	switch people := s.peopleAt(c, sl); {
	case sl.door.forced():
	case len(people) > 0:
		sl.OpenFor = people[0]
	case seenShut:
		s.forced(c, sl)
	}
}

// latchEvent is [cabinet.slotEvent] for what happens to a latch. That of a shared door
// concerns no key in particular.
func (c *cabinet) latchEvent(sl *slot, t EventType) Event {
	e := c.slotEvent(sl, t)
	if sl.isHook() {
		e.Key = ""
	}
	return e
}

// namePeople adds to the alarm about a hook those for whom its door was open.
func namePeople(e *Event, people []decision.PersonID) {
	what, person := reason.Nested("what", e.Message), reason.Person("person", people[0])
	e.Others, e.Message = people, reason.New("door_was_open_for", what, person)
	if len(people) > 1 {
		e.Message = reason.New("door_was_open_for_several", what, person)
	}
	if e.Code == CodeUnreleased {
		e.Code = CodeWrongKey
	}
}

// answersFor reports whether a key is on loan to a person, or left while its door was open for them.
func (m *Machine) answersFor(person decision.PersonID, k *ownKey) bool {
	h := m.holdings.Of(k.id)
	return person != 0 && (h.State == decision.Issued && h.Holder == person || k.LeftWith == person)
}

// noteHanging notes who has hung something on a hook, for as long as the door is theirs.
func (s *step) noteHanging(c *cabinet, sl *slot) {
	if !sl.isHook() {
		return
	}
	if !sl.Present {
		sl.HungBy = 0
	}
	if !sl.change.arrived {
		return
	}
	people := s.peopleAt(c, sl)
	likeliest := slices.IndexFunc(people, func(p decision.PersonID) bool { return sl.home != nil && s.answersFor(p, sl.home) })
	if len(people) > 0 {
		sl.HungBy = people[max(likeliest, 0)]
	}
}

// mayBeOtherKey reports whether what was hung on a hook may be another key than the
// hook's own, because whoever hung it has one to bring back. A sensor cannot tell, and
// a loan must not end on a guess.
func (s *step) mayBeOtherKey(c *cabinet, sl *slot) bool {
	if k := sl.home; sl.HungBy == 0 || k != nil && (sl.Release.Key == k.id || s.answersFor(sl.HungBy, k)) {
		return false
	}
	return slices.ContainsFunc(c.keys, func(k *ownKey) bool { return s.answersFor(sl.HungBy, k) })
}

// checkHook is [step.checkContents] for a hook on which someone has hung what is not
// known to be its key. They are told at once. The alarm waits until the door is theirs
// no more, since they may yet move the key, or hang up their own as well.
func (s *step) checkHook(c *cabinet, sl *slot) {
	if !s.mayBeOtherKey(c, sl) {
		// With a key of its own, the next pass finds that returned.
		if sl.home == nil {
			sl.HungBy = 0
		}
		return
	}
	if sl.change.arrived {
		s.giveFeedback(c, Feedback{Signal: SignalDenied, Person: sl.HungBy, phrase: phrasef("Is that the right hook?"), Lights: []int{sl.number}})
	}
	if slices.Contains(s.peopleAt(c, sl), sl.HungBy) {
		return
	}
	e := c.slotEvent(sl, SlotForeign)
	e.Person, e.Alarm, e.Code = sl.HungBy, true, CodeWrongHook
	e.Message = reason.New("key_on_wrong_hook", reason.Person("person", sl.HungBy), reason.Number("slot", sl.number))
	sl.HungBy, sl.Foreign = 0, true
	s.emit(e)
}
