package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// restartTimers gives each restored release a whole new wait, since monotonic
// readings mean nothing across a restart.
func (s *step) restartTimers() {
	s.started = true
	for _, c := range s.cabinets {
		for _, sl := range c.slots {
			sl.releasedAt, sl.openedAt = s.now.Elapsed, s.now.Elapsed
		}
	}
}

// passed reports whether a monotonic deadline has come, and otherwise asks to
// be woken for it.
func (s *step) passed(deadline time.Duration) bool {
	left := deadline - s.now.Elapsed
	if left > 0 {
		s.result.Wake = min(s.result.Wake, left)
	}
	return left <= 0
}

// expire acts on every deadline of a cabinet that has come.
func (s *step) expire(c *cabinet) {
	if c.session != nil && s.passed(c.session.ends) {
		s.endSession(c, reason.New("no_choice_in_time"))
	}
	if c.approval != nil && s.passed(c.approval.ends) {
		s.endApproval(c, reason.New("approval_timed_out", reason.Number("needed", c.approval.needed), reason.Duration("limit", c.ApproveWithin)))
	}
	if c.prompt != nil && (s.passed(c.prompt.ends) || s.own[c.prompt.asks.Key] == nil) {
		c.prompt = nil
	}
	if c.askedUntil != 0 && s.passed(c.askedUntil) {
		c.askedUntil = 0
	}
	if c.noticeUntil != 0 && s.passed(c.noticeUntil) {
		c.notice, c.noticeUntil = Feedback{}, 0
	}
	s.expireRequests(c)
	for _, sl := range c.slots {
		if sl.watched {
			s.expireSlot(c, sl)
		}
	}
	for _, k := range c.keys {
		if h := s.holdings[k.id]; h.State == decision.Issued {
			s.watchLoan(k, h)
		}
	}
}

func (s *step) expireSlot(c *cabinet, sl *slot) {
	if sl.Open && !sl.Held && (sl.home != nil || sl.OpenFor != 0 || sl.Forced) && s.passed(sl.openedAt+c.HeldAfter) && !sl.door.held() {
		sl.Held = true
		e := c.latchEvent(sl, SlotHeld)
		e.Person, e.Alarm = sl.OpenFor, true
		e.Message = reason.New("slot_held", reason.Duration("limit", c.HeldAfter))
		s.emit(e)
		text := phrasef("Close slot %d", sl.number)
		if sl.isHook() {
			text = phrasef("Close the door")
		}
		s.giveFeedback(c, Feedback{Signal: SignalAlarm, Person: sl.OpenFor, phrase: text, Lights: []int{sl.number}})
	}
	if !sl.Release.live() {
		return
	}
	deadline := sl.releasedAt + c.ReleaseFor
	if sl.Open {
		if c.Presence == PresenceNone {
			return // Only the latch shutting can say what became of the key.
		}
		// Once a compartment is abandoned, anyone could be at it.
		deadline = max(deadline, sl.openedAt+c.HeldAfter)
	}
	if s.passed(deadline) {
		s.endRelease(c, sl)
	}
}

// watchLoan keeps a loan's due time and overdue mark in step with the clock.
func (s *step) watchLoan(k *ownKey, h decision.Holding) {
	correct := Event{Type: KeyDueChanged, Person: h.Holder, Key: k.id, Cabinet: k.Cabinet, Slot: k.Slot, Code: CodeClockSet}
	switch {
	case !s.now.Trusted:
	case k.Undated:
		start := s.now.Wall
		if k.takenAt != nil {
			start = start.Add(*k.takenAt - s.now.Elapsed)
		}
		k.Undated = false
		s.touch(k.id)
		key, _ := s.engine.Key(k.id)
		if correct.Due = dueTime(s.engine, s.holdings, key, h.Holder, start); !correct.Due.IsZero() {
			correct.Message = reason.New("loan_dated")
			s.emit(correct)
		}
	case h.Overdue && s.now.Wall.Before(h.Due):
		correct.Due, correct.Message = h.Due, reason.New("not_overdue_after_all")
		s.emit(correct)
	}
	h = s.holdings[k.id]
	if e, ok := newlyOverdue(s.engine, h, s.now.Wall); ok {
		e.Cabinet, e.Slot = k.Cabinet, k.Slot
		s.emit(e)
	} else if left := h.Due.Sub(s.now.Wall); s.now.Trusted && left > 0 {
		s.result.Wake = min(s.result.Wake, left)
	}
}
