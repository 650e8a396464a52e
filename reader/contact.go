package reader

import (
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Contact reports the position of a door.
func (m *Doors) Contact(now decision.Moment, name string, position Contact) Result {
	return m.at(name, nil, now, func(s *step, d *door) {
		before, watched := d.state.Contact, d.sensing
		d.state.Contact, d.sensing, d.closing = position, true, false
		if d.state.Expected && d.graceUntil == 0 {
			d.maybeUnlockedUntil = now.Elapsed + d.ExtraUnlockFor
		}
		switch {
		case position == Open && before != Open:
			s.opened(d, watched, before)
		case position == Open && !watched:
			d.heldAt = now.Elapsed + d.HeldAfter
		case position == Closed && before == Open:
			s.closed(d)
			if d.state.Hold == "" && len(d.expected) == 0 {
				s.relock(d)
			}
		}
		d.state.Expected = len(d.expected) > 0
	})
}

// Closing reports that an open door's contact has closed, but may yet bounce.
// Call [Doors.Contact] once the position is sure. Until then the door counts as
// open but not as held, and as shut from the moment that it is unlocked again.
func (m *Doors) Closing(name string) {
	if d, ok := m.byName[name]; ok {
		d.closing = d.sensing && d.state.Contact == Open
	}
}

// ContactLost reports that a door's contact can no longer be read.
func (m *Doors) ContactLost(name string) {
	if d, ok := m.byName[name]; ok {
		d.sensing, d.closing, d.expected = false, false, nil
	}
}

func (s *step) opened(d *door, watched bool, before Contact) {
	d.heldAt = s.now.Elapsed + d.HeldAfter
	opened := Event{Type: DoorOpened, Code: "unlocked", Message: reason.New("door_opened")}
	if len(d.expected) > 0 {
		opened.Person = d.expected[0].person
	}
	switch {
	case s.now.Elapsed < d.graceUntil || d.state.Expected || d.state.Hold != "":
	case before == "":
		opened.Code, opened.Message = "first_seen", reason.New("door_open_at_start")
	case d.FreeExit:
		opened.Code, opened.Message = "free_exit", reason.New("door_opened_by_handle")
	default:
		d.state.Forced = true
		opened = Event{Type: DoorForced, Code: "forced", Message: reason.New("door_forced"), Alarm: true}
		if !watched {
			opened.Message = reason.New("door_forced_unwatched")
		}
		s.act(d, Action{Kind: SignalAlarm, Urgent: true})
	}
	s.record(d, opened)
	for _, p := range d.expected {
		s.pass(d, p)
	}
	d.expected = nil
}

func (s *step) closed(d *door) {
	closed := Event{Type: DoorClosed, Code: "closed", Message: reason.New("door_closed")}
	switch {
	case d.state.Forced:
		closed.Code, closed.Message = "closed_after_forced", reason.New("door_closed_after_forced")
	case d.state.Held:
		closed.Code, closed.Message = "closed_after_held", reason.New("door_closed_after_held")
	}
	s.record(d, closed)
	d.state.Forced, d.state.Held = false, false

	// Someone whose unlock is still on its way has not been through yet.
	for _, ticket := range slices.Sorted(maps.Keys(s.unlocks)) {
		if u := s.unlocks[ticket]; u.door == d && !u.renewal {
			u.passage.ticket = ticket
			d.expected = append(d.expected, u.passage)
		}
	}
}

// pass notes that someone goes through a door, which may stand open for them.
func (s *step) pass(d *door, p passage) {
	heldAt := s.now.Elapsed + d.HeldAfter
	if p.extra {
		heldAt += d.ExtraUnlockFor - d.UnlockFor
	}
	d.heldAt = max(d.heldAt, heldAt)
	s.move(d, p)
}

// watchContact notices a door that stays open, or that nobody opened.
func (s *step) watchContact(d *door) {
	if len(d.expected) > 0 && s.now.Elapsed >= d.graceUntil {
		for _, p := range d.expected {
			s.record(d, Event{Type: DoorNotOpened, Person: p.person, Code: "not_opened", Message: reason.New("door_not_opened")})
		}
		d.expected, d.state.Expected = nil, false
	}
	if d.sensing && d.state.Contact == Open && !d.closing && d.state.Hold == "" && !d.state.Held && s.now.Elapsed >= d.heldAt {
		d.state.Held = true
		s.record(d, Event{Type: DoorHeld, Code: "held", Message: reason.New("door_held", reason.Duration("limit", d.HeldAfter)), Alarm: true})
		s.act(d, Action{Kind: SignalAlarm, Urgent: true})
	}
}
