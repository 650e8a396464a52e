package reason_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAnExplanationReadsAsTheEngines(t *testing.T) {
	e := must.Get(decision.New(decision.Policy{
		Schedules:  []decision.Schedule{{ID: 1, Name: "Lessons"}},
		Groups:     []decision.Group{{ID: 1, Name: `The "staff" {target}`}},
		DoorGroups: []decision.Group{{ID: 1, Name: "Labs"}},
		KeyGroups:  []decision.Group{{ID: 1, Name: "Vans"}},
		People:     []decision.Person{{ID: 1, Name: "Ann"}},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}, {ID: 2, Effect: decision.Deny, Person: 1, DoorGroup: 1},
			{ID: 3, Effect: decision.Allow, Person: 1, KeyGroup: 1, Schedule: 1}, {ID: 4, Effect: decision.Deny, Group: 1, KeyGroup: 1, Schedule: 1},
		},
	}))
	for _, why := range decision.Reasons() {
		for rule := range decision.RuleID(5) {
			answer := decision.Answer{Reason: why, Rule: rule}
			if got, want := reason.Explain(e, answer).String(), e.Explain(answer); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}

func TestAMessageIsStoredWithoutAPersonsName(t *testing.T) {
	until := time.Date(2026, time.March, 2, 14, 0, 0, 0, time.FixedZone("", 2*60*60))
	m := reason.New("key_reserved", reason.Record("person", decision.Ref{Kind: decision.KindPerson, ID: "1"}, "Ann"), reason.Time("until", until))
	const stored = `{"id":"key_reserved","args":[{"name":"person","kind":"person","value":"1"},` +
		`{"name":"until","kind":"time","value":"2026-03-02T14:00:00+02:00"}]}`
	if got := string(must.Get(json.Marshal(m))); got != stored {
		t.Errorf("got %s, want %s", got, stored)
	}
	if got, want := m.String(), "the key is reserved for person 1 until 2026-03-02 14:00"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
