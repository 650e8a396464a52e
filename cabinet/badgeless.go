package cabinet

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// The actions that open a slot at once and under the rules, for a person who shows no
// badge. The caller checks any PIN, and whether the cabinet takes phones.
const (
	// Take releases the key to Person, who asks from their phone. Approvers still badge.
	Take Action = "take"
	// Return opens the slot of a key that Person holds, who asks from their phone.
	Return Action = "return"
	// Issue is [Take] on a clerk's word.
	Issue Action = "issue"
	// TakeBack opens the slot of a key that Person brings to a clerk, whoever holds it.
	TakeBack Action = "take_back"
)

// take releases a key as a badge would, or starts its wait for approvers.
func (s *step) take(cmd Command, k *ownKey) {
	c := s.cabinet(k.Cabinet)
	v := visitor{person: cmd.Person, request: cmd.ID, by: cmd.By, due: storableTime(cmd.Due)}
	b := s.borrower(cmd.Person, s.now)
	o := s.offer(c, k, v, b)
	if h := s.holdings.Of(k.id); h.State != decision.Available {
		o.verdict = b.mayTake(h) // A second tap must not turn into a return.
	}
	o.verdict = b.mayKeepUntil(o.verdict, k.id, cmd.Due)
	if o.verdict.Granted && c.approval != nil {
		o.verdict = refuse(CodeSlotBusy, reason.New("cabinet_awaits_approval"))
	}
	if !o.verdict.Granted {
		s.refuseAtOnce(cmd, c, o.verdict)
		return
	}
	s.answer(cmd, cmd.accepted())
	if key, _ := s.engine.Key(k.id); key.PeopleNeeded > 1 && c.session != nil {
		s.endSession(c, reason.New("choice_interrupted")) // The next badge is an approver's.
	}
	s.carryOut(c, v, o)
}

// takeBack opens a slot for a key that is out. No rule stands in its holder's way.
func (s *step) takeBack(cmd Command, k *ownKey) {
	c := s.cabinet(k.Cabinet)
	verdict := s.mayCheckIn(cmd)
	switch h := s.holdings.Of(k.id); {
	case !verdict.Granted:
	case h.Holder == cmd.Person:
		verdict = allow(CodeReturn, reason.New("to_return_own"))
	case cmd.Action == TakeBack:
		verdict = allow(CodeReturn, reason.New("to_return_as_asked"))
	default:
		verdict = refuse(CodeNotHolder, reason.New("phone_returns_own_keys_only"))
	}
	sl, refusal := s.slotFor(c, k, cmd.Person)
	if verdict.Granted && sl == nil {
		verdict = refusal
	}
	if !verdict.Granted {
		s.refuseAtOnce(cmd, c, verdict)
		return
	}
	s.answer(cmd, cmd.accepted())
	s.grant(c, sl, release{Key: k.id, Person: cmd.Person, Return: true, Request: cmd.ID, By: cmd.By}, verdict)
}

// refuseAtOnce records a refusal as that of a badge too. It shows nothing at the
// cabinet, where somebody else may be standing.
func (s *step) refuseAtOnce(cmd Command, c *cabinet, v Verdict) {
	s.answer(cmd, v)
	s.emit(v.explain(AccessDenied, Event{Person: cmd.Person, Key: cmd.Key, Cabinet: c.Name, Request: cmd.ID, By: cmd.By}))
}

func (cmd Command) accepted() Verdict {
	return allow(Code(cmd.Action), reason.New("accepted_to_"+string(cmd.Action)))
}
