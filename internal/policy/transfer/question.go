package transfer

import (
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Question asks whether a row is about somebody who is already there.
// [Options.Answers] settles it.
type Question struct {
	At yamlfile.Position
	// Name is the row's, and Text a sentence that says what is in doubt.
	Name, Text string
	// Candidates are the people whom the row may mean.
	Candidates []decision.Person
}

// QuestionError refuses an import until its questions are answered.
type QuestionError struct{ Questions []Question }

func (e *QuestionError) Error() string { return e.In(nil) }

// In returns the text in a language, which must be that of [Options.Locale].
func (e *QuestionError) In(l *locale.Locale) string {
	const maxShown = 20
	var lines []error
	for _, q := range e.Questions[:min(len(e.Questions), maxShown)] {
		lines = append(lines, q.At.Wrap(locale.Errorf("%s (if it is the same person, give the id or pass --same %d=%d; if not, pass --new %d)",
			q.Text, q.At.Line, q.Candidates[0].ID, q.At.Line)))
	}
	if more := len(e.Questions) - maxShown; more > 0 {
		lines = append(lines, locale.Errorf("%d more rows are in doubt", more))
	}
	return l.Error(errors.Join(lines...))
}

// maxCandidates is how many people one question offers.
const maxCandidates = 20

// ask returns the person whom the options name for a row. Without an answer it keeps
// the question, and returns zero.
func (m *merger) ask(s *unidentified, candidates []decision.PersonID, format string, args ...any) decision.PersonID {
	switch answer, ok := m.options.Answers[s.entry.At.Line]; {
	case ok && answer == 0:
		return decision.PersonID(m.freshID(m.people()))
	case ok && slices.Contains(candidates, answer):
		return answer
	}
	q := Question{At: s.entry.At, Name: s.entry.text("name"), Text: m.options.Locale.T(format, args...)}
	for _, id := range candidates[:min(len(candidates), maxCandidates)] {
		person, _ := m.before.Person(id)
		q.Candidates = append(q.Candidates, person)
	}
	m.questions = append(m.questions, q)
	return 0
}
