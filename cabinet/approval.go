package cabinet

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// approval is a release that waits for further authorised people to badge.
type approval struct {
	taker     visitor
	key       decision.KeyID
	needed    int
	approvers []visitor
	ends      time.Duration
}

// missing returns how many badges are still needed.
func (a *approval) missing() int { return a.needed - 1 - len(a.approvers) }

func (a *approval) approverIDs() []decision.PersonID {
	var ids []decision.PersonID
	for _, v := range a.approvers {
		ids = append(ids, v.person)
	}
	return ids
}

func (a *approval) event(c *cabinet) Event {
	e := a.taker.event(c, a.key)
	e.Others = a.approverIDs()
	return e
}

func (s *step) awaitApproval(c *cabinet, v visitor, key decision.Key) {
	c.prompt = nil
	c.approval = &approval{taker: v, key: key.ID, needed: key.PeopleNeeded, ends: s.now.Elapsed + c.ApproveWithin}
	waiting := refuse(CodePeopleNeeded, reason.New("approval_needed", reason.Number("needed", key.PeopleNeeded)))
	s.emit(waiting.explain(ApprovalNeeded, c.approval.event(c)))
	s.promptApproval(c)
}

func (s *step) promptApproval(c *cabinet) {
	a := c.approval
	text := phrasef("%s: %d more to badge", s.nameOf(a.key), a.missing())
	s.giveFeedback(c, Feedback{Signal: SignalWaiting, Person: a.taker.person, phrase: text, For: a.ends - s.now.Elapsed})
}

// approve takes a badge during a wait. Someone who cannot approve may still
// return a key, and the wait goes on.
func (s *step) approve(c *cabinet, v visitor) {
	a := c.approval
	access := borrower{engine: s.engine, now: s.now, id: v.person}.access(a.key)
	refusal := refuse(CodeApproverRefused, reason.New("may_not_approve", reason.Nested("cause", access.Message)))
	switch ended := s.codeRefusal(v, s.now); {
	case v.person == a.taker.person:
		s.deny(c, v.event(c, a.key), refuse(CodeSamePerson, reason.New("approval_needs_other_person")))
		return
	case v.returnsOnly != nil:
		refusal = *v.returnsOnly
	case ended != nil:
		refusal = *ended
	case slices.Contains(a.approverIDs(), v.person):
		refusal = refuse(CodeSamePerson, reason.New("approved_already"))
	case access.Granted:
		a.approvers = append(a.approvers, v)
		e := access.explain(ApprovalGiven, v.event(c, a.key))
		e.Others = []decision.PersonID{a.taker.person}
		s.emit(e)
		if a.missing() > 0 {
			s.promptApproval(c)
		} else {
			s.releaseApproved(c)
		}
		return
	}
	v.returnsOnly = &refusal
	if !slices.ContainsFunc(s.offers(c, v, s.now), func(o offer) bool { return o.giveBack }) {
		s.deny(c, v.event(c, a.key), refusal)
		return
	}
	s.serve(c, v)
}

// releaseApproved checks everyone again, since the policy or the cabinet may
// have changed during the wait.
func (s *step) releaseApproved(c *cabinet) {
	a := c.approval
	c.approval = nil
	for _, v := range append([]visitor{a.taker}, a.approvers...) {
		if !s.recognise(c, v) {
			return
		}
		if ended := s.codeRefusal(v, s.now); ended != nil {
			s.deny(c, v.event(c, a.key), *ended)
			return
		}
	}
	k := s.own[a.key]
	if k == nil || k.Cabinet != c.Name {
		s.deny(c, a.event(c), refuse(CodeWrongPlace, reason.New("key_moved_away")))
		return
	}
	b := s.borrower(a.taker.person, s.now)
	o := s.offer(c, k, a.taker, b)
	if o.giveBack {
		o.verdict = b.mayTake(s.holdings.Of(k.id))
	}
	key, _ := s.engine.Key(a.key)
	verdict := b.approvedBy(o.verdict, key, a.approverIDs())
	if !verdict.Granted {
		s.deny(c, a.event(c), verdict)
		return
	}
	r := s.releaseFor(a.taker, o)
	copy(r.Approvers[:], a.approverIDs())
	for i, v := range a.approvers {
		r.ApproverCodes[i] = v.code()
	}
	s.grant(c, o.slot, r, verdict)
}

func (s *step) endApproval(c *cabinet, why *reason.Message) {
	a := c.approval
	c.approval = nil
	s.deny(c, a.event(c), refuse(CodePeopleNeeded, why))
}
