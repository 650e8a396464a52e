package cabinet

import (
	"slices"

	"github.com/keyward-project/keyward/decision/reason"
)

// checkUnlisted reports a thing that has left a slot for which the policy has no
// key. The policy may be what is wrong, so the event names the slot alone.
func (s *step) checkUnlisted(c *cabinet, sl *slot) {
	if sl.change.departed && sl.home == nil && !sl.Release.live() && s.keyIn(c, sl) == nil && sl.HungBy == 0 {
		s.unlistedLeft(c, sl)
	}
}

func (s *step) unlistedLeft(c *cabinet, sl *slot) {
	e := Event{Type: KeyMissing, Cabinet: c.Name, Slot: sl.number, Alarm: true, Code: CodeUnreleased}
	e.Message = reason.New("unlisted_key_left")
	if sl.change.unwatched {
		e.Code, e.Message = CodeUnwatched, whileOff(e.Message)
	}
	if people := s.peopleAt(c, sl); len(people) > 0 {
		namePeople(&e, people)
	}
	s.emit(e)
	s.giveFeedback(c, Feedback{Signal: SignalAlarm, phrase: phrasef("A key is missing"), Lights: []int{sl.number}})
}

// explainsOpening reports whether a hook has already accounted for the opening that
// another behind its door sees, while the machine is not ready.
func (sl *slot) explainsOpening(other *slot) bool {
	return sl != other && (sl.Release.live() || sl.unready != nil && sl.unready.Open)
}

// watchUnready raises the sensors' alarms while the machine lacks a policy or the
// holdings. It leaves the slots' state for the first applyReadings.
func (s *step) watchUnready() {
	for _, c := range s.cabinets {
		for _, sl := range c.slots {
			was, is := sl.unready, sl.latest
			if sl.unready = is; was == nil || is == nil || sl.Release.live() {
				continue
			}
			if is.Open && !was.Open && !slices.ContainsFunc(sl.door, func(other *slot) bool { return other.explainsOpening(sl) }) {
				s.alarmForced(c, sl)
			}
			if was.Present && !is.Present {
				s.unlistedLeft(c, sl)
			}
		}
	}
}
