package transfer

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

func questions(given []policyfile.Question) decision.Questions {
	list := make([]decision.Question, len(given))
	for i, q := range given {
		list[i] = decision.Question{
			Name: clean(q.Name), Kind: decision.QuestionKind(fold(q.Kind)), Rising: q.Rising, TakesOutOfService: q.TakesOutOfService,
		}
		for _, choice := range q.Choices {
			list[i].Choices = append(list[i].Choices, clean(choice))
		}
	}
	return decision.Ask(list...)
}

func (m *merger) ringKeys(given []policyfile.RingKey) (ring []decision.RingKey, _ error) {
	for _, part := range given {
		var doors decision.Key
		if err := m.setValue(schema.Keys.Field("opens"), &doors, part.Opens); err != nil {
			return nil, part.At.Errorf("opens", "%w", locale.Errorf("%w", err))
		}
		ring = append(ring, decision.RingKey{Number: clean(part.Number), Copy: part.Copy, Opens: doors.Opens})
	}
	return ring, nil
}
