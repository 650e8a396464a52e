package web

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/source"
)

// importQuestion asks whom a row means.
type importQuestion struct {
	About, Where, Text string
	// Same holds an answer for each candidate, and Others the rest.
	Same, Others []importChoice
}

// importAnswers holds a candidate's id or a [source.Choice] for each question. A plain
// import's questions go by their line, and a source's by their id.
type importAnswers map[string]string

// readAnswers joins the form's new answers with its earlier ones.
func readAnswers(c *call) importAnswers {
	answers := importAnswers{}
	if c.checked("forget") {
		return answers
	}
	for _, pair := range append(strings.Split(c.text("answered"), "\n"), c.values["answer"]...) {
		answers.add(pair)
	}
	return answers
}

func (a importAnswers) add(pair string) {
	if at := strings.LastIndex(pair, "="); at > 0 {
		a[pair[:at]] = strings.TrimSpace(pair[at+1:])
	}
}

// addSame answers each question that offers only one person, and reports whether there was any.
func (a importAnswers) addSame(questions []importQuestion) (added bool) {
	for _, q := range questions {
		if len(q.Same) == 1 {
			a.add(q.Same[0].Value)
			added = true
		}
	}
	return added
}

func (a importAnswers) byLine() map[int]decision.PersonID {
	answers := map[int]decision.PersonID{}
	for question, choice := range a {
		line, err := strconv.Atoi(question)
		if err != nil {
			continue
		}
		if id, err := strconv.ParseInt(choice, 10, 64); err == nil {
			answers[line] = decision.PersonID(id)
		} else if source.Choice(choice) == source.Other {
			answers[line] = 0
		}
	}
	return answers
}

func (a importAnswers) forSource() (answers []source.Answer) {
	for question, choice := range a {
		if _, err := strconv.Atoi(question); err == nil {
			continue
		}
		answer := source.Answer{Question: question, Choice: source.Choice(choice)}
		if id, err := strconv.ParseInt(choice, 10, 64); err == nil {
			answer.Choice, answer.Candidate = source.Same, id
		}
		answers = append(answers, answer)
	}
	return answers
}

func plainQuestions(questions []transfer.Question, groups tree) (asked []importQuestion) {
	for _, q := range questions {
		id := strconv.Itoa(q.At.Line)
		next := importQuestion{About: q.Name, Where: q.At.File + ":" + id, Text: q.Text, Others: []importChoice{somebodyElse(id)}}
		for _, p := range q.Candidates {
			candidate := source.Candidate{ID: int64(p.ID), Name: p.Name, Email: p.Email}
			for _, group := range groups.Named(p.Groups) {
				candidate.Groups = append(candidate.Groups, group.Name)
			}
			next.Same = append(next.Same, sameAs(id, candidate))
		}
		asked = append(asked, next)
	}
	return asked
}

func sourceQuestions(questions []source.Question) (asked []importQuestion) {
	for _, q := range questions {
		skip := importChoice{Value: q.ID + "=" + string(source.Skip), Label: locale.T("Leave the row out")}
		next := importQuestion{About: q.About, Where: q.Where, Text: q.Text, Others: []importChoice{somebodyElse(q.ID), skip}}
		for _, candidate := range q.Candidates {
			next.Same = append(next.Same, sameAs(q.ID, candidate))
		}
		asked = append(asked, next)
	}
	return asked
}

func somebodyElse(question string) importChoice {
	return importChoice{Value: question + "=" + string(source.Other), Label: locale.T("Somebody else")}
}

// sameAs tells a candidate from their namesakes.
func sameAs(question string, c source.Candidate) importChoice {
	details := slices.Clone(c.Groups)
	if c.Email != "" {
		details = append(details, c.Email)
	}
	return importChoice{Value: fmt.Sprintf("%s=%d", question, c.ID), Label: locale.Join(", ",
		locale.T("The same as %s, no. %d", c.Name, c.ID), locale.Verbatim(strings.Join(details, ", ")))}
}
