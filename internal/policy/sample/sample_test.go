package sample_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
)

func TestEverySizeIsAValidPolicy(t *testing.T) {
	sizes := []sample.Options{sample.Default(), {People: 500, Groups: 1}}
	for n := range 30 {
		sizes = append(sizes, sample.Options{Seed: uint64(n), People: n, Doors: n, Groups: n + 1, Keys: n})
	}
	for _, want := range sizes {
		e, err := sample.Engine(want)
		if err != nil {
			t.Fatalf("%+v: %v", want, err)
		}
		got := sample.Options{
			Seed: want.Seed, People: e.Count(decision.KindPerson), Doors: e.Count(decision.KindDoor),
			Groups: e.Count(decision.KindGroup), Keys: e.Count(decision.KindKey),
		}
		if last := decision.PersonID(want.People); got != want || e.Identify(sample.Badge(last)).Person != last {
			t.Errorf("got %+v, want %+v and a badge for the last person", got, want)
		}
	}
}

func TestTheSeedDecides(t *testing.T) {
	policy := func(seed uint64) decision.Policy {
		p, err := sample.Policy(sample.Options{Seed: seed, People: 50, Doors: 50, Groups: 10})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	if !reflect.DeepEqual(policy(1), policy(1)) || reflect.DeepEqual(policy(1), policy(2)) {
		t.Error("the policy does not follow from the seed alone")
	}
}

func TestAnImpossibleSizeIsRefused(t *testing.T) {
	for noun, o := range map[string]sample.Options{"groups": {}, "doors": {Groups: 1, Doors: -1}, "people": {Groups: 1, People: decision.MaxRecords + 1}} {
		if _, err := sample.Policy(o); err == nil || !strings.Contains(err.Error(), "the number of "+noun) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}
