package cabinet

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Undo takes back the hand-over or loss that happened at Undoes, unless the key has moved
// since. Person's loan resumes, with Since, Due and CodeID.
const Undo Action = "undo"

// Undo takes back a slip, which the caller knows to be the last event to change its
// key's custody. The key is again as it was before. No rule is asked, since the key never moved.
func (d Desk) Undo(slip Event, before decision.Holding) (Event, error) {
	e := d.event(slip.Key, 0)
	if key, _ := d.Engine.Key(slip.Key); key.Cabinet != "" {
		return Event{}, refused(e, keptIn(key))
	}
	return undoing(e, slip.Type, d.Holdings.Of(slip.Key), before).worded(), nil
}

// undoing completes the event that takes a key from its present holding to the one before.
func undoing(e Event, slip EventType, present, before decision.Holding) Event {
	e.Type, e.Code, e.Message = KeyUndone, CodeInAgain, undone(slip)
	switch before.State {
	case decision.Issued:
		e.Code, e.Person, e.Since, e.Due, e.CodeID = CodeOutAgain, before.Holder, before.Since, before.Due, before.CodeID
	case decision.Missing:
		e.Code = CodeMissingAgain
	default:
	}
	if present.State == decision.Issued {
		e.Others = []decision.PersonID{present.Holder}
	}
	return e
}

func undone(slip EventType) *reason.Message {
	switch slip {
	case KeyTaken:
		return reason.New("undone_issue")
	case KeyHandedOver:
		return reason.New("undone_hand_over")
	case KeyMissing:
		return reason.New("undone_loss")
	default:
		return reason.New("undone_return")
	}
}

func (s *step) undo(cmd Command, k *ownKey) {
	h := s.holdings.Of(k.id)
	if h.State == decision.Available || !h.Since.Equal(cmd.Undoes) {
		s.answer(cmd, refuse(CodeLoanChanged, reason.New("undo_too_late")))
		return
	}
	slip := KeyHandedOver
	if h.State == decision.Missing {
		slip = KeyMissing
	}
	e := s.answer(cmd, allow(CodeOutAgain, undone(slip)))
	s.lendWithoutRelease(k, undoing(e, slip, h, decision.Holding{
		State: decision.Issued, Holder: cmd.Person, Since: cmd.Since, Due: cmd.Due, CodeID: cmd.CodeID,
	}))
}

// lendWithoutRelease records a loan of a key that is out of its slot already.
func (s *step) lendWithoutRelease(k *ownKey, e Event) {
	s.closeFinished(e.Person, k.id)
	k.Undated, k.Unseen, k.Adopted = false, false, ""
	s.emit(e)
	s.dropRequests(func(r request) bool { return r.Key == k.id && (r.Person == e.Person || r.Return) })
}
