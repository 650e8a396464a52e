package cabinet

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// reading is what a slot's sensors say.
type reading struct {
	Open    bool   `json:"open,omitempty"`
	Present bool   `json:"present,omitempty"`
	Tag     string `json:"tag,omitempty"`
}

// slotState is the part of a slot that survives a restart.
type slotState struct {
	// Seen says that reading is set.
	Seen bool `json:"seen,omitempty"`
	reading
	Release release `json:"release,omitzero"`
	// OpenFor is who the compartment was opened for, until it is shut.
	OpenFor decision.PersonID `json:"open_for,omitempty"`
	// HungBy is who hung something on this hook, until it is settled what that is.
	HungBy decision.PersonID `json:"hung_by,omitempty"`
	// Forced, Held and Foreign say that the alarm has been raised.
	Forced  bool `json:"forced,omitempty"`
	Held    bool `json:"held,omitempty"`
	Foreign bool `json:"foreign,omitempty"`
}

type slot struct {
	number int
	slotState
	stored slotState
	// home is the key that belongs here, if any does.
	home        *ownKey
	door        door
	lockOffline bool

	// latest is nil while the board is offline.
	latest *reading
	// unready is the reading before latest, while the machine is not ready.
	unready *reading
	// watched says that the state has followed the sensors since the board
	// came online.
	watched bool
	// change is set during applyReadings.
	change change

	releasedAt, openedAt time.Duration
}

// change is how a slot's latest reading differs from its state.
type change struct {
	// unwatched says that it came about while the gateway or board was off.
	unwatched               bool
	arrived, departed, shut bool
}

func (c *cabinet) slot(number int) *slot {
	if c == nil || number < 1 || number > len(c.slots) {
		return nil
	}
	return c.slots[number-1]
}

func (c *cabinet) slotEvent(sl *slot, t EventType) Event {
	e := Event{Type: t, Cabinet: c.Name, Slot: sl.number}
	if sl.home != nil {
		e.Key = sl.home.id
	}
	return e
}

func (in Sensed) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	sl := c.slot(in.Slot)
	if sl == nil {
		return
	}
	r := reading{Open: in.Open, Present: in.Present && c.Presence != PresenceNone}
	if r.Present && c.Presence == PresenceTag {
		r.Tag = in.Tag
	}
	sl.latest, c.stale = &r, true
}

func (in Offline) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	if c == nil {
		return
	}
	for _, sl := range c.slots {
		if sl.number >= in.First && sl.number <= in.Last {
			sl.latest, sl.watched = nil, false
		}
	}
}

func (in LocksOffline) apply(s *step) {
	if c := s.cabinet(in.Cabinet); c != nil {
		for _, sl := range c.slots {
			sl.lockOffline = slices.Contains(in.Slots, sl.number)
		}
	}
}

// applyReadings takes in a cabinet's new readings, and records what they mean.
func (s *step) applyReadings(c *cabinet) {
	c.stale = false
	for _, sl := range c.slots {
		if sl.latest != nil {
			s.applyReading(c, sl, *sl.latest)
			s.checkUnlisted(c, sl)
			s.noteHanging(c, sl)
		}
	}
	for _, k := range c.keys {
		s.locate(c, k)
	}
	for _, sl := range c.slots {
		if sl.watched {
			s.checkLatch(c, sl)
			s.checkContents(c, sl)
		}
		sl.change = change{}
	}
}

func (s *step) applyReading(c *cabinet, sl *slot, r reading) {
	was := sl.slotState
	r.Open = r.Open || sl.door.readsOpen()
	sl.change = change{
		unwatched: !sl.watched,
		arrived:   r.Present && (!was.Present || r.Tag != was.Tag),
		departed:  was.Present && (!r.Present || was.Tag != "" && r.Tag != was.Tag),
		shut:      was.Open && !r.Open,
	}
	sl.Seen, sl.reading, sl.watched = true, r, true
	sl.Foreign = sl.Foreign && !sl.change.arrived
	if sl.change.unwatched && sl.Release.Done {
		s.endRelease(c, sl) // What has happened since can no longer be attributed to that person.
	}
	if !r.Open || was.Open {
		return
	}
	sl.openedAt = s.now.Elapsed
	switch {
	case sl.Release.live():
		sl.Release.Opened, sl.OpenFor = true, sl.Release.Person
	case sl.isHook():
		s.hookOpened(c, sl, was.Seen)
	case was.Seen: // a channel without a lock reads as open from the start
		s.forced(c, sl)
	}
}

func (s *step) alarmForced(c *cabinet, sl *slot) Event {
	e := c.latchEvent(sl, SlotForced)
	e.Alarm, e.Code, e.Message = true, CodeUnreleased, reason.New("slot_forced")
	if sl.change.unwatched {
		e.Code, e.Message = CodeUnwatched, whileOff(e.Message)
	}
	s.emit(e)
	s.giveFeedback(c, Feedback{Signal: SignalAlarm, phrase: phrasef("Slot forced open"), Lights: []int{sl.number}})
	return e
}

func (s *step) forced(c *cabinet, sl *slot) {
	sl.Forced = true
	e := s.alarmForced(c, sl)
	if k := sl.home; k != nil && c.Presence == PresenceNone && s.holdings.Of(k.id).State == decision.Available {
		e.Type, e.Message = KeyMissing, reason.New("slot_forced_without_sensor")
		k.Compared, k.Unseen = true, false
		s.emit(e)
	}
}

func (s *step) checkLatch(c *cabinet, sl *slot) {
	r := sl.Release
	if k := s.own[r.Key]; k != nil && c.Presence == PresenceNone && !sl.Open {
		// A latch may have opened and shut unwatched. In doubt the key is out,
		// where someone answers for it.
		likely := sl.change.unwatched && !r.Return && !r.Failed
		available := s.holdings.Of(k.id).State == decision.Available
		switch {
		case available && !r.Return && (r.Opened || likely):
			s.taken(c, k, sl)
			s.endRelease(c, sl)
		case !available && r.Return && r.Opened:
			s.returned(c, k, sl)
		}
	}
	if !sl.change.shut {
		return
	}
	if sl.Release.live() {
		s.endRelease(c, sl)
	}
	if sl.Forced || sl.Held {
		e := c.latchEvent(sl, SlotClosed)
		e.Message = reason.New("slot_shut")
		s.emit(e)
	}
	sl.OpenFor, sl.Forced, sl.Held = 0, false, false
	c.stale = c.stale || sl.isHook() // Someone has left the door.
}

// checkContents reports, once, a thing in a slot that is not a key known to be there.
func (s *step) checkContents(c *cabinet, sl *slot) {
	if !sl.Present || s.keyIn(c, sl) != nil {
		sl.Foreign, sl.HungBy = false, 0
		return
	}
	if sl.HungBy != 0 {
		s.checkHook(c, sl)
		return
	}
	e := c.slotEvent(sl, SlotForeign)
	switch {
	case sl.Foreign:
		return
	case sl.Tag != "":
		e.Key, e.Message = "", reason.New("slot_holds_unknown_tag", reason.Text("tag", sl.Tag))
		if k := s.tagged(sl.Tag); k != nil && k.Cabinet == c.Name {
			e.Key, e.Message = k.id, reason.New("slot_reads_tag_twice")
		} else if k != nil {
			e.Key, e.Message = k.id, reason.New("slot_holds_other_cabinets_key", reason.Cabinet("cabinet", k.Cabinet))
		}
	case c.Presence == PresenceSensor && sl.home != nil && s.holdings[sl.home.id].State == decision.Issued:
		e.Message = reason.New("slot_occupied_before")
	default:
		return
	}
	sl.Foreign = true
	e.Person, e.Alarm = sl.OpenFor, true
	s.emit(e)
	s.giveFeedback(c, Feedback{Signal: SignalAlarm, phrase: phrasef("That does not belong here"), Lights: []int{sl.number}})
}
