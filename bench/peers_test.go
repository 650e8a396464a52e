package main

import (
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
)

// contested returns a small sample in which every fourth rule is a deny.
func contested(r *run) (sample.Options, decision.Policy) {
	size := sample.Options{Seed: 1, People: 1000, Doors: 200, Groups: 30, Keys: 10}
	policy, err := sample.Policy(size)
	r.must(err)
	for i := 0; i < len(policy.Rules); i += 4 {
		policy.Rules[i].Effect = decision.Deny
	}
	return size, policy
}

func TestPeersDifferFromKeywardOnlyInThatAnyDenyWins(t *testing.T) {
	r := &run{TB: t}
	size, policy := contested(r)
	// only returns an engine that grants wherever a rule with this effect applies.
	only := func(effect decision.Effect) *decision.Engine {
		part := policy
		part.Rules = slices.DeleteFunc(slices.Clone(policy.Rules), func(rule decision.Rule) bool { return rule.Effect != effect })
		for i := range part.Rules {
			part.Rules[i].Effect = decision.Allow
		}
		engine, err := decision.New(part)
		r.must(err)
		return engine
	}
	allows, denies := only(decision.Allow), only(decision.Deny)
	engine, err := decision.New(policy)
	r.must(err)

	for name, newPeer := range map[string]func(graph) (checker, error){"Casbin": newCasbin, "cedar-go": newCedar} {
		check, err := newPeer(graphOf(engine))
		r.must(err)
		seen := map[[2]bool]bool{}
		for _, q := range questions(size, 1000) {
			grants := func(e *decision.Engine) bool { return e.CheckBadge(q.badge, q.door, midweek()).Granted }
			got, err := check(q.badge, q.door)
			r.must(err)
			if want := grants(engine) && !grants(denies); got != want {
				t.Fatalf("%s answers %t to %v, want %t", name, got, q, want)
			}
			seen[[2]bool{grants(allows), grants(denies)}] = true
		}
		if len(seen) != 4 {
			t.Errorf("%s was asked only about these pairs of allowed and denied: %v", name, seen)
		}
	}
}

func TestTheQueryListsTheSameDoorsAsKeyward(t *testing.T) {
	r := &run{TB: t}
	_, policy := contested(r)
	engine, err := decision.New(policy)
	r.must(err)
	baseline, listed := newSQLDoors(r, engine), 0
	for person := range engine.People() {
		got, err := baseline.appendDoors(nil, person.ID)
		r.must(err)
		if want := engine.AppendDoors(nil, person.ID, midweek()); !slices.Equal(got, want) {
			t.Fatalf("person %d: got %v, want %v", person.ID, got, want)
		}
		listed += len(got)
	}
	if listed == 0 {
		t.Error("nobody has a door")
	}
}
