package cabinet

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// releasedTo returns, as loans, the keys that the server says are released to a
// person and not yet taken, in the order of their ids.
func (hs Holdings) releasedTo(e *decision.Engine, person decision.PersonID) []decision.Holding {
	var released []decision.Holding
	for _, h := range hs {
		if h.ReleasedTo == 0 {
			continue
		}
		if key, _ := e.Key(h.Key); h.Borrower(key) == person {
			released = append(released, decision.Holding{Key: h.Key, State: decision.Issued, Holder: person})
		}
	}
	slices.SortFunc(released, byKey)
	return released
}

// noteBorrower ends the fulfilled releases of a person who has just got a key
// elsewhere, as [step.closeFinished] does when they get one here.
func (s *step) noteBorrower(was, is decision.Holding) {
	if s.engine == nil {
		return
	}
	key, _ := s.engine.Key(is.Key)
	if person := is.Borrower(key); person != 0 && person != was.Borrower(key) {
		s.closeFinished(person, is.Key)
	}
}
