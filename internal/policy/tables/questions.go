package tables

import (
	"encoding/json"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
)

// questions reads a key group's questions as a JSON list, since their names and
// choices may hold any separator.
func (v value) questions() ([]pf.Question, error) {
	described := []pf.Question{}
	if v.text == "" {
		return described, nil
	}
	var questions []decision.Question
	decoder := json.NewDecoder(strings.NewReader(v.text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&questions); err != nil || decoder.More() {
		return nil, locale.Errorf(`%q is no list of questions (write it like [{"name": "Mileage", "kind": "number", "rising": true}])`, v.text)
	}
	for _, q := range questions {
		described = append(described, pf.Question{
			Name: q.Name, Kind: string(q.Kind), Choices: q.Choices, Rising: q.Rising, TakesOutOfService: q.TakesOutOfService,
		})
	}
	return described, nil
}

func formatQuestions(described []pf.Question) string {
	if len(described) == 0 {
		return ""
	}
	var questions []decision.Question
	for _, q := range described {
		questions = append(questions, decision.Question{
			Name: q.Name, Kind: decision.QuestionKind(q.Kind), Choices: q.Choices, Rising: q.Rising, TakesOutOfService: q.TakesOutOfService,
		})
	}
	encoded, _ := json.Marshal(questions) // plain data always encodes
	return string(encoded)
}
