package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// release is a slot unlocked for one person and one key. It is stored with its
// grant, so that a key which leaves during a restart is still that person's.
type release struct {
	Key           decision.KeyID       `json:"key"`
	Person        decision.PersonID    `json:"person"`
	Approvers     [2]decision.PersonID `json:"approvers,omitzero"`
	Authenticated bool                 `json:"authenticated,omitempty"`
	Return        bool                 `json:"return,omitempty"`
	Request       string               `json:"request,omitempty"`
	By            string               `json:"by,omitempty"`

	// Code and ApproverCodes are those that the people came with, and Charged says
	// that a use of each is spent.
	Code          decision.CodeID    `json:"code,omitempty"`
	ApproverCodes [2]decision.CodeID `json:"approver_codes,omitzero"`
	Charged       bool               `json:"charged,omitempty"`

	Opened bool `json:"opened,omitempty"`
	Failed bool `json:"failed,omitempty"`
	// Done says that the key has moved. The release lasts until the compartment
	// is shut, since the person may change their mind.
	Done bool `json:"done,omitempty"`
	// OwnLoan says that the person returned their own loan, which resumes with
	// Due, Undated and LoanCode if they take the key out again. For a take, Due is
	// the due time that was asked for, if any.
	OwnLoan  bool            `json:"own_loan,omitempty"`
	Due      time.Time       `json:"due,omitzero"`
	Undated  bool            `json:"undated,omitempty"`
	LoanCode decision.CodeID `json:"loan_code,omitempty"`
}

func (r release) live() bool { return r.Key != "" }

// pending reports whether the release still waits for its key to move.
func (r release) pending() bool { return r.live() && !r.Done }

func (r release) event(c *cabinet, sl *slot, t EventType) Event {
	e := Event{
		Type: t, Person: r.Person, Key: r.Key, Cabinet: c.Name, Slot: sl.number,
		Request: r.Request, By: r.By, Authenticated: r.Authenticated, CodeID: r.Code,
	}
	for _, id := range r.Approvers {
		if id != 0 {
			e.Others = append(e.Others, id)
		}
	}
	return e
}

// grant records a grant and releases the slot. Nothing else releases one.
func (s *step) grant(c *cabinet, sl *slot, r release, v Verdict) {
	c.prompt = nil
	s.closeFinished(r.Person, r.Key)
	for _, other := range c.slots {
		if other != sl && other.Release.Key == r.Key {
			s.endRelease(c, other)
		}
	}
	if sl.Release.live() && sl.Release.Key != r.Key {
		s.endRelease(c, sl)
	}
	if sl.Release.pending() {
		s.chargeCodes(c, &sl.Release, false) // This release takes its place.
	}
	s.chargeCodes(c, &r, true)
	if r.Opened = sl.Open; sl.Open {
		sl.OpenFor = r.Person
	}
	sl.Release, sl.releasedAt = r, s.now.Elapsed

	e := v.explain(AccessGranted, r.event(c, sl, ""))
	e.Alarm = v.Code == CodeEmergency
	s.emit(e)
	s.result.Releases = append(s.result.Releases, Release{Cabinet: c.Name, Slot: sl.number, For: c.ReleaseFor})
	text := phrasef("Take %s from slot %d", s.nameOf(r.Key), sl.number)
	if r.Return {
		text = phrasef("Put %s in slot %d", s.nameOf(r.Key), sl.number)
	}
	s.giveFeedback(c, Feedback{Signal: SignalGranted, Person: r.Person, phrase: text, Lights: []int{sl.number}, For: c.ReleaseFor})
}

// closeFinished ends the fulfilled releases of a person who is getting a key,
// and of that key. Otherwise they could pass the rules while another key lay in
// its open compartment, and then take that one back too.
func (s *step) closeFinished(person decision.PersonID, key decision.KeyID) {
	for _, c := range s.cabinets {
		for _, sl := range c.slots {
			if r := sl.Release; r.Done && (r.Person == person || r.Key == key) {
				s.endRelease(c, sl)
			}
		}
	}
}

// endRelease closes a release, and records it if its key never moved.
func (s *step) endRelease(c *cabinet, sl *slot) {
	r := sl.Release
	sl.Release = release{}
	c.stale = c.stale || sl.isHook() // Someone may have left the door.
	if s.outOfDate(s.own[r.Key]) {
		s.misplaced = true
	}
	if r.Done {
		return
	}
	s.chargeCodes(c, &r, false)
	e := r.event(c, sl, KeyNotTaken)
	e.Code, e.Message = CodeReleased, reason.New("key_not_taken")
	if r.Return {
		e.Type, e.Message = KeyNotReturned, reason.New("key_not_returned")
	}
	if r.Failed && !r.Opened {
		e.Code, e.Message = CodeUnlockFailed, reason.New("slot_did_not_unlock")
	}
	s.emit(e)
}

func (in UnlockFailed) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	sl := c.slot(in.Slot)
	if sl == nil || !s.ready() || !sl.Release.pending() || sl.Release.Opened {
		return
	}
	person := sl.Release.Person
	sl.Release.Failed = true
	s.chargeCodes(c, &sl.Release, false)
	if in.NotSent {
		s.endRelease(c, sl)
	}
	s.giveFeedback(c, Feedback{Signal: SignalDenied, Person: person, phrase: phrasef("Slot %d did not unlock. Try again", sl.number)})
}

// borrower counts the keys that are released to a person as theirs already, so
// that badging twice before taking either does not get round a limit.
func (m *Machine) borrower(person decision.PersonID, now decision.Moment) borrower {
	b := borrowerOf(m.engine, m.holdings, person, now)
	for _, c := range m.cabinets {
		for _, sl := range c.slots {
			r := sl.Release
			if !r.pending() || r.Return {
				continue
			}
			if b.bookings.overrides[r.Key] = r.Person; r.Person == person {
				b.held = append(b.held, decision.Holding{Key: r.Key, State: decision.Issued, Holder: person})
			}
		}
	}
	return b
}

// slotFor returns the slot to release so that a person can take a key, or
// return it if it is out. If there is none, the verdict says why.
func (m *Machine) slotFor(c *cabinet, k *ownKey, person decision.PersonID) (*slot, Verdict) {
	sl := m.slotOf(c, k)
	out := m.holdings.Of(k.id).State != decision.Available
	for _, other := range c.slots {
		if r := other.Release; r.pending() && r.Key == k.id {
			if r.Person != person {
				return nil, refuse(CodeSlotBusy, reason.New("slot_released_to_other", reason.Number("slot", other.number)))
			}
			if other.watched && other.Present != out {
				sl = other
			}
		}
	}
	if out && c.byTag(k) && !sl.canReceive(k) {
		for _, spare := range c.slots {
			if spare.canReceive(k) {
				return spare, Verdict{}
			}
		}
	}
	switch {
	case sl == nil:
		return nil, refuse(CodeSlotOffline, reason.New("no_such_slot", reason.Number("slot", k.Slot), reason.Number("slots", len(c.slots))))
	case !sl.watched || sl.lockOffline:
		return nil, refuse(CodeSlotOffline, reason.New("slot_offline", reason.Number("slot", sl.number)))
	case sl.busyWithOther(k) || m.outOfDate(k) || !out && !k.Compared:
		return nil, refuse(CodeSlotBusy, reason.New("slot_busy", reason.Number("slot", sl.number)))
	case out && sl.Present && !sl.isHook(): // What hangs on a hook, its key's holder can move.
		return nil, refuse(CodeSlotOccupied, reason.New("slot_occupied", reason.Number("slot", sl.number)))
	}
	return sl, Verdict{}
}

func (sl *slot) canReceive(k *ownKey) bool {
	return sl != nil && sl.watched && !sl.Present && !sl.busyWithOther(k)
}

func (sl *slot) busyWithOther(k *ownKey) bool { return sl.Release.pending() && sl.Release.Key != k.id }
