package web

import (
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// blankQuestions is how many questions one saving of a key group's form can add.
const blankQuestions = 2

// The kinds that the form offers beyond those of package decision.
const (
	kindRising = "rising"
	kindFault  = "fault"
)

// questionRow is one question in a key group's form.
type questionRow struct{ Name, Kind, Choices string }

// Kinds are what the row's question can be.
func (questionRow) Kinds() []choice {
	return []choice{
		{Value: string(decision.AskNumber), Label: locale.Mark("A number")},
		{Value: kindRising, Label: locale.Mark("A number that only rises")},
		{Value: string(decision.AskYesNo), Label: locale.Mark("Yes or no")},
		{Value: kindFault, Label: locale.Mark("Yes (out of service) or no")},
		{Value: string(decision.AskChoice), Label: locale.Mark("One of the choices")},
		{Value: string(decision.AskText), Label: locale.Mark("Text")},
	}
}

// Questions returns a row for each of the group's questions, and some blank ones.
func (f groupForm) Questions() (rows []questionRow) {
	for _, q := range f.Group.AskOnReturn.List() {
		row := questionRow{q.Name, string(q.Kind), strings.Join(q.Choices, "\n")}
		switch {
		case q.Rising:
			row.Kind = kindRising
		case q.TakesOutOfService:
			row.Kind = kindFault
		}
		rows = append(rows, row)
	}
	return slices.Concat(rows, make([]questionRow, blankQuestions))
}

// readQuestions reads the rows of [groupForm.Questions]. One without a name is left out.
func readQuestions(c *call, field string) decision.Questions {
	var questions []decision.Question
	for i, name := range c.values[field] {
		row := strconv.Itoa(i)
		q := decision.Question{Name: strings.TrimSpace(name), Kind: decision.QuestionKind(c.text("kind" + row))}
		switch q.Kind {
		case kindRising:
			q.Kind, q.Rising = decision.AskNumber, true
		case kindFault:
			q.Kind, q.TakesOutOfService = decision.AskYesNo, true
		case decision.AskChoice:
			for line := range strings.Lines(c.text("choices" + row)) {
				if line = strings.TrimSpace(line); line != "" {
					q.Choices = append(q.Choices, line)
				}
			}
		default:
		}
		if q.Name != "" {
			questions = append(questions, q)
		}
	}
	return decision.Ask(questions...)
}
