package analysis_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// naiveLint finds what [analysis.Lint] should in a random policy. It makes each
// edit in the whole policy, and compares everyone's answers at every time.
type naiveLint struct {
	// real has no dates of people or of their qualifications, no lockdowns, and
	// nothing that has ended. imagined also has no requirements, and has a member, a
	// door and a key in each group alone.
	real, imagined *decision.Engine
	// current are the people who are enabled and have not expired.
	current []decision.PersonID
	moments []decision.Moment
}

const imaginedID = 100

func newNaiveLint(e *decision.Engine) naiveLint {
	n, p := naiveLint{}, e.WithoutLockdowns().Policy()
	ended := func(v decision.Validity) bool { return e.PhaseOf(v, decision.At(now())) == decision.Ended }
	p.Rules = slices.DeleteFunc(p.Rules, func(r decision.Rule) bool { return ended(r.Validity()) })
	var dated []decision.Validity
	for _, rule := range p.Rules {
		dated = append(dated, rule.Validity())
	}
	for i, person := range p.People {
		if !person.Disabled && !ended(person.Validity()) {
			n.current = append(n.current, person.ID)
		}
		p.People[i] = decision.Person{ID: person.ID, Groups: person.Groups, Memberships: person.Memberships}
		for _, m := range person.Memberships {
			dated = append(dated, m.Validity())
		}
		for _, held := range person.Qualifications {
			if forGood := (decision.HeldQualification{Qualification: held.Qualification}); !ended(held.Validity()) && !slices.Contains(p.People[i].Qualifications, forGood) {
				p.People[i].Qualifications = append(p.People[i].Qualifications, forGood)
			}
		}
	}
	n.real = must.Get(decision.New(p))
	for i := range randomTargetGroups {
		p.DoorGroups[i].Requires, p.KeyGroups[i].Requires = decision.Requirements{}, decision.Requirements{}
	}
	for id := decision.GroupID(1); id <= randomGroups; id++ {
		alone, name := []decision.GroupID{id}, fmt.Sprint(imaginedID+id)
		p.People = append(p.People, decision.Person{ID: imaginedID + decision.PersonID(id), Groups: alone})
		if id <= randomTargetGroups {
			p.Doors = append(p.Doors, decision.Door{ID: imaginedID + decision.DoorID(id), Name: name, Groups: alone})
			p.Keys = append(p.Keys, decision.Key{ID: decision.KeyID(name), Groups: alone})
		}
	}
	n.imagined = must.Get(decision.New(p))
	seen := map[string]bool{}
	for _, at := range everyHalfDay() {
		state := fmt.Sprint(e.InSchedule(1, at), e.InSchedule(2, at), e.InSchedule(3, at))
		for _, v := range dated {
			state += fmt.Sprint(e.PhaseOf(v, at))
		}
		if !seen[state] {
			seen[state], n.moments = true, append(n.moments, at)
		}
	}
	return n
}

func (n naiveLint) sameAnswers(a, b *decision.Engine, except decision.PersonID) bool {
	for person := range a.People() {
		for _, at := range n.moments {
			if id := person.ID; id != except &&
				(!slices.Equal(a.AppendDoors(nil, id, at), b.AppendDoors(nil, id, at)) || !slices.Equal(a.AppendKeys(nil, id, at), b.AppendKeys(nil, id, at))) {
				return false
			}
		}
	}
	return true
}

// applies reports whether a rule, if it were always in force, would ever be so for
// a real person and a real door or key.
func (n naiveLint) applies(rule decision.Rule) bool {
	p, withoutRequirements := n.real.Policy(), n.imagined.Policy()
	p.DoorGroups, p.KeyGroups = withoutRequirements.DoorGroups, withoutRequirements.KeyGroups
	rule.Effect, rule.Schedule, rule.ValidFrom, rule.ValidUntil = decision.Allow, 0, decision.Bound{}, decision.Bound{}
	p.Rules = []decision.Rule{rule}
	only := must.Get(decision.New(p))
	p.Rules = nil
	return !n.sameAnswers(only, must.Get(decision.New(p)), 0)
}

func (n naiveLint) unreachable() (found []analysis.Target) {
	reached := map[analysis.Target]bool{}
	for _, id := range n.current {
		for _, at := range n.moments {
			for _, door := range n.real.AppendDoors(nil, id, at) {
				reached[analysis.Target{Door: door}] = true
			}
			for _, key := range n.real.AppendKeys(nil, id, at) {
				reached[analysis.Target{Key: key}] = true
			}
		}
	}
	for i := 1; i <= randomTargets; i++ {
		found = append(found, analysis.Target{Door: decision.DoorID(i)}, analysis.Target{Key: decision.KeyID(fmt.Sprint(i))})
	}
	return slices.DeleteFunc(found, func(target analysis.Target) bool { return reached[target] })
}

func (n naiveLint) withoutEffect() (found []decision.RuleID) {
	engines := map[decision.Effect]*decision.Engine{decision.Allow: n.imagined, decision.Deny: n.imagined}
	for _, rule := range slices.Backward(slices.Collect(n.real.Rules())) {
		without := follow(engines[rule.Effect], analysis.Finding{Kind: analysis.NoEffect, Rules: []decision.RuleID{rule.ID}})
		if n.sameAnswers(engines[rule.Effect], without, 0) || !n.applies(rule) {
			engines[rule.Effect], found = without, append(found, rule.ID)
		}
	}
	return found
}

// movable returns the rules that could move to their groups' parent.
func (n naiveLint) movable() (found []decision.RuleID) {
	together := n.imagined
	for parent := decision.GroupID(1); parent <= randomGroups; parent++ {
		alone := n.imagined
		for _, copies := range n.repeatedByChildren(parent) {
			move := analysis.Finding{Kind: analysis.ParentCouldCarry, Groups: []decision.GroupID{parent}, Rules: copies}
			a, b, except := follow(alone, move), follow(together, move), imaginedID+decision.PersonID(parent)
			if n.sameAnswers(alone, a, except) && n.sameAnswers(together, b, except) {
				alone, together, found = a, b, append(found, copies...)
			}
		}
	}
	return found
}

func (n naiveLint) repeatedByChildren(parent decision.GroupID) (repeated [][]decision.RuleID) {
	children := slices.DeleteFunc(slices.Collect(n.real.Groups(decision.KindGroup)), func(g decision.Group) bool { return g.Parent != parent })
	for first := range n.real.Rules() {
		var copies []decision.RuleID
		holders := map[decision.GroupID]bool{}
		for _, child := range children {
			for rule := range n.real.Rules() {
				same := first
				if same.ID, same.Group = rule.ID, child.ID; same == rule {
					copies, holders[child.ID] = append(copies, rule.ID), true
				}
			}
		}
		if len(children) > 1 && len(holders) == len(children) && copies[0] == first.ID {
			repeated = append(repeated, copies)
		}
	}
	return repeated
}

func sameItems[T comparable](a, b []T) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(item T) bool { return !slices.Contains(b, item) })
}

func TestLintAgreesWithTryingEachEditOnEveryone(t *testing.T) {
	t.Parallel()
	kinds := map[analysis.FindingKind]int{}
	for seed := range uint64(150) {
		e := newDice(seed).policy()
		var unreachable []analysis.Target
		rules := map[analysis.FindingKind][]decision.RuleID{}
		for _, f := range must.Get(analysis.Lint(t.Context(), nil, e, now())) {
			kinds[f.Kind]++
			if rules[f.Kind] = append(rules[f.Kind], f.Rules...); f.Kind == analysis.Unreachable {
				unreachable = append(unreachable, f.Target)
			}
		}
		naive := newNaiveLint(e)
		if want := naive.unreachable(); !sameItems(unreachable, want) {
			t.Errorf("seed %d: %v are unreachable, want %v", seed, unreachable, want)
		}
		if got, want := rules[analysis.NoEffect], naive.withoutEffect(); !sameItems(got, want) {
			t.Errorf("seed %d: the rules %v have no effect, want %v", seed, got, want)
		}
		if got, want := rules[analysis.ParentCouldCarry], naive.movable(); !sameItems(got, want) {
			t.Errorf("seed %d: the rules %v could move, want %v", seed, got, want)
		}
	}
	if kinds[analysis.Unreachable] == 0 || kinds[analysis.NoEffect] == 0 || kinds[analysis.ParentCouldCarry] == 0 {
		t.Errorf("the policies gave only %v", kinds)
	}
}
