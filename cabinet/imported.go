package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Import records that Person has had the key since Since, unless the cabinet can tell that
// it is in its slot or with someone.
const Import Action = "import"

// Import records a loan that began before it was known here. No rule is asked, since the
// key is out already. It also takes a key whose cabinet no gateway has yet.
func (d Desk) Import(l Loan, since time.Time) (Event, error) {
	e := d.event(l.Key, l.Person)
	if h := d.Holdings.Of(l.Key); h.State == decision.Issued {
		return Event{}, refused(e, outWith(h.Holder))
	}
	e.Since, e.Due = storableTime(since), storableTime(l.Due)
	return imported(d.Engine, since).explain(KeyTaken, e), nil
}

func imported(e *decision.Engine, since time.Time) Verdict {
	return allow(CodeImported, reason.New("loan_imported", reason.Time("since", since.In(e.Location()))))
}

func (s *step) importLoan(cmd Command, k *ownKey) {
	verdict := imported(s.engine, cmd.Since)
	switch h := s.holdings.Of(k.id); {
	case h.State == decision.Issued:
		verdict = outWith(h.Holder)
	case s.isReleased(k):
		verdict = refuse(CodeSlotBusy, reason.New("slot_busy", reason.Number("slot", k.Slot)))
	case h.State == decision.Available && s.cabinet(k.Cabinet).Presence != PresenceNone:
		verdict = refuse(CodeNotIssued, reason.New("key_in_slot"))
	}
	e := s.answer(cmd, verdict)
	if verdict.Granted {
		e.Type, e.Since, e.Due = KeyTaken, storableTime(cmd.Since), storableTime(cmd.Due)
		s.lendWithoutRelease(k, e)
	}
}
