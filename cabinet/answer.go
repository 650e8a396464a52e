package cabinet

import (
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

const (
	// AskFor is how long after a return its unanswered questions are still asked.
	AskFor = 14 * 24 * time.Hour
	// MaxAnswer is the most characters in the answer to a [decision.AskText].
	MaxAnswer = 200
	// maxNumber is the most characters in a number, all of which a float64 keeps.
	maxNumber = 15
)

// The answers to a [decision.AskYesNo].
const (
	Yes = "yes"
	No  = "no"
)

// Answer is what is said to one question about one return of a key.
type Answer struct {
	Key      decision.KeyID
	Returned time.Time
	// Person answers, or is answered for. Holder had the key.
	Person, Holder decision.PersonID
	Question       decision.Question
	Text           string
	// Confirmed accepts a rising number that is below the last one, which may
	// itself have been mistyped.
	Confirmed bool
}

// Check returns the [KeyAnswered] event for an answer, without a time or a place,
// unless the verdict refuses it. replies are the key's.
func (a Answer) Check(e *decision.Engine, replies decision.Replies) (Event, Verdict) {
	question := reason.Text("question", a.Question.Name)
	value, fault := readAnswer(a.Question, a.Text)
	if fault != nil {
		return Event{}, refuse(CodeBadRequest, fault)
	}
	verdict := allow(Code(a.Question.Kind), reason.New("answered", question))
	if last := e.LastNumber(a.Key, a.Question, replies, a.Returned); last != "" && numberOf(value) < numberOf(last) {
		if !a.Confirmed {
			return Event{}, refuse(CodeBelowLast, reason.New("answer_below_last", question, reason.Text("value", value), reason.Text("last", last)))
		}
		verdict = allow(verdict.Code, reason.New("answered_below_last", question))
	}
	answered := Event{Person: a.Person, Key: a.Key, Returned: a.Returned, Question: a.Question.Name, Comment: value}
	if a.Holder != a.Person {
		answered.Others = []decision.PersonID{a.Holder}
	}
	return verdict.explain(KeyAnswered, answered), verdict
}

// ReplyOf returns what a key keeps of a [KeyAnswered] event.
func ReplyOf(answered Event) decision.Reply {
	r := decision.Reply{Returned: answered.Returned, Question: answered.Question}
	if answered.Code == Code(decision.AskNumber) {
		r.Number = answered.Comment
	}
	return r
}

// FaultOf returns the [KeyOutOfService] event that follows an answer, if one does.
func FaultOf(q decision.Question, answered Event) (Event, bool) {
	fault := answered
	fault.Type, fault.Code, fault.Comment = KeyOutOfService, CodeAnswer, ""
	fault.Message = reason.New("out_of_service_by_answer", reason.Text("question", q.Name))
	return fault.worded(), q.TakesOutOfService && answered.Comment == Yes
}

// readAnswer returns an answer in normal form, or what is wrong with it.
func readAnswer(q decision.Question, text string) (string, *reason.Message) {
	question := reason.Text("question", q.Name)
	text = strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "\uFFFD"), func(r rune) bool {
		return unicode.In(r, unicode.White_Space, unicode.Cc, unicode.Bidi_Control)
	}), " ")
	switch q.Kind {
	case decision.AskNumber:
		number, err := strconv.ParseFloat(text, 64)
		if err != nil || len(text) > maxNumber || strings.Trim(text, "0123456789.") != "" || strings.ContainsFunc(text, unicode.IsLetter) {
			return "", reason.New("answer_not_number", question, reason.Number("limit", maxNumber))
		}
		return strconv.FormatFloat(number, 'f', -1, 64), nil
	case decision.AskText:
		if text == "" || utf8.RuneCountInString(text) > MaxAnswer {
			return "", reason.New("answer_not_text", question, reason.Number("limit", MaxAnswer))
		}
		return text, nil
	default:
		choices := ChoicesOf(q)
		i := slices.Index(choices, text)
		if i < 0 {
			i = slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, text) })
		}
		if i < 0 {
			return "", reason.New("answer_not_offered", question, reason.Text("choices", strings.Join(choices, ", ")))
		}
		return choices[i], nil
	}
}

// ChoicesOf returns the answers that a question offers, or nil if it takes others too.
func ChoicesOf(q decision.Question) []string {
	if q.Kind == decision.AskYesNo {
		return []string{Yes, No}
	}
	return q.Choices
}

// numberOf reads a number in normal form.
func numberOf(value string) float64 {
	number, _ := strconv.ParseFloat(value, 64)
	return number
}

// askedOf returns the names and kinds of a key's questions, for the event of its return.
func askedOf(e *decision.Engine, key decision.KeyID) (asked []decision.Question) {
	for _, q := range e.QuestionsOf(key) {
		asked = append(asked, decision.Question{Name: q.Name, Kind: q.Kind})
	}
	return asked
}
