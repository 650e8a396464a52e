package analysis_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestADenyThatBeatsAnIdleAllowIsNotIdle(t *testing.T) {
	findings := must.Get(analysis.Lint(t.Context(), nil, ruled("allow Staff School", "deny Pupils Labs", "allow Pupils Labs Days"), now()))
	if len(findings) != 1 || !slices.Equal(findings[0].Rules, []decision.RuleID{3}) {
		t.Errorf("want only the allow reported, got %+v", findings)
	}
}

// crowdedPolicy has many rules on few groups, so that they repeat and beat each other.
func crowdedPolicy(r *rand.Rand) *decision.Engine {
	const groups, areas = 6, 3
	tree := func(n int) (tree []decision.Group) {
		for i := range n {
			tree = append(tree, decision.Group{ID: decision.GroupID(i + 1), Name: fmt.Sprint(i), Parent: decision.GroupID(r.IntN(min(i, 3) + 1))})
		}
		return tree
	}
	one := func(n int) decision.GroupID { return decision.GroupID(1 + r.IntN(n)) }
	some := func(n int) []decision.GroupID { return slices.Compact([]decision.GroupID{one(n), one(n)}[r.IntN(2):]) }
	p := decision.Policy{
		Site:      &decision.Site{Resolution: []decision.Resolution{decision.Nearest, decision.Flat}[r.IntN(2)]},
		Schedules: slices.Collect(ruled().Schedules()), Groups: tree(groups), DoorGroups: tree(areas),
	}
	for i := range 5 {
		p.People = append(p.People, decision.Person{ID: decision.PersonID(i + 1), Groups: some(groups)})
		p.Doors = append(p.Doors, decision.Door{ID: decision.DoorID(i + 1), Name: fmt.Sprint(i), Groups: some(areas)})
	}
	for range 2 + r.IntN(6) {
		rule := decision.Rule{
			Effect:    []decision.Effect{decision.Allow, decision.Deny}[r.IntN(2)],
			DoorGroup: one(areas), Schedule: []decision.ScheduleID{0, 0, 1}[r.IntN(3)],
		}
		// A rule goes to one group, or to all the children of one.
		chosen, toChildren := one(groups), r.IntN(2) == 0
		for _, group := range p.Groups {
			if toChildren && group.Parent == chosen || !toChildren && group.ID == chosen {
				rule.ID, rule.Group = decision.RuleID(len(p.Rules)+1), group.ID
				p.Rules = append(p.Rules, rule)
			}
		}
	}
	return must.Get(decision.New(p))
}

func TestEachFindingHoldsAlone(t *testing.T) {
	followed := map[analysis.FindingKind]int{}
	for seed := range uint64(400) {
		r := rand.New(rand.NewPCG(seed, 0))
		before := crowdedPolicy(r)
		someIdleGone := before
		for _, f := range must.Get(analysis.Lint(t.Context(), nil, before, now())) {
			if f.Saves == 0 {
				continue
			}
			followed[f.Kind]++
			for _, impact := range allImpacts(t, before, follow(before, f)) {
				t.Fatalf("seed %d: following %q gives %+v", seed, f.Message, impact)
			}
			if f.Kind == analysis.NoEffect && r.IntN(2) == 0 {
				someIdleGone = follow(someIdleGone, f)
			}
		}
		for _, impact := range allImpacts(t, before, someIdleGone) {
			t.Fatalf("seed %d: deleting some of the idle rules gives %+v", seed, impact)
		}
	}
	if len(followed) < 3 {
		t.Errorf("the policies gave only %v", followed)
	}
}

// Here people have dates and qualifications too, which lint's model leaves out.
func TestEachFindingHoldsAtAllDates(t *testing.T) {
	t.Parallel()
	followed := map[analysis.FindingKind]int{}
	for seed := range uint64(60) {
		before := newDice(seed).policy()
		for _, f := range must.Get(analysis.Lint(t.Context(), nil, before, now())) {
			if f.Saves == 0 {
				continue
			}
			followed[f.Kind]++
			for _, impact := range allImpacts(t, before, follow(before, f)) {
				t.Fatalf("seed %d: following %q gives %+v", seed, f.Message, impact)
			}
		}
	}
	if len(followed) < 4 {
		t.Errorf("the policies gave only %v", followed)
	}
}
