package analysis_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func note[T cmp.Ordered](s *analysis.Shift[T], item T, before, after bool) {
	if after && !before && !slices.Contains(s.Gained, item) {
		s.Gained = slices.Sorted(slices.Values(append(s.Gained, item)))
	}
	if before && !after && !slices.Contains(s.Lost, item) {
		s.Lost = slices.Sorted(slices.Values(append(s.Lost, item)))
	}
}

// naiveImpacts checks every person at every door and key, at every time.
func naiveImpacts(before, after *decision.Engine) (impacts []analysis.PersonImpact) {
	pairs := slices.Compact([][2]*decision.Engine{{before, after}, {before.WithoutLockdowns(), after.WithoutLockdowns()}})
	moments := everyHalfDay()
	for id := decision.PersonID(1); id <= randomPeople+1; id++ {
		impact := analysis.PersonImpact{Person: id}
		for _, at := range moments {
			for n := 1; n <= randomTargets+1; n++ {
				door, key := decision.DoorID(n), decision.KeyID(fmt.Sprint(n))
				for _, e := range pairs {
					note(&impact.Doors, door, e[0].CheckDoor(id, door, at).Granted, e[1].CheckDoor(id, door, at).Granted)
					note(&impact.Keys, key, e[0].CheckKey(id, key, at).Granted, e[1].CheckKey(id, key, at).Granted)
				}
			}
			if impact.GainsFrom.IsZero() && len(impact.Doors.Gained)+len(impact.Keys.Gained) > 0 {
				impact.GainsFrom = at.Wall
			}
			if impact.LossesFrom.IsZero() && len(impact.Doors.Lost)+len(impact.Keys.Lost) > 0 {
				impact.LossesFrom = at.Wall
			}
		}
		own := badge(int64(id))
		note(&impact.Badges, own, before.Identify(own).Granted, after.Identify(own).Granted)
		if !reflect.DeepEqual(impact, analysis.PersonImpact{Person: id}) {
			impact.Name = fmt.Sprint(id)
			impacts = append(impacts, impact)
		}
	}
	return impacts
}

func allImpacts(tb testing.TB, before, after *decision.Engine) (impacts []analysis.PersonImpact) {
	tb.Helper()
	for impact, err := range analysis.Impacts(tb.Context(), before, after, now()) {
		if err != nil {
			tb.Fatal(err)
		}
		impacts = append(impacts, impact)
	}
	return impacts
}

func TestImpactsAgreeWithCheckingEverything(t *testing.T) {
	t.Parallel()
	const seeds = 400
	var withImpacts int
	for seed := range uint64(seeds) {
		d := newDice(seed)
		before := d.policy()
		after := d.changed(before)
		got, want := allImpacts(t, before, after), naiveImpacts(before, after)
		for i := range min(len(got), len(want)) {
			// A start is told only if it follows a date, but must then be the true one.
			if got[i].GainsFrom.IsZero() {
				want[i].GainsFrom = time.Time{}
			}
			if got[i].LossesFrom.IsZero() {
				want[i].LossesFrom = time.Time{}
			}
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d, changing %v:\n got %+v\nwant %+v", seed, slices.Collect(after.ChangedSince(before)), got, want)
		}
		withImpacts += min(len(want), 1)
	}
	if withImpacts < seeds/2 {
		t.Errorf("only %d changes affected anyone", withImpacts)
	}
}

// targetsOf returns those doors and keys that keep accepts.
func targetsOf(doors []decision.DoorID, keys []decision.KeyID, keep func(analysis.Target) bool) (targets []analysis.Target) {
	for _, id := range doors {
		targets = append(targets, analysis.Target{Door: id})
	}
	for _, id := range keys {
		targets = append(targets, analysis.Target{Key: id})
	}
	return slices.DeleteFunc(targets, func(target analysis.Target) bool { return !keep(target) })
}

func TestBriefImpactsCountAsTheWholeOnesDo(t *testing.T) {
	t.Parallel()
	counts := func(target analysis.Target) bool { return target.Door != 2 && target.Key != "3" }
	brevity := analysis.Brevity{OnlyCounted: func(id decision.PersonID) bool { return id != 9 }, GainCounts: counts, LossCounts: counts}
	standsFor := func(brief, whole []analysis.Target) bool {
		return (len(brief) == 0) == (len(whole) == 0) && !slices.ContainsFunc(brief, func(target analysis.Target) bool { return !slices.Contains(whole, target) })
	}
	var shortened int
	for seed := range uint64(600) {
		d := newDice(seed)
		before := d.policy()
		// Half of the changes are of one rule: its schedule, its dates, or all of it.
		rule, _ := before.Rule(decision.RuleID(d.upTo(randomRules)))
		if rule.Schedule = decision.ScheduleID(d.IntN(2)); seed%4 == 0 {
			rule = d.rule(d.upTo(2 * randomRules))
		} else if v := d.validity(); seed%8 == 1 {
			rule.ValidFrom, rule.ValidUntil = v.From, v.Until
		}
		after := must.Get(before.Apply(decision.Change{Put: decision.Policy{Rules: []decision.Rule{rule}}}))
		if seed%4 > 1 {
			after = d.changed(before)
		}
		whole := allImpacts(t, before, after)
		for got, err := range analysis.BriefImpacts(t.Context(), before, after, now(), brevity) {
			if err != nil || len(whole) == 0 {
				t.Fatalf("seed %d: one too many: %+v, %v", seed, got, err)
			}
			want := whole[0]
			if whole = whole[1:]; reflect.DeepEqual(got, want) {
				continue
			}
			shortened++
			if got.Person != want.Person || got.Person == 9 || !reflect.DeepEqual(got.Badges, want.Badges) ||
				!standsFor(targetsOf(got.Doors.Gained, got.Keys.Gained, counts), targetsOf(want.Doors.Gained, want.Keys.Gained, counts)) ||
				!standsFor(targetsOf(got.Doors.Lost, got.Keys.Lost, counts), targetsOf(want.Doors.Lost, want.Keys.Lost, counts)) {
				t.Fatalf("seed %d: got %+v for %+v", seed, got, want)
			}
		}
		if len(whole) > 0 {
			t.Fatalf("seed %d: %+v are left out", seed, whole)
		}
	}
	if shortened < 50 {
		t.Errorf("only %d impacts were cut short", shortened)
	}
}

func TestImpactsStopWhenAsked(t *testing.T) {
	before := ruled()
	after := edited(before, "rules: [{effect: allow, group: Staff, door_group: School}]")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var errs []error
	for _, err := range analysis.Impacts(ctx, before, after, now()) {
		errs = append(errs, err)
		cancel()
	}
	if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], context.Canceled) {
		t.Errorf("got %v, want Ann and then the context's error", errs)
	}
}

// campus is a sample in which hardly two people are alike.
func campus(people, doors, groups int) *decision.Engine {
	return must.Get(sample.Engine(sample.Options{Seed: 1, People: people, Doors: doors, Groups: groups, Keys: 100, GroupsEach: 3}))
}

func withRule(e *decision.Engine, rule decision.Rule) *decision.Engine {
	rule.ID, rule.Effect, rule.DoorGroup = decision.MaxID, decision.Allow, 1
	return must.Get(e.Apply(decision.Change{Put: decision.Policy{Rules: []decision.Rule{rule}}}))
}

func TestOnePersonsImpactDoesNotReadTheOthers(t *testing.T) {
	allocations := func(people int) float64 {
		before := campus(people, 100, 20)
		after := withRule(before, decision.Rule{Person: 1})
		return testing.AllocsPerRun(3, func() { allImpacts(t, before, after) })
	}
	if few, many := allocations(10), allocations(2000); many > 2*few {
		t.Errorf("%v allocations among 10 people, and %v among 2,000", few, many)
	}
}
