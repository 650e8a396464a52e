package cabinet

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// whileOff adds to a reason that nobody saw it happen.
func whileOff(what *reason.Message) *reason.Message {
	return reason.New("while_off", reason.Nested("what", what))
}

// byTag reports whether the cabinet can tell this key from any other.
func (c *cabinet) byTag(k *ownKey) bool { return c.Presence == PresenceTag && k.Tag != "" }

// tagged returns the own key with this tag, if there is one.
func (m *Machine) tagged(tag string) *ownKey {
	for _, c := range m.cabinets {
		if i := slices.IndexFunc(c.keys, func(k *ownKey) bool { return tag != "" && k.Tag == tag }); i >= 0 {
			return c.keys[i]
		}
	}
	return nil
}

// slotOf returns where an available key is on record, or else its own slot. It
// is nil if the cabinet has no such slot.
func (m *Machine) slotOf(c *cabinet, k *ownKey) *slot {
	if h := m.holdings[k.id]; k.Compared && h.State == decision.Available && c.byTag(k) {
		return c.slot(h.Slot)
	}
	return c.slot(k.Slot)
}

// keyIn returns the available key that is on record in a slot, if any is.
func (m *Machine) keyIn(c *cabinet, sl *slot) *ownKey {
	for _, k := range c.keys {
		if k.Compared && m.holdings[k.id].State == decision.Available && m.slotOf(c, k) == sl {
			return k
		}
	}
	return nil
}

// slotShowing returns the slot whose sensor shows the key now, if any does.
func (m *Machine) slotShowing(c *cabinet, k *ownKey, expected *slot) *slot {
	shows := func(sl *slot) bool { return sl != nil && sl.watched && sl.Present }
	if !c.byTag(k) {
		if shows(expected) && m.tagged(expected.Tag) == nil {
			return expected
		}
		return nil
	}
	if shows(expected) && expected.Tag == k.Tag {
		return expected
	}
	for _, sl := range c.slots {
		if shows(sl) && sl.Tag == k.Tag {
			return sl
		}
	}
	return nil
}

// locate compares one key's holding with the sensors, and records the difference.
func (s *step) locate(c *cabinet, k *ownKey) {
	state := s.holdings.Of(k.id).State
	expected := s.slotOf(c, k)
	watched := expected != nil && expected.watched
	if watched && !c.byTag(k) && s.releasedForFormerKey(expected, k) {
		return
	}
	seen := s.slotShowing(c, k, expected)
	if c.Presence == PresenceNone && watched && state == decision.Available {
		seen = expected
	}
	switch {
	case state == decision.Issued, seen != nil && state == decision.Missing:
		if seen != nil && s.isBack(c, k, seen) {
			s.returned(c, k, seen)
		}
	case seen != nil && (!k.Compared || seen != expected):
		s.placed(c, k, seen)
	case seen != nil || !watched:
	case !k.Compared:
		s.notInSlot(k)
	case state == decision.Available:
		s.left(c, k, expected)
	}
}

// isBack reports whether what a slot shows is a key that is issued or missing.
func (s *step) isBack(c *cabinet, k *ownKey, sl *slot) bool {
	if sl.HungBy != 0 {
		return !s.mayBeOtherKey(c, sl)
	}
	if s.holdings.Of(k.id).State == decision.Missing {
		return !sl.isHook() || !sl.Foreign
	}
	// Without a tag, only something new in the slot can be the key.
	return c.byTag(k) || sl.change.arrived
}

// releasedForFormerKey reports whether a slot is still released for the key that
// lived there before k, so that its sensor says nothing about k.
func (m *Machine) releasedForFormerKey(sl *slot, k *ownKey) bool {
	return sl.Release.live() && sl.Release.Key != k.id && m.outOfDate(m.own[sl.Release.Key])
}

func (s *step) placed(c *cabinet, k *ownKey, sl *slot) {
	k.Compared, k.Unseen = true, false
	e := k.event(KeyPlaced)
	e.Slot, e.Message = sl.number, reason.New("key_in_slot")
	if c.Presence == PresenceNone {
		e.Message = reason.New("key_presumed_in_slot")
	}
	s.emit(e)
	s.checkSlotIsRight(c, k, sl, 0)
}

// notInSlot records a key that is absent when first looked for. That is no
// alarm for a key that has never been in a cabinet, or was missing already.
func (s *step) notInSlot(k *ownKey) {
	h := s.holdings.Of(k.id)
	k.Compared = true
	e := k.event(KeyMissing)
	e.Code, e.Message = CodeNotInSlot, reason.New("key_not_in_slot")
	e.Alarm = h.State == decision.Available && !h.Since.IsZero()
	s.emit(e)
}

// left records an available key that is no longer in its slot.
func (s *step) left(c *cabinet, k *ownKey, sl *slot) {
	r := sl.Release
	doubtful := sl.change.unwatched && r.Failed && !r.Opened
	if r.Key == k.id && !doubtful && (!r.Return || r.OwnLoan) {
		s.taken(c, k, sl)
		return
	}
	e := k.event(KeyMissing)
	e.Slot, e.Alarm = sl.number, true
	e.Code, e.Message = CodeUnreleased, reason.New("key_left_unreleased")
	if sl.change.unwatched {
		e.Code, e.Message = CodeUnwatched, whileOff(reason.New("key_left"))
		k.Unseen, k.LastKnown = true, s.holdings[k.id].Since
	}
	people := s.peopleAt(c, sl)
	if len(people) > 0 {
		namePeople(&e, people)
	} else if near := cmp.Or(r.Person, sl.OpenFor); near != 0 {
		e.Others = []decision.PersonID{near}
		e.Message = reason.New("last_released_to", reason.Nested("what", e.Message), reason.Person("person", near))
	}
	s.emit(e)
	if len(people) > 0 {
		k.LeftWith = people[0]
	}
	if r.Key == k.id {
		s.endRelease(c, sl)
	}
	s.giveFeedback(c, Feedback{Signal: SignalAlarm, phrase: phrasef("%s is missing", s.nameOf(k.id)), Lights: []int{sl.number}})
}

// taken gives a key to the person for whom its slot is released.
func (s *step) taken(c *cabinet, k *ownKey, sl *slot) {
	r := &sl.Release
	r.Done = true
	s.chargeCodes(c, r, true) // A slot may open although its unlock was not confirmed.
	e := r.event(c, sl, KeyTaken)
	e.Code, e.Message = CodeReleased, reason.New("key_taken")
	takenAt := s.now.Elapsed
	k.Undated, k.takenAt, k.Adopted = false, &takenAt, ""
	switch key, _ := s.engine.Key(k.id); {
	case r.Return:
		// Putting a key back for a moment must not give its loan a new due time.
		e.Due, e.CodeID, k.Undated = r.Due, cmp.Or(r.Code, r.LoanCode), r.Undated
		e.Code, e.Message = CodeTakenBack, reason.New("key_taken_back")
	case !s.askedDue(*r).IsZero():
		e.Due = s.askedDue(*r)
	case s.now.Trusted:
		e.Due = dueTime(s.engine, s.holdings, key, r.Person, s.now.Wall)
	default:
		k.Undated = true
	}
	if sl.change.unwatched {
		e.Code, e.Message = CodeUnwatched, whileOff(reason.New("key_taken_after_release"))
	}
	s.emit(e)
	s.dropRequests(func(q request) bool { return q.Key == k.id && q.Person == r.Person && !q.Return })
	text := phrasef("%s taken", s.nameOf(k.id))
	if !e.Due.IsZero() {
		text = phrasef("%s taken, due %s", s.nameOf(k.id), e.Due.In(s.engine.Location()))
	}
	s.giveFeedback(c, Feedback{Person: r.Person, phrase: text})
	if !sl.change.unwatched {
		s.remind(c, r.Person)
	}
}

// returned records an issued or missing key that is now in a slot.
func (s *step) returned(c *cabinet, k *ownKey, sl *slot) {
	h := s.holdings.Of(k.id)
	e := k.event(KeyReturned)
	directed := sl.Release.Key == k.id
	// A tagged key may come back to another slot than the one released for it.
	if i := slices.IndexFunc(c.slots, func(o *slot) bool { return o.Release.Key == k.id }); i >= 0 {
		r := &c.slots[i].Release
		e = r.event(c, sl, KeyReturned)
		e.Others = nil
		r.Done, r.OwnLoan, r.Due, r.Undated, r.LoanCode = true, h.Holder == r.Person, h.Due, k.Undated, h.CodeID
	} else if sl.Release.live() {
		e.Person = sl.Release.Person
	} else {
		e.Person = sl.HungBy
	}
	c.stale = c.stale || sl.isHook() // This may settle what hangs on another hook.
	e.Slot = sl.number
	e = returnEvent(e, h)
	if sl.change.unwatched {
		e.Message = whileOff(e.Message)
	}
	if e.Type == KeyReturned {
		e.Asked = s.noteQuestions(k, h.Holder, e.Person)
	}
	k.Compared, k.Unseen, k.Undated = true, false, false
	s.emit(e)
	s.dropRequests(func(q request) bool { return q.Key == k.id && q.Return })
	s.giveFeedback(c, Feedback{Person: e.Person, phrase: phrasef("%s returned", s.nameOf(k.id))})
	if !directed {
		s.checkSlotIsRight(c, k, sl, e.Person)
	}
	if !sl.change.unwatched {
		s.offerQuestions(c, e.Person)
	}
}

func (s *step) checkSlotIsRight(c *cabinet, k *ownKey, sl *slot, by decision.PersonID) {
	if sl.number == k.Slot || c.AnySlot {
		return
	}
	e := k.event(KeyWrongSlot)
	e.Person, e.Slot = by, sl.number
	e.Message = reason.New("key_in_wrong_slot", reason.Number("home", k.Slot), reason.Number("slot", sl.number))
	s.emit(e)
	s.giveFeedback(c, Feedback{Person: by, phrase: phrasef("%s returned, but it belongs in slot %d", s.nameOf(k.id), k.Slot)})
}
