package cabinet

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// maxDigits is the length of the highest slot number.
const maxDigits = 3

// session is one badge's turn to choose. It ends with the first key released.
// Its offers are worked out afresh at each use, under the policy of that moment.
type session struct {
	visitor
	id    uint64
	ends  time.Duration
	typed string
}

func notSynced() Verdict {
	return refuse(CodeNotSynced, reason.New("not_synced"))
}

func (in Badged) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	if c == nil {
		return
	}
	v := visitor{badge: in.Badge, authenticated: in.Authenticated, returnsOnly: in.ReturnsOnly, asked: c.askedUntil != 0}
	c.askedUntil, c.prompt = 0, nil
	if s.engine != nil {
		v.person = s.engine.Identify(in.Badge).Person
	}
	if !s.ready() {
		s.deny(c, v.event(c, ""), notSynced())
		return
	}
	if c.session != nil && c.session.person != v.person {
		s.endSession(c, reason.New("choice_interrupted"))
	}
	c.session = nil
	switch {
	case !s.recognise(c, v):
	case c.approval != nil:
		s.approve(c, v)
	default:
		s.serve(c, v)
	}
}

// recognise reports whether a badge is, or still is, the visitor's and not
// blocked. Otherwise it records the refusal.
func (s *step) recognise(c *cabinet, v visitor) bool {
	if s.stillValid(v) {
		return true
	}
	e := v.event(c, "")
	e.Badge = v.badge
	verdict := verdictOf(s.engine, s.engine.Identify(v.badge))
	if verdict.Granted {
		e.Badge, verdict = "", refuse(CodeNotOffered, reason.New("badge_reassigned"))
	}
	s.deny(c, e, verdict)
	return false
}

func (m *Machine) stillValid(v visitor) bool {
	if v.request != "" {
		return true // No badge can be withdrawn, and the rules judge the person.
	}
	a := m.engine.Identify(v.badge)
	return a.Granted && a.Person == v.person
}

// serve acts on a badge at once, offers it a choice, or refuses it.
func (s *step) serve(c *cabinet, v visitor) {
	offers := s.offers(c, v, s.now)
	if o, ok := automatic(c, offers); ok && !v.asked {
		s.carryOut(c, v, o)
		return
	}
	if c.Choose == ChooseNone || !slices.ContainsFunc(offers, offer.open) {
		key, verdict := s.likeliestRefusal(offers, v, s.now)
		s.deny(c, v.event(c, key), verdict)
		s.remind(c, v.person)
		return
	}
	c.session = &session{visitor: v, id: s.newSessionID(), ends: s.now.Elapsed + c.ChooseWithin}
	s.prompt(c, offers, SignalWaiting)
}

// newSessionID draws on the monotonic clock, which keeps a page from before a restart
// from matching a new session or question.
func (s *step) newSessionID() uint64 {
	s.lastSession = max(s.lastSession+1, uint64(max(s.now.Elapsed, 0)))
	return s.lastSession
}

// prompt shows a session's choices, and what has been typed so far.
func (s *step) prompt(c *cabinet, offers []offer, signal Signal) {
	f := Feedback{Signal: signal, Person: c.session.person, For: c.session.ends - s.now.Elapsed}
	var numbers []string
	for _, o := range offers {
		if o.listed() {
			f.Lights = append(f.Lights, o.key.Slot)
			numbers = append(numbers, strconv.Itoa(o.key.Slot))
		}
	}
	switch {
	case c.session.typed != "":
		f.phrase = phrasef("Slot %s, then #", c.session.typed)
	case c.Choose == ChooseKiosk:
		f.phrase = phrasef("Choose a key")
	default:
		f.phrase = phrasef("Slot, then #: %s", strings.Join(numbers, " "))
	}
	s.giveFeedback(c, f)
}

// carryOut releases a granted offer, or starts its wait for approvers.
func (s *step) carryOut(c *cabinet, v visitor, o offer) {
	if key, _ := s.engine.Key(o.key.id); !o.giveBack && key.PeopleNeeded > 1 {
		s.awaitApproval(c, v, key)
		return
	}
	s.grant(c, o.slot, s.releaseFor(v, o), o.verdict)
}

func (s *step) releaseFor(v visitor, o offer) release {
	r := release{Key: o.key.id, Person: v.person, Authenticated: v.authenticated, Return: o.giveBack, Code: v.code()}
	if o.request != nil {
		r.Request, r.By, r.Due = o.request.ID, o.request.By, o.request.Due
		o.request.Offered, s.changedRoot = true, true
	}
	if v.request != "" {
		r.Request, r.By, r.Due = v.request, v.by, cmp.Or(v.due, r.Due)
	}
	return r
}

// endSession records that a badge's turn ended with nothing released.
func (s *step) endSession(c *cabinet, why *reason.Message) {
	v := c.session.visitor
	c.session = nil
	key, verdict := decision.KeyID(""), refuse(CodeNoChoice, why)
	offers := s.offers(c, v, s.now)
	// With only other people's keys on offer, they most likely came for one of those.
	if !v.asked && !slices.ContainsFunc(offers, func(o offer) bool { return o.open() && !o.explicit }) {
		key, verdict = s.likeliestRefusal(offers, v, s.now)
	}
	s.emit(verdict.explain(AccessDenied, v.event(c, key)))
	s.giveFeedback(c, Feedback{Person: v.person, phrase: phrasef("Nothing was chosen")})
}

// choose carries out the session's offer that matches. After a refusal the
// person may choose again, but gets no more time.
func (s *step) choose(c *cabinet, matches func(offer) bool) {
	v := c.session.visitor
	if !s.recognise(c, v) {
		c.session = nil
		return
	}
	offers := s.offers(c, v, s.now)
	switch i := slices.IndexFunc(offers, matches); {
	case i < 0:
		// What was typed is not repeated: it may have been a PIN.
		s.deny(c, v.event(c, ""), refuse(CodeNotOffered, reason.New("not_offered")))
	case !offers[i].open():
		s.deny(c, v.event(c, offers[i].key.id), offers[i].verdict)
	default:
		c.session = nil
		s.carryOut(c, v, offers[i])
	}
}

func (in Chosen) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	if c == nil || c.Choose != ChooseKiosk || c.session == nil || c.session.id != in.Session {
		return
	}
	s.choose(c, func(o offer) bool { return o.key.id == in.Key && (o.giveBack == in.Return || !o.open()) })
}

func (in Keypress) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	if c == nil {
		return
	}
	switch open := c.session; {
	case c.prompt != nil:
		s.promptKey(c, in.Key)
	case in.Key == '*' && open != nil && open.typed != "":
		open.typed = ""
		s.prompt(c, s.offers(c, open.visitor, s.now), "")
	case in.Key == '*' && (open != nil || c.approval != nil || c.askedUntil != 0):
		Dismiss{c.Name}.apply(s)
	case in.Key == '*':
		Ask{c.Name}.apply(s)
	case open == nil:
	case in.Key == '#' && open.typed != "":
		number, err := strconv.Atoi(open.typed)
		open.typed = ""
		s.choose(c, func(o offer) bool { return err == nil && o.key.Slot == number })
	case in.Key >= '0' && in.Key <= '9':
		if open.typed += string(rune(in.Key)); len(open.typed) > maxDigits {
			open.typed = "???" // Too long for a slot, and not to be cut down to one.
		}
		s.prompt(c, s.offers(c, open.visitor, s.now), "")
	}
}

func (in Ask) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	if c == nil || !s.ready() || c.Choose == ChooseNone || c.session != nil || c.approval != nil {
		return
	}
	c.askedUntil, c.prompt = s.now.Elapsed+c.ChooseWithin, nil
	s.giveFeedback(c, Feedback{Signal: SignalWaiting, phrase: phrasef("Badge to see all your choices"), For: c.ChooseWithin})
}

func (in Dismiss) apply(s *step) {
	switch c := s.cabinet(in.Cabinet); {
	case c == nil:
	case c.session != nil:
		s.endSession(c, reason.New("choice_cancelled"))
	case c.prompt != nil:
		s.endPrompt(c, c.prompt.asks.Person)
	case c.approval != nil:
		s.endApproval(c, reason.New("approval_cancelled", reason.Number("needed", c.approval.needed)))
	case c.askedUntil != 0:
		c.askedUntil = 0
		s.giveFeedback(c, Feedback{phrase: phrasef("Cancelled")})
	}
}
