package cabinet

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// ChangesCustody reports whether [Fold] heeds events of this type.
func (t EventType) ChangesCustody() bool {
	switch t {
	case KeyTaken, KeyReturned, KeyHandedOver, KeyMissing, KeyFound,
		KeyPlaced, KeyAdopted, KeyOverdue, KeyDueChanged, KeyUndone:
		return true
	default:
		return false
	}
}

// Fold returns the holding of e's key after e, given the one before, and
// whether e applied. The zero Holding stands for a key without a history.
// An event that names no key, or a loan that is not the current one, does not
// apply.
func Fold(h decision.Holding, e Event) (decision.Holding, bool) {
	if e.Key == "" {
		return h, false
	}
	sameLoan := h.State == decision.Issued && h.Holder == e.Person
	next := decision.Holding{Key: e.Key, Since: storableTime(e.Time)}
	switch e.Type {
	case KeyTaken, KeyHandedOver, KeyAdopted:
		if e.Person == 0 {
			return h, false
		}
		next = loanOf(e)
		if e.Type == KeyAdopted && sameLoan {
			next.Since, next.Overdue = h.Since, h.Overdue
		}
	case KeyReturned, KeyFound, KeyPlaced:
		next.State, next.Slot = decision.Available, e.Slot
	case KeyMissing:
		next.State = decision.Missing
	case KeyUndone:
		switch {
		case e.Person != 0:
			next = loanOf(e)
		case e.Code == CodeMissingAgain:
			next.State = decision.Missing
		default:
			next.State = decision.Available
		}
	case KeyOverdue, KeyDueChanged:
		if !sameLoan {
			return h, false
		}
		next = h
		next.Overdue = e.Type == KeyOverdue
		if e.Type == KeyDueChanged {
			next.Due = storableTime(e.Due)
		}
	default:
		return h, false
	}
	return next, true
}

// loanOf returns the holding of a key that an event gives to its person.
func loanOf(e Event) decision.Holding {
	if e.Since.IsZero() {
		e.Since = e.Time
	}
	return decision.Holding{
		Key: e.Key, State: decision.Issued, Holder: e.Person, Since: storableTime(e.Since), Due: storableTime(e.Due), CodeID: e.CodeID,
	}
}

// Holdings is the custody of a set of keys. A key without an entry is available.
type Holdings map[decision.KeyID]decision.Holding

// Of returns the holding of one key.
func (hs Holdings) Of(key decision.KeyID) decision.Holding {
	if h, ok := hs[key]; ok {
		return h
	}
	return decision.Holding{Key: key, State: decision.Available}
}

// Apply folds one event in, and reports whether it applied.
func (hs Holdings) Apply(e Event) bool {
	h, ok := Fold(hs.Of(e.Key), e)
	if ok {
		hs[e.Key] = h
	}
	return ok
}

// heldBy returns a person's loans, in the order of the keys' ids. It leaves out
// keys that have been deleted from the policy, which count against nobody.
func (hs Holdings) heldBy(e *decision.Engine, person decision.PersonID) []decision.Holding {
	var held []decision.Holding
	for _, h := range hs {
		if h.State != decision.Issued || h.Holder != person {
			continue
		}
		if _, listed := e.Key(h.Key); listed {
			held = append(held, h)
		}
	}
	slices.SortFunc(held, byKey)
	return held
}

func byKey(a, b decision.Holding) int { return cmp.Compare(a.Key, b.Key) }

// Shown returns a holding as people should see it at a given time: an available
// key is reserved during a reservation, and a loan is overdue from its due time
// on, whether or not that has been reported yet.
func Shown(e *decision.Engine, h decision.Holding, now time.Time) decision.Holding {
	h.Overdue = late(h, now)
	if h.State == decision.Available {
		if r, ok := nextReservation(e, h.Key, now); ok && !r.From.After(now) {
			h.State = decision.Reserved
		}
	}
	return h
}

func late(h decision.Holding, now time.Time) bool {
	return h.State == decision.Issued && (h.Overdue || !h.Due.IsZero() && !now.Before(h.Due))
}

// newlyOverdue returns the event for a loan that is late and not yet reported.
func newlyOverdue(e *decision.Engine, h decision.Holding, now time.Time) (Event, bool) {
	if h.Overdue || !late(h, now) {
		return Event{}, false
	}
	return Event{
		Type: KeyOverdue, Person: h.Holder, Key: h.Key, Due: h.Due,
		Code: CodeOverdue, Message: reason.New("key_overdue", reason.Time("due", h.Due.In(e.Location()))),
	}, true
}
