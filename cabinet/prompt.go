package cabinet

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

const (
	// answerWithin is how long a question waits after the last key that was pressed,
	// and textWithin how long for text, which the machine does not see being typed.
	answerWithin = 45 * time.Second
	textWithin   = 2 * time.Minute
	// maxAnswerDigits is one less than the shortest code, so that no code which the
	// next person types is ever recorded as an answer.
	maxAnswerDigits = 7
)

// Answered is the answer to the [Prompt] with this id. An empty Text skips the question.
type Answered struct {
	Cabinet string
	Prompt  uint64
	Text    string
}

// AnswerKey is a [Keypress] on the kiosk's own pad, for the [Prompt] with this id.
type AnswerKey struct {
	Cabinet string
	Prompt  uint64
	Key     byte
}

// AnswerNow ends the [Session] with this id, and asks its person's open questions.
type AnswerNow struct {
	Cabinet string
	Session uint64
}

// Prompt is a question to the person who has just been at a cabinet. Nothing waits
// for its answer, and the next badge ends it.
type Prompt struct {
	ID uint64
	// Name is the person's, and Label the key's.
	Name, Label string
	// Returned is in the site's zone.
	Returned time.Time
	Question decision.Question
	Typed    string
	// Problem says what was wrong with the last answer. Doubted is that answer, if
	// giving it again confirms it.
	Problem, Doubted string
	// Fault is the Problem as data.
	Fault *reason.Message
	Left  time.Duration
}

// prompt is the question that a cabinet is asking.
type prompt struct {
	id      uint64
	asks    Answer
	skipped []Answer
	ends    time.Duration

	typed, doubted string
	problem        Verdict
}

// offerQuestions asks a person what they have yet to answer, unless someone else
// is using the cabinet.
func (s *step) offerQuestions(c *cabinet, person decision.PersonID) {
	busy := slices.ContainsFunc(c.slots, func(sl *slot) bool { return sl.Release.pending() && sl.Release.Person != person })
	if person == 0 || busy || c.session != nil || c.approval != nil {
		return
	}
	if s.askNext(c, person, nil) && c.Choose == ChooseKiosk && c.noticeUntil > s.now.Elapsed {
		c.noticeUntil = c.prompt.ends // The outcome stays above the first question.
	}
}

// remind is offerQuestions for someone who came for something else. Only a kiosk has
// the room to say what the questions are about.
func (s *step) remind(c *cabinet, person decision.PersonID) {
	if c.Choose == ChooseKiosk {
		s.offerQuestions(c, person)
	}
}

// askNext reports whether there is a further question.
func (s *step) askNext(c *cabinet, person decision.PersonID, skipped []Answer) bool {
	c.prompt = nil
	for _, a := range s.owedBy(c, person, s.now) {
		if !slices.ContainsFunc(skipped, a.sameQuestion) {
			c.prompt = &prompt{id: s.newSessionID(), asks: a, skipped: skipped}
			s.showPrompt(c)
			return true
		}
	}
	return false
}

// showPrompt renews the wait, and puts the question on the reader's display unless a kiosk shows it.
func (s *step) showPrompt(c *cabinet) {
	p, wait := c.prompt, answerWithin
	q := p.asks.Question
	if q.Kind == decision.AskText {
		wait = textWithin
	}
	p.ends = s.now.Elapsed + wait
	if c.Choose == ChooseKiosk {
		return
	}
	var choices []string
	for i, choice := range q.Choices {
		choices = append(choices, fmt.Sprintf("%d=%s", i+1, choice))
	}
	text := phrasef("%s: %s, then #", s.nameOf(p.asks.Key), q.Name)
	switch {
	case p.typed != "":
		text = phrasef("%s %s, then #", q.Name, p.typed)
	case p.doubted != "":
		text = phrasef("%s is too low. Type it again, then #", p.doubted)
	case q.Kind == decision.AskYesNo:
		text = phrasef("%s: %s, then # 1=yes 2=no", s.nameOf(p.asks.Key), q.Name)
	case choices != nil:
		text = phrasef("%s: %s, then # %s", s.nameOf(p.asks.Key), q.Name, strings.Join(choices, " "))
	}
	s.giveFeedback(c, Feedback{Person: p.asks.Person, phrase: text, For: wait})
}

// promptKey takes a key for the question. '#' ends the answer, or skips the question.
// '*' clears the digits, or else leaves all questions for later.
func (s *step) promptKey(c *cabinet, key byte) {
	switch p := c.prompt; {
	case key == '*' && p.typed == "":
		Dismiss{c.Name}.apply(s)
	case key == '*':
		p.typed = ""
		s.showPrompt(c)
	case key == '#':
		text, choices := p.typed, ChoicesOf(p.asks.Question)
		if n, _ := strconv.Atoi(text); n >= 1 && n <= len(choices) {
			text = choices[n-1]
		}
		s.takeAnswer(c, text)
	case key < '0' || key > '9':
	case len(p.typed) == maxAnswerDigits:
		s.endPrompt(c, p.asks.Person)
	default:
		p.typed += string(rune(key))
		s.showPrompt(c)
	}
}

// endPrompt leaves the open questions for later.
func (s *step) endPrompt(c *cabinet, person decision.PersonID) {
	c.prompt = nil
	s.giveFeedback(c, Feedback{Person: person, phrase: phrasef("You can answer later")})
}

func (s *step) takeAnswer(c *cabinet, text string) {
	p := c.prompt
	// The question may have been changed, or answered on the server, since it was put.
	owed := s.owedBy(c, p.asks.Person, s.now)
	i := slices.IndexFunc(owed, p.asks.sameQuestion)
	if i < 0 || strings.TrimSpace(text) == "" {
		if !s.askNext(c, p.asks.Person, append(p.skipped, p.asks)) {
			s.endPrompt(c, p.asks.Person)
		}
		return
	}
	a, k := owed[i], s.own[p.asks.Key]
	a.Text, a.Confirmed = text, text == p.doubted
	e, verdict := a.Check(s.engine, k.Replies)
	if !verdict.Granted {
		p.typed, p.doubted, p.problem = "", "", verdict
		if verdict.Code == CodeBelowLast {
			p.doubted = text
		}
		s.showPrompt(c)
		return
	}
	e.Cabinet, e.Slot = k.Cabinet, k.Slot
	s.emit(e)
	s.noteReplies(k, ReplyOf(e))
	if fault, ok := FaultOf(a.Question, e); ok {
		s.reportFault(k, fault)
	}
	c.notice, c.noticeUntil = Feedback{}, 0
	if s.askNext(c, a.Person, p.skipped) {
		return
	}
	thanks := phrasef("Thank you")
	if key, _ := s.engine.Key(k.id); key.OutOfService != "" {
		thanks = phrasef("Thank you. %s is out of service", s.nameOf(k.id))
	}
	s.giveFeedback(c, Feedback{Person: a.Person, phrase: thanks})
}

// promptedAt returns the named cabinet if its kiosk is asking the question with this id.
func (s *step) promptedAt(name string, id uint64) *cabinet {
	if c := s.cabinet(name); c != nil && c.Choose == ChooseKiosk && c.prompt != nil && c.prompt.id == id {
		return c
	}
	return nil
}

func (in Answered) apply(s *step) {
	if c := s.promptedAt(in.Cabinet, in.Prompt); c != nil {
		s.takeAnswer(c, in.Text)
	}
}

func (in AnswerKey) apply(s *step) {
	if c := s.promptedAt(in.Cabinet, in.Prompt); c != nil {
		s.promptKey(c, in.Key)
	}
}

func (in AnswerNow) apply(s *step) {
	c := s.cabinet(in.Cabinet)
	if c == nil || c.Choose != ChooseKiosk || c.session == nil || c.session.id != in.Session {
		return
	}
	if s.askNext(c, c.session.person, nil) {
		c.session = nil
		s.giveFeedback(c, Feedback{})
	}
}

func (m *Machine) showingPrompt(c *cabinet, now decision.Moment) *Prompt {
	p := c.prompt
	if p == nil || p.ends <= now.Elapsed {
		return nil
	}
	person, _ := m.engine.Person(p.asks.Person)
	return &Prompt{
		ID: p.id, Name: person.Name, Label: m.nameOf(p.asks.Key), Returned: p.asks.Returned.In(m.engine.Location()),
		Question: p.asks.Question, Typed: p.typed, Problem: p.problem.Reason, Fault: p.problem.Message,
		Doubted: p.doubted, Left: p.ends - now.Elapsed,
	}
}
