package cabinet

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// home is where the policy keeps a key.
type home struct {
	Cabinet string `json:"cabinet"`
	Slot    int    `json:"slot"`
	Tag     string `json:"tag,omitempty"`
}

func homeOf(key decision.Key) home { return home{key.Cabinet, key.Slot, key.Tag} }

// ownKey is a key that the machine is the authority on.
type ownKey struct {
	id decision.KeyID
	home
	// Compared says that the key has been looked for since it got this home.
	Compared bool `json:"compared,omitempty"`
	// Unseen says that nobody watched the key leave, or that it has not been
	// looked for yet. The server may then know of a loan that began after
	// LastKnown: on another gateway, or on this one before it was restored.
	Unseen    bool      `json:"unseen,omitempty"`
	LastKnown time.Time `json:"last_known,omitzero"`
	// LeftWith is who a shared door was open for when the key went missing.
	LeftWith decision.PersonID `json:"left_with,omitempty"`
	// Undated says that the loan began while the clock was not trusted, and
	// has no due time yet. takenAt is when, unless a restart came between.
	Undated bool `json:"undated,omitempty"`
	takenAt *time.Duration
	// Adopted is the server's id of a loan that was taken over, whose start the
	// machine may have on record differently.
	Adopted decision.LoanID `json:"adopted,omitempty"`

	// Unanswered has the latest return first.
	Unanswered []unanswered     `json:"unanswered,omitempty"`
	Replies    decision.Replies `json:"replies,omitzero"`
	Fault      fault            `json:"fault,omitzero"`
}

// place makes the machine's own keys those that the policy puts in its cabinets.
// A key keeps its old home while a slot is released for it, so that whatever
// happens at that slot is still recorded.
func (s *step) place() {
	s.misplaced = false
	for _, id := range slices.Sorted(maps.Keys(s.own)) {
		k := s.own[id]
		key, _ := s.engine.Key(id)
		switch {
		case s.isReleased(k):
		case s.cabinet(key.Cabinet) == nil:
			s.handBack(k)
		case k.home != homeOf(key):
			k.home, k.Compared = homeOf(key), false
			s.touch(id)
		}
	}
	for _, c := range s.cabinets {
		for _, key := range s.engine.KeysIn(c.Name) {
			if s.own[key.ID] == nil {
				s.takeOver(key)
			}
		}
	}
	s.index()
	s.dropRequests(func(r request) bool {
		_, known := s.engine.Person(r.Person)
		return !known || s.own[r.Key] == nil
	})
}

// index lists each cabinet's keys, and has them compared with its slots.
func (m *Machine) index() {
	for _, c := range m.cabinets {
		c.keys, c.stale = nil, true
		for _, sl := range c.slots {
			sl.home = nil
		}
		for _, k := range m.own {
			if k.Cabinet == c.Name {
				c.keys = append(c.keys, k)
			}
		}
		slices.SortFunc(c.keys, func(a, b *ownKey) int {
			return cmp.Or(cmp.Compare(a.Slot, b.Slot), cmp.Compare(a.id, b.id))
		})
		for _, k := range c.keys {
			if sl := c.slot(k.Slot); sl != nil {
				sl.home = k
			}
		}
	}
}

func (m *Machine) isReleased(k *ownKey) bool {
	c := m.cabinet(k.Cabinet)
	return c != nil && slices.ContainsFunc(c.slots, func(sl *slot) bool { return sl.Release.Key == k.id })
}

// outOfDate reports whether the policy has moved or deleted a key that still
// has its old home.
func (m *Machine) outOfDate(k *ownKey) bool {
	key, _ := m.engine.Key(k.id)
	return k.home != homeOf(key)
}

func (s *step) takeOver(key decision.Key) {
	h := s.holdings.Of(key.ID)
	replies := h.Replies
	if h.ReleasedTo != 0 || !replies.IsZero() {
		h.ReleasedTo, h.Replies = 0, decision.Replies{} // that release was not this machine's
		s.holdings[key.ID] = h
	}
	k := &ownKey{id: key.ID, home: homeOf(key), Unseen: true, LastKnown: h.Since, Replies: replies}
	s.own[key.ID] = k
	s.touch(key.ID)
	if h.State == decision.Issued {
		s.adopt(k, h)
	}
}

func (s *step) adopt(k *ownKey, h decision.Holding) {
	k.Compared, k.Unseen, k.Adopted = true, false, h.Loan()
	// The last gateway may have been waiting for its clock to date this loan.
	k.Undated, k.takenAt = h.Due.IsZero(), nil
	e := k.event(KeyAdopted)
	e.Person, e.Due, e.CodeID, e.Message = h.Holder, h.Due, h.CodeID, reason.New("loan_adopted")
	s.emit(e)
}

// handBack leaves a key to the server. A loan stays on record, so that it carries
// on at the desk or another gateway, or here if the key is put back in the policy.
func (s *step) handBack(k *ownKey) {
	delete(s.own, k.id)
	s.touch(k.id)
	if h := s.holdings[k.id]; h.State == decision.Issued {
		e := k.event(KeyUnlisted)
		e.Person, e.Due, e.Message = h.Holder, h.Due, reason.New("key_unlisted")
		s.emit(e)
	}
}

func (k *ownKey) event(t EventType) Event {
	return Event{Type: t, Key: k.id, Cabinet: k.Cabinet, Slot: k.Slot}
}

func (in Synced) apply(s *step) {
	told := make(Holdings, len(in.Holdings))
	for _, h := range in.Holdings {
		h.Since, h.Due = storableTime(h.Since), storableTime(h.Due)
		k := s.own[h.Key]
		if k != nil && s.engine != nil {
			s.noteReplies(k, h.Replies.List()...)
		}
		switch {
		case k == nil && s.worthKeeping(h):
			told[h.Key] = h
		case k != nil && k.Unseen && h.State == decision.Issued && h.Since.After(k.LastKnown) && s.engine != nil:
			s.adopt(k, h)
			s.misplaced = true
		}
	}
	for id := range s.holdings {
		if _, ok := told[id]; !ok && s.own[id] == nil {
			delete(s.holdings, id)
			s.touch(id)
		}
	}
	for id, h := range told {
		if s.holdings[id] != h {
			s.noteBorrower(s.holdings[id], h)
			s.holdings[id] = h
			s.touch(id)
		}
	}
	if !s.synced {
		s.synced, s.changedRoot, s.misplaced = true, true, true
	}
}

// worthKeeping reports whether a holding from the server is worth keeping. Most
// keys of a large site are in their slots at other gateways.
func (m *Machine) worthKeeping(h decision.Holding) bool {
	if h.State != decision.Available || h.ReleasedTo != 0 || m.engine == nil {
		return true
	}
	key, _ := m.engine.Key(h.Key)
	return m.cabinet(key.Cabinet) != nil
}
