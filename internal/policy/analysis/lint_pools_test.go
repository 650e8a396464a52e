package analysis_test

import (
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAPoolWithoutAKeyInServiceIsAFinding(t *testing.T) {
	policy := must.Get(decision.New(decision.Policy{
		KeyGroups: []decision.Group{{ID: 1, Name: "Vans", Pool: true}, {ID: 2, Name: "Cars", Pool: true}, {ID: 3, Name: "Rooms"}},
		Keys:      []decision.Key{{ID: "V", Groups: []decision.GroupID{1}, OutOfService: "Brakes"}, {ID: "C", Groups: []decision.GroupID{2}}},
	}))
	findings := slices.DeleteFunc(must.Get(analysis.Lint(t.Context(), nil, policy, time.Now())), func(f analysis.Finding) bool { return f.Kind != analysis.EmptyPool })
	if len(findings) != 1 || findings[0].Pool != 1 {
		t.Errorf("the findings are %+v", findings)
	}
}

func TestLintJudgesRulesAboutKeysThatAnotherGroupLooksAfter(t *testing.T) {
	policy := must.Get(decision.New(decision.Policy{
		Groups:    []decision.Group{{ID: 1, Name: "Drivers"}, {ID: 2, Name: "Mechanics"}},
		People:    []decision.Person{{ID: 1, Name: "Ada", Groups: []decision.GroupID{1}}},
		KeyGroups: []decision.Group{{ID: 1, Name: "Vehicles", LookedAfterBy: 2}, {ID: 2, Name: "Vans", Parent: 1}},
		Keys:      []decision.Key{{ID: "V", Groups: []decision.GroupID{2}}},
		Rules:     []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1}, {ID: 2, Effect: decision.Allow, Group: 1, KeyGroup: 2}},
	}))
	findings, err := analysis.Lint(t.Context(), nil, policy, time.Now())
	if err != nil || !slices.ContainsFunc(findings, func(f analysis.Finding) bool { return f.Kind == analysis.NoEffect }) {
		t.Errorf("the findings are %+v (%v), want a rule without effect", findings, err)
	}
}
