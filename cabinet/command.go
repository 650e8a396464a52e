package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Action is what a [Command] asks for.
type Action string

// The actions.
const (
	// CheckOut has the key released at Person's next badge, if the rules allow
	// it both now and then. It does not keep the key from anyone else.
	CheckOut Action = "check_out"
	// CheckIn lets Person return the key at their next badge, whoever holds it.
	CheckIn Action = "check_in"
	// Cancel withdraws Person's check-out or check-in.
	Cancel Action = "cancel"
	// HandOver moves the key from Person to To, and keeps its due time if no reservation comes first.
	HandOver Action = "hand_over"
	// ReportLost ends the key's loan, and marks the key as missing.
	ReportLost Action = "report_lost"
	// EmergencyRelease opens the key's slot for Person at once, whatever the
	// rules say, and raises an alarm.
	EmergencyRelease Action = "release"
)

// Command is a command from the server. Its first event is a [RequestAccepted] or a
// [RequestRefused]. The caller drops repeats and expired commands.
type Command struct {
	ID     string
	Action Action
	Key    decision.KeyID
	Person decision.PersonID
	To     decision.PersonID
	// Loan, unless empty, has the command refused if the key is on another loan.
	Loan    decision.LoanID
	By      string
	Comment string
	// Cabinet, unless empty, has the command refused if the key is in another.
	Cabinet string
	// Due, unless zero, replaces the due time that the loan would have.
	Due time.Time
	// Since, CodeID and Undoes are for [Import] and [Undo].
	Since, Undoes time.Time
	CodeID        decision.CodeID
}

func (cmd Command) apply(s *step) {
	k := s.own[cmd.Key]
	switch {
	case !s.ready():
		s.answer(cmd, notSynced())
		return
	case k == nil, cmd.Cabinet != "" && cmd.Cabinet != k.Cabinet:
		s.answer(cmd, refuse(CodeWrongPlace, reason.New("key_not_on_gateway")))
		return
	case s.onOtherLoan(cmd, k):
		s.answer(cmd, refuse(CodeLoanChanged, reason.New("loan_changed")))
		return
	}
	if _, known := s.engine.Person(cmd.Person); !known && cmd.Action != HandOver && cmd.Action != ReportLost {
		s.answer(cmd, refuse(CodeBadRequest, reason.New("person_not_on_gateway", reason.Person("person", cmd.Person))))
		return
	}
	switch cmd.Action {
	case CheckOut:
		b := s.borrower(cmd.Person, s.now)
		s.queue(cmd, b.mayKeepUntil(b.mayTake(s.holdings.Of(cmd.Key)), cmd.Key, cmd.Due))
	case CheckIn:
		s.queue(cmd, s.mayCheckIn(cmd))
	case Cancel:
		verdict := refuse(CodeBadRequest, reason.New("no_open_request"))
		if s.dropRequests(cmd.concerns) {
			verdict = allow("", reason.New("request_withdrawn"))
		}
		s.answer(cmd, verdict)
	case HandOver:
		s.handOver(cmd, k)
	case ReportLost:
		s.reportLost(cmd, k)
	case EmergencyRelease:
		s.emergencyRelease(cmd, k)
	case Extend:
		s.extend(cmd, k)
	case Undo:
		s.undo(cmd, k)
	case Import:
		s.importLoan(cmd, k)
	case Take, Issue:
		s.take(cmd, k)
	case Return, TakeBack:
		s.takeBack(cmd, k)
	default:
		s.answer(cmd, refuse(CodeBadRequest, reason.New("unknown_action", reason.Text("action", string(cmd.Action)))))
	}
}

// onOtherLoan reports whether the key is on a loan that a command, which may
// have waited through an outage, was not meant for.
func (m *Machine) onOtherLoan(cmd Command, k *ownKey) bool {
	switch h := m.holdings.Of(k.id); {
	case h.State != decision.Issued:
		return false
	case cmd.Loan != "":
		return cmd.Loan != h.Loan() && cmd.Loan != k.Adopted
	default:
		return cmd.Action == ReportLost && cmd.Person != 0 && cmd.Person != h.Holder
	}
}

func (cmd Command) concerns(r request) bool { return r.Key == cmd.Key && r.Person == cmd.Person }

// answer records the verdict on a command, and returns the event.
func (s *step) answer(cmd Command, v Verdict) Event {
	e := Event{Person: cmd.Person, Key: cmd.Key, Request: cmd.ID, By: cmd.By, Comment: cmd.Comment}
	if k := s.own[cmd.Key]; k != nil {
		e.Cabinet, e.Slot = k.Cabinet, k.Slot
	}
	if e = v.explain(RequestRefused, e); v.Granted {
		e.Type = RequestAccepted
	}
	s.emit(e)
	return e
}

func (s *step) queue(cmd Command, v Verdict) {
	s.answer(cmd, v)
	if v.Granted {
		s.dropRequests(cmd.concerns)
		s.requests = append(s.requests, request{
			ID: cmd.ID, Key: cmd.Key, Person: cmd.Person, Return: cmd.Action == CheckIn, By: cmd.By, Due: storableTime(cmd.Due),
		})
		s.changedRoot = true
	}
}

func (s *step) mayCheckIn(cmd Command) Verdict {
	k := s.own[cmd.Key]
	switch h := s.holdings.Of(cmd.Key); {
	case h.State == decision.Available:
		return refuse(CodeNotIssued, reason.New("key_not_out"))
	case h.Holder != cmd.Person && !s.borrower(cmd.Person, s.now).isActive():
		return refuse(CodeNotHolder, reason.New("returns_own_keys_only"))
	case cmd.Action == CheckIn && !s.answersFor(cmd.Person, k) && s.cabinet(k.Cabinet).slot(k.Slot).isHook() &&
		!s.engine.CheckKey(cmd.Person, k.id, s.now).Granted:
		// The door would lay every key open to someone who may not have even this one.
		return refuse(CodeNotHolder, reason.New("returns_own_keys_only"))
	}
	return allow(CodeReturn, reason.New("opens_at_next_badge"))
}

func (s *step) handOver(cmd Command, k *ownKey) {
	h := s.holdings.Of(k.id)
	key, _ := s.engine.Key(k.id)
	b := s.borrower(cmd.To, s.now)
	verdict := b.mayKeepUntil(b.approvedBy(b.mayReceive(h, cmd.Person), key, nil), k.id, cmd.Due)
	e := s.answer(cmd, verdict)
	if !verdict.Granted {
		return
	}
	s.closeFinished(cmd.To, k.id)
	e.Person, e.Due, k.Adopted = cmd.To, b.dueAfterHandOver(h, cmd.Due), ""
	k.Undated = k.Undated && cmd.Due.IsZero()
	s.emit(handedOver(e, cmd.Person))
	// The check-ins were for the loan that has just ended.
	s.dropRequests(func(r request) bool { return r.Key == k.id && (r.Person == cmd.To || r.Return) })
}

// reportLost is for a key that is out. One that is lost from its slot, the
// cabinet notices by itself.
func (s *step) reportLost(cmd Command, k *ownKey) {
	h := s.holdings.Of(k.id)
	if h.State != decision.Issued {
		s.answer(cmd, refuse(CodeNotIssued, reason.New("not_on_loan_"+string(h.State))))
		return
	}
	e := s.answer(cmd, allow(CodeReportedLost, reason.New("reported_lost")))
	s.closeFinished(h.Holder, k.id)
	k.Undated = false
	e.Type, e.Person, e.Others, e.Alarm = KeyMissing, 0, []decision.PersonID{h.Holder}, true
	s.emit(e)
}

func (s *step) emergencyRelease(cmd Command, k *ownKey) {
	c := s.cabinet(k.Cabinet)
	out := s.holdings.Of(k.id).State != decision.Available
	sl, verdict := s.slotFor(c, k, cmd.Person)
	// This is the one way to get a foreign object out of a slot.
	if own := c.slot(k.Slot); out && own != nil && own.watched && own.Present && !own.Release.pending() && s.keyIn(c, own) == nil {
		sl = own
	}
	if sl != nil {
		verdict = allow(CodeEmergency, reason.New("release_override"))
	}
	s.answer(cmd, verdict)
	if sl != nil {
		s.grant(c, sl, release{Key: k.id, Person: cmd.Person, Return: out, Request: cmd.ID, By: cmd.By}, verdict)
	}
}
