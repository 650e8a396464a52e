package analysis_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// The doors are Gym (1), Lab (2) and Cellar (3), which has only a metal lock.
const metalKeys = `
doors: [{name: Cellar}]
key_groups: [{name: Rings}]
keys:
  - {id: K-1, groups: [Vehicles], opens: [Cellar]}
  - {id: M-1, groups: [Vehicles], number: gmk, copy: 1}
  - {id: R-1, groups: [Rings], contains: [{number: GMK, copy: 2, opens: [Lab, Cellar]}, {number: Padlock}]}
`

const ringsForArts = "rules: [{effect: allow, group: Arts, key_group: Rings}]"

func TestCopiesOfOneNumberOpenTheSameDoors(t *testing.T) {
	e := edited(ruled(), metalKeys)
	locks := analysis.LocksOf(e)
	if got := fmt.Sprint(locks.DoorsOf("M-1"), locks.KeysTo(1), locks.KeysTo(2), locks.KeysTo(3)); got != "[2 3] [] [M-1 R-1] [K-1 M-1 R-1]" {
		t.Errorf("the doors of M-1, and the keys to each door: %s", got)
	}
	key, _ := e.Key("M-1")
	want := analysis.Loss{Doors: []decision.DoorID{2, 3}, Copies: []analysis.Copy{{Key: "R-1", Number: "GMK", Copy: 2}}, Others: []decision.KeyID{"K-1"}}
	if got := locks.LossOf(key, func(decision.DoorID) bool { return true }); !reflect.DeepEqual(got, want) {
		t.Errorf("the loss of M-1 is %+v, want %+v", got, want)
	}
	if got := locks.LossOf(key, func(id decision.DoorID) bool { return id == 2 }); len(got.Doors) != 1 || got.Others != nil {
		t.Errorf("without the cellar, the loss of M-1 is %+v", got)
	}
	changes := analysis.LockChanges(e, edited(e, "keys: [{id: R-1, contains: [{number: GMK, opens: [Gym, Cellar]}]}]"))
	if got := fmt.Sprint(changes); got != "[{M-1 {[1] [2]}} {R-1 {[1] [2]}}]" {
		t.Errorf("changing one copy changes %s", got)
	}
}

func TestEntrantsCountBadgesAndKeysAlike(t *testing.T) {
	e := edited(ruled("allow Science Labs"), metalKeys, ringsForArts, "people: [{name: Cy, disabled: true}]")
	holdings := []decision.Holding{
		{Key: "K-1", State: decision.Issued, Holder: 1}, {Key: "M-1", State: decision.Issued, Holder: 3}, {Key: "R-1", State: decision.Issued, Holder: 99},
	}
	got := slices.Collect(analysis.Entrants(e, 2, analysis.LocksOf(e).KeysTo(2), holdings, decision.At(now())))
	want := []analysis.Entrant{
		{Person: 1, Name: "Ann", ByBadge: true, Rule: 1},
		{Person: 2, Name: "Bo", MayTake: []decision.KeyID{"R-1"}},
		{Person: 3, Name: "Cy", Holds: []decision.KeyID{"M-1"}},
		{Person: 99, Holds: []decision.KeyID{"R-1"}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the lab lets in %+v, want %+v", got, want)
	}
}

func TestLintFindsAKeyThatGetsRoundADeny(t *testing.T) {
	for _, test := range []struct{ name, rules, edit, want string }{
		{name: "an inherited deny", rules: "deny Staff Labs", want: "R-1"},
		{name: "at some hours", rules: "allow Staff School, deny Arts Labs Days", want: "R-1"},
		{name: "from next year", edit: "rules: [{effect: deny, person: 2, door: Lab, valid_from: 2028-01-01}]", want: "R-1"},
		{name: "through a copy", rules: "deny Pupils Labs", edit: "rules: [{effect: allow, group: Pupils, key: M-1}]", want: "M-1"},
		{name: "in a lockdown", rules: "deny Arts Labs", edit: "lockdowns: [{}]", want: "R-1"},
		{name: "no rule is no deny", rules: "allow Science Labs"},
		{name: "a deny of other people", rules: "deny Science Labs"},
		{name: "a deny that an allow beats", rules: "deny Staff Labs, allow Arts Labs"},
		{name: "the key is denied too", rules: "deny Arts Labs", edit: "rules: [{effect: deny, group: Arts, key: R-1}]"},
		{name: "nobody is left to take it", rules: "deny Arts Labs", edit: "people: [{name: Bo, disabled: true}]"},
		{name: "nobody is qualified to", rules: "deny Arts Labs", edit: "qualifications: [{name: Q}]\nkey_groups: [{name: Rings, requires: [Q]}]"},
	} {
		t.Run(test.name, func(t *testing.T) {
			var rules, keys []string
			if test.rules != "" {
				rules = strings.Split(test.rules, ", ")
			}
			findings := must.Get(analysis.Lint(t.Context(), nil, edited(ruled(rules...), metalKeys, ringsForArts, test.edit), now()))
			for _, f := range findings {
				if f.Kind != analysis.KeyBypass {
					continue
				}
				keys = append(keys, string(f.Key))
				if f.Door != 2 || slices.ContainsFunc(findings, func(o analysis.Finding) bool { return o.Kind == analysis.NoEffect && o.Rules[0] == f.Rules[1] }) {
					t.Errorf("%+v is not about the lab, or its deny is said to have no effect", f)
				}
			}
			if got := strings.Join(keys, " "); got != test.want {
				t.Errorf("the keys that get round a deny are %q, want %q", got, test.want)
			}
		})
	}
}

func TestADoorIsReachableByItsKey(t *testing.T) {
	for edit, want := range map[string]bool{"": true, ringsForArts: false} {
		findings := must.Get(analysis.Lint(t.Context(), nil, edited(ruled(), metalKeys, edit), now()))
		if got := slices.ContainsFunc(findings, func(f analysis.Finding) bool { return f.Kind == analysis.Unreachable && f.Door == 3 }); got != want {
			t.Errorf("with %q, the cellar is unreachable: %t", edit, got)
		}
	}
}
