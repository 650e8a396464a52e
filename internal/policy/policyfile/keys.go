package policyfile

import (
	"iter"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Question describes a [decision.Question].
type Question struct {
	Name              string   `yaml:"name"`
	Kind              string   `yaml:"kind"`
	Choices           []string `yaml:"choices"`
	Rising            bool     `yaml:"rising"`
	TakesOutOfService bool     `yaml:"takes_out_of_service"`
}

func questionsOf(questions decision.Questions) []Question {
	described := []Question{}
	for _, q := range questions.List() {
		described = append(described, Question{q.Name, string(q.Kind), q.Choices, q.Rising, q.TakesOutOfService})
	}
	return described
}

func (q Question) all() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		_ = yield("name", q.Name) && yield("kind", q.Kind) && (len(q.Choices) == 0 || yield("choices", q.Choices)) &&
			(!q.Rising || yield("rising", true)) && (!q.TakesOutOfService || yield("takes_out_of_service", true))
	}
}

// RingKey describes a [decision.RingKey].
type RingKey struct {
	At     yamlfile.Position
	Number string `yaml:"number"`
	Copy   int    `yaml:"copy"`
	Opens  []Ref  `yaml:"opens"`
}

func ringKeysOf(e *decision.Engine, ring []decision.RingKey) []RingKey {
	described := []RingKey{}
	for _, part := range ring {
		opens := refsOf(e, schema.Keys.Field("opens"), &decision.Key{Opens: part.Opens})
		described = append(described, RingKey{Number: part.Number, Copy: part.Copy, Opens: opens})
	}
	return described
}

func (r RingKey) all() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		_ = yield("number", r.Number) && (r.Copy == 0 || yield("copy", r.Copy)) && (len(r.Opens) == 0 || yield("opens", r.Opens))
	}
}
