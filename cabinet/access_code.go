package cabinet

import "github.com/keyward-project/keyward/decision"

// A code comes to a cabinet as a [Badged] whose badge is [decision.CodeID.Badge].
// One use of it is one key taken, or approved: it is spent with the release, and
// refunded if the key stays where it is. Returning a key costs none.

// CodeUse is a use of a code for the caller to count, or to give back.
type CodeUse struct {
	Code    decision.CodeID
	Cabinet string
	Refund  bool
}

// UseCodes tells the machine where to look up the uses of codes. The caller keeps
// them up to date with each [Result.CodeUses]. Until then, a code with a limit
// releases nothing.
func (m *Machine) UseCodes(uses decision.CodeUses) { m.codeUses = uses }

// WrongCode is an entry at a cabinet's keypad that identified nobody. It is recorded
// and shown, and leaves alone whatever somebody else is doing there.
type WrongCode struct {
	Cabinet string
	Why     Verdict
}

func (in WrongCode) apply(s *step) {
	if c := s.cabinet(in.Cabinet); c != nil {
		s.deny(c, Event{Cabinet: c.Name}, in.Why)
	}
}

// code returns the code that the visitor came with, or zero for a card.
func (v visitor) code() decision.CodeID {
	id, _ := v.badge.Code()
	return id
}

// codeRefusal says why a visitor's code is good only for returning its own loan. It
// is nil for a live code, and for a card.
func (m *Machine) codeRefusal(v visitor, now decision.Moment) *Verdict {
	if v.code() == 0 {
		return nil
	}
	if answer := m.codeUses.Check(m.engine, v.code(), now); !answer.Granted {
		return new(verdictOf(m.engine, answer))
	}
	return nil
}

// chargeCodes spends a use of each code behind a release, or gives those back.
// Doing either twice running changes nothing.
func (s *step) chargeCodes(c *cabinet, r *release, charged bool) {
	if r.Return || r.Charged == charged {
		return
	}
	for _, id := range append([]decision.CodeID{r.Code}, r.ApproverCodes[:]...) {
		if id != 0 {
			r.Charged = charged
			s.result.CodeUses = append(s.result.CodeUses, CodeUse{Code: id, Cabinet: c.Name, Refund: !charged})
		}
	}
}
