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
