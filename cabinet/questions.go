package cabinet

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// maxUnanswered is for how many of a key's returns a cabinet keeps asking.
const maxUnanswered = 8

// unanswered is a return of a key whose questions may not all have an answer.
type unanswered struct {
	Returned time.Time           `json:"returned"`
	Holder   decision.PersonID   `json:"holder"`
	Bringer  decision.PersonID   `json:"bringer,omitempty"`
	Asked    []decision.Question `json:"asked"`
	Answered []string            `json:"answered,omitempty"`
}

// noteQuestions returns what is asked about a loan that ends now, and keeps that for later.
func (s *step) noteQuestions(k *ownKey, holder, bringer decision.PersonID) []decision.Question {
	asked := askedOf(s.engine, k.id)
	if len(asked) > 0 {
		k.Unanswered = slices.Insert(k.Unanswered, 0, unanswered{Returned: storableTime(s.now.Wall), Holder: holder, Bringer: bringer, Asked: asked})
		k.Unanswered = k.Unanswered[:min(len(k.Unanswered), maxUnanswered)]
	}
	return asked
}

// noteReplies takes in what has been answered, here or on the server.
func (s *step) noteReplies(k *ownKey, replies ...decision.Reply) {
	merged := k.Replies.With(replies...)
	changed := merged != k.Replies
	k.Replies = merged
	for i := range k.Unanswered {
		u := &k.Unanswered[i]
		for _, r := range replies {
			if r.Returned.Equal(u.Returned) && !slices.Contains(u.Answered, r.Question) {
				u.Answered, changed = append(u.Answered, r.Question), true
			}
		}
	}
	if changed {
		k.Unanswered = slices.DeleteFunc(k.Unanswered, func(u unanswered) bool { return len(s.engine.OpenQuestions(k.id, u.Asked, u.Answered)) == 0 })
		s.touch(k.id)
	}
}

// owedBy returns a blank answer to each question that a person can answer at a
// cabinet, those of the latest return first.
func (m *Machine) owedBy(c *cabinet, person decision.PersonID, now decision.Moment) (owed []Answer) {
	for _, k := range c.keys {
		for _, u := range k.Unanswered {
			if u.Holder != person && u.Bringer != person || now.Trusted && now.Wall.Sub(u.Returned) > AskFor {
				continue
			}
			for _, q := range m.engine.OpenQuestions(k.id, u.Asked, u.Answered) {
				if c.Choose == ChooseKiosk || c.Choose == ChooseKeypad && q.Kind != decision.AskText {
					owed = append(owed, Answer{Key: k.id, Returned: u.Returned, Person: person, Holder: u.Holder, Question: q})
				}
			}
		}
	}
	slices.SortStableFunc(owed, func(a, b Answer) int { return b.Returned.Compare(a.Returned) })
	return owed
}

// sameQuestion reports whether two answers are to one question about one return.
func (a Answer) sameQuestion(b Answer) bool {
	return a.Key == b.Key && a.Returned.Equal(b.Returned) && a.Question.Name == b.Question.Name && a.Question.Kind == b.Question.Kind
}
