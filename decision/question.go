package decision

import (
	"cmp"
	"encoding/json"
	"slices"
)

// QuestionKind says what sort of answer a [Question] takes.
type QuestionKind string

// The kinds of question.
const (
	AskNumber QuestionKind = "number"
	AskYesNo  QuestionKind = "yes_no"
	AskChoice QuestionKind = "choice"
	AskText   QuestionKind = "text"
)

const (
	maxQuestions = 16
	maxChoices   = 32
)

// Question is asked of whoever returns a key. Its name is unique in its key group.
type Question struct {
	Name string       `json:"name"`
	Kind QuestionKind `json:"kind"`
	// Choices are the answers to an [AskChoice].
	Choices []string `json:"choices,omitempty"`
	// Rising says that an [AskNumber] is never below the key's last answer.
	Rising bool `json:"rising,omitempty"`
	// TakesOutOfService says that a yes to an [AskYesNo] takes the key out of service.
	TakesOutOfService bool `json:"takes_out_of_service,omitempty"`
}

func (q Question) validate() error {
	var err error
	switch {
	case !slices.Contains([]QuestionKind{AskNumber, AskYesNo, AskChoice, AskText}, q.Kind):
		err = wordedErrorf("unknown kind %q (use number, yes_no, choice or text)", q.Kind)
	case q.Kind == AskChoice && len(q.Choices) < 2:
		err = wordedErrorf("a choice needs at least two choices")
	case q.Kind != AskChoice && len(q.Choices) > 0:
		err = wordedErrorf("only the kind choice has choices")
	case q.Rising && q.Kind != AskNumber:
		err = wordedErrorf("only a number can be rising")
	case q.TakesOutOfService && q.Kind != AskYesNo:
		err = wordedErrorf("only the kind yes_no can take a key out of service")
	}
	for _, choice := range q.Choices {
		err = cmp.Or(err, checkRequiredName("choice", choice, maxGroupName))
	}
	if err = cmp.Or(checkRequiredName("name", q.Name, maxGroupName), err, checkList("choice", q.Choices, maxChoices)); err != nil {
		return wordedErrorf("question %q: %w", q.Name, err)
	}
	return nil
}

// Questions is a list of questions. Unlike a slice it is comparable, as [Group]
// must be. In JSON it is a list. The zero value is empty.
type Questions struct{ encoded string }

// Ask returns the list of these questions.
func Ask(questions ...Question) Questions {
	if len(questions) == 0 {
		return Questions{}
	}
	encoded, _ := json.Marshal(questions) // plain data always encodes
	return Questions{string(encoded)}
}

// IsZero reports whether the list is empty.
func (q Questions) IsZero() bool { return q.encoded == "" }

// List returns a copy of the questions, in order.
func (q Questions) List() (questions []Question) {
	if !q.IsZero() {
		_ = json.Unmarshal([]byte(q.encoded), &questions) // Ask has written it
	}
	return questions
}

// MarshalJSON implements [json.Marshaler].
func (q Questions) MarshalJSON() ([]byte, error) { return []byte(cmp.Or(q.encoded, "[]")), nil }

// UnmarshalJSON implements [json.Unmarshaler].
func (q *Questions) UnmarshalJSON(data []byte) error {
	var questions []Question
	err := json.Unmarshal(data, &questions)
	*q = Ask(questions...)
	return err
}

func (q Questions) validate() error {
	var names []string
	questions := q.List()
	for _, question := range questions {
		names = append(names, question.Name)
	}
	return cmp.Or(checkEach("question", questions, maxQuestions), checkList("question", names, maxQuestions))
}
