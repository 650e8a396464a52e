package custody

import (
	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// State is what the server keeps of one key. It hears from the desk and from
// every gateway, each at its own pace, so it also notes who spoke last.
type State struct {
	decision.Holding
	// Cabinet is where the holding began, or was last adopted. It is empty for the desk.
	Cabinet string `json:"cabinet,omitempty"`
}

// Concerns reports whether e can change a [State]: it changes custody, or begins
// or ends the release of a slot.
func Concerns(e event.Event) bool {
	t := cabinet.EventType(e.Type)
	return Affects(e) || e.Key != "" && e.Cabinet != "" && (t == cabinet.AccessGranted || t == cabinet.KeyNotTaken)
}

// Apply returns the state after an event. Ask [State.Outdates] first.
func (s State) Apply(e event.Event) State {
	switch t := cabinet.EventType(e.Type); t {
	case cabinet.AccessGranted:
		if in := s.State == "" || s.State == decision.Available; in && cabinet.Code(e.Code) != cabinet.CodeReturn {
			s.Key, s.State, s.ReleasedTo = e.Key, decision.Available, e.Person
		}
	case cabinet.KeyNotTaken:
		if s.ReleasedTo == e.Person {
			s.ReleasedTo = 0
		}
	default:
		var applied bool
		replies := s.Replies
		if s.Holding, applied = Fold(s.Holding, e); applied && t != cabinet.KeyOverdue && t != cabinet.KeyDueChanged {
			s.Cabinet = e.Cabinet
		}
		s.Replies = replies
	}
	return s
}

// Contested reports whether e comes from another cabinet than the state does,
// which happens once a key has moved. Only then can [State.Outdates] be true.
// The desk's events are never contested, since it decides on this very state.
func (s State) Contested(e event.Event) bool {
	return e.Cabinet != "" && e.Cabinet != s.Cabinet && !s.Since.IsZero()
}

// Outdates reports whether e is late news from a cabinet that the key has left,
// which must leave the state alone. key is the policy's record, or zero if it
// has been deleted.
//
// Times alone cannot tell. A gateway that is cut off believes the key its own
// for as long as that lasts, and its clock may be wrong.
func (s State) Outdates(e event.Event, key decision.Key) bool {
	if !s.Contested(e) {
		return false
	}
	fromHome := key.ID != "" && key.Cabinet == s.Cabinet
	older := !e.ClockUntrusted && e.Time.Before(s.Since)
	switch t := cabinet.EventType(e.Type); {
	case s.State != decision.Issued:
		// No loan is at stake, and the event may begin one that must not be lost.
		return fromHome && older
	case fromHome:
		return true
	case t == cabinet.KeyAdopted && e.Person == s.Holder:
		return false
	case t == cabinet.KeyMissing && cabinet.Code(e.Code) != cabinet.CodeReportedLost:
		// A cabinet misses only a key whose loan it has not heard of.
		return true
	}
	return older
}
