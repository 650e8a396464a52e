package analysis_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestLint(t *testing.T) {
	for _, test := range []struct {
		name, rules, edit string
		// want has the end of each finding's message, after its kind.
		want []string
	}{
		{name: "a deliberate exception is fine", rules: "allow Staff School, deny Staff Labs, allow Science Labs"},
		{
			name: "a broad allow cancels an inherited deny", rules: "deny Staff Labs, allow Arts School, allow Science School Days",
			edit: "people: [{name: Di, groups: [Staff, Pupils]}]\nrules: [{effect: allow, group: Pupils, door_group: School}]",
			want: []string{
				`cancelled_deny: rule 2 allows door group "School" to group "Arts", and for 1 person that cancels a narrower, inherited deny: rule 1 denies`,
				"cancelled_deny: rule 3 allows",
			},
		},
		{
			name: "a door that only leavers could open, and a loose key", rules: "allow Pupils School Days, allow Arts School, deny Arts Labs",
			edit: "people: [{name: Cy, valid_until: 2027-02-28}]\nkeys: [{id: K-1}]",
			want: []string{`unreachable: nobody can open door "Lab"`, `unreachable: nobody can take key "K-1": it is in no group`},
		},
		{name: "a lockdown hides nothing", rules: "allow Staff School", edit: "lockdowns: [{}]"},
		{
			name:  "rules with no effect",
			rules: "allow Staff School, allow Staff School, allow Arts Labs, deny Pupils Labs, allow Guests Labs, allow Pupils Annex, deny Science Labs Never",
			want: []string{
				`no_effect: rule 2 allows door group "School" to group "Staff", but it changes no answer: rule 1 allows`,
				`no_effect: rule 3 allows door group "Labs" to group "Arts", but it changes no answer: rule 1 allows`,
				`no_effect: rule 4 denies door group "Labs" to group "Pupils", but it changes no answer: nothing allows that anyway`,
				`no_effect: rule 5 allows door group "Labs" to group "Guests", but nobody is in that group`,
				`no_effect: rule 6 allows door group "Annex" to group "Pupils", but that door group is empty`,
				`no_effect: rule 7 denies door group "Labs" to group "Science" during "Never", but that schedule is never in force`,
			},
		},
		{
			name: "a deny that matters to one member of two groups", rules: "allow Staff School, deny Pupils Labs",
			edit: "people: [{name: Di, groups: [Staff, Pupils]}]",
		},
		{name: "an allow below a deny counts under nearest", rules: "allow Staff School, deny Arts School, allow Arts Labs"},
		{
			name: "and not under flat", rules: "allow Staff School, deny Arts School, allow Arts Labs", edit: "resolution: flat",
			want: []string{`no_effect: rule 3 allows door group "Labs" to group "Arts", but it changes no answer: rule 2 denies`},
		},
		{
			name: "siblings with the same rules", rules: "allow Science School, deny Science Labs Days, deny Arts Labs Days, allow Arts School",
			want: []string{
				`same_rules: groups "Science", "Arts" have the same rules, and merging them saves 2 rules`,
				`parent_could_carry: group "Staff" could carry what its 2 subgroups all repeat, which saves 2 rules`,
			},
		},
		{
			name: "but not if one is exempt from lockdowns, or the parent's own members would gain", rules: "allow Science School, allow Arts School",
			edit: "lockdown_exempt: [Arts]\npeople: [{name: Di, groups: [Staff]}]",
		},
		{name: "nor if they inherit different rules", rules: "allow Staff School, deny Staff Labs, allow Science Labs, allow Pupils Labs"},
		{
			name: "nor if their rules differ in a date or a door", rules: "allow Pupils School",
			edit: `rules: [{effect: allow, group: Science, door: Lab, valid_until: 2027-06-30}, {effect: allow, group: Arts, door: Lab, valid_until: 2027-07-31},
  {effect: allow, group: Science, door: Gym}]`,
		},
		{
			name: "a rule that outlasts another has an effect", rules: "allow Pupils School",
			edit: `rules: [{effect: allow, group: Staff, door_group: School, valid_until: 2029-06-30}, {effect: allow, person: 1, door: Gym},
  {effect: allow, person: 2, door: Lab, valid_until: "2029-06-30 18:00"}]`,
			want: []string{`no_effect: rule 4 allows door "Lab" to this person until 2029-06-30 18:00, but it changes no answer: rule 2 allows`},
		},
		{
			name: "and so does one that outlasts a membership", rules: "allow Staff School",
			edit: "people: [{name: Cy, memberships: [{group: Staff, valid_until: 2029-06-30}]}]\nrules: [{effect: allow, person: 3, door: Gym}]",
		},
		{
			name: "a broad allow cancels an inherited deny of one door", rules: "allow Arts School, allow Pupils School",
			edit: "rules: [{effect: deny, group: Staff, door: Gym, valid_from: 2028-01-01}, {effect: allow, group: Staff, door_group: School}]",
			want: []string{`cancelled_deny: rule 1 allows door group "School" to group "Arts", and for 1 person that cancels a narrower, inherited deny: rule 3 denies door "Gym"`},
		},
		{
			name: "what has ended or run out", rules: "allow Staff School Days",
			edit: `calendars: [{name: Holidays, dates: [2027-02-15..2027-02-19]}, {name: Unused}, {name: Feasts, yearly: [2020-01-01]}]
schedules: [{name: Days, except_calendars: [Holidays, Feasts]}]
people: [{name: Cy, memberships: [{group: Arts, valid_until: 2027-02-28}, {group: Science, valid_until: 2027-02-28}, {group: Science, valid_from: 2027-09-01}]}]
rules: [{effect: allow, person: 3, door: Gym, valid_until: "2027-03-01 12:00"}]`,
			want: []string{
				`calendar_run_out: calendar "Holidays" has no days left, so the usual week always holds in "Days"`,
				`ended_rule: rule 2 allows door "Gym" to this person until 2027-03-01 12:00, which has passed`,
				`ended_membership: the membership of group "Arts" has ended for 1 person`,
			},
		},
		{
			name: "a qualification that nobody holds any more", rules: "allow Staff School",
			edit: `qualifications: [{name: Safety}]
door_groups: [{name: Labs, requires: [Safety]}]
people: [{name: Ann, qualifications: [{name: Safety, valid_until: 2027-02-28}]}]`,
			want: []string{`unreachable: nobody can open door "Lab", which requires "Safety"`, `unheld_qualification: qualification "Safety" is required, but nobody holds it`},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			findings := must.Get(analysis.Lint(t.Context(), nil, edited(ruled(strings.Split(test.rules, ",")...), test.edit), now()))
			var got []string
			for _, f := range findings {
				got = append(got, string(f.Kind)+": "+f.Message)
			}
			if !slices.EqualFunc(got, test.want, strings.HasPrefix) {
				t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(test.want, "\n"))
			}
		})
	}
}

// follow makes the edit that a finding suggests.
func follow(e *decision.Engine, f analysis.Finding) *decision.Engine {
	var change decision.Change
	carried := map[decision.Rule]bool{}
	for _, id := range f.Rules {
		change.Delete = append(change.Delete, decision.NumberRef(decision.KindRule, id))
		if rule, _ := e.Rule(id); f.Kind == analysis.ParentCouldCarry {
			if rule.ID, rule.Group = 0, f.Groups[0]; !carried[rule] {
				carried[rule], rule.ID = true, id
				change.Put.Rules = append(change.Put.Rules, rule)
			}
		}
	}
	if f.Kind == analysis.SameRules {
		merged := func(id decision.GroupID) bool { return slices.Contains(f.Groups[1:], id) }
		for person := range e.People() {
			if slices.ContainsFunc(person.Groups, merged) {
				person.Groups = append(slices.DeleteFunc(person.Groups, func(id decision.GroupID) bool { return slices.Contains(f.Groups, id) }), f.Groups[0])
			}
			for i, m := range person.Memberships {
				if merged(m.Group) {
					person.Memberships[i].Group = f.Groups[0]
				}
			}
			change.Put.People = append(change.Put.People, person)
		}
		for group := range e.Groups(decision.KindGroup) {
			if merged(group.Parent) {
				group.Parent = f.Groups[0]
				change.Put.Groups = append(change.Put.Groups, group)
			}
		}
	}
	return must.Get(e.Apply(change))
}

func TestFollowingLintChangesNobodysAccess(t *testing.T) {
	followed := map[analysis.FindingKind]int{}
	for seed := range uint64(40) {
		p := must.Get(sample.Policy(sample.Options{Seed: seed, People: 12, Doors: 24, Groups: 9, Keys: 4}))
		p.Site = &decision.Site{Resolution: []decision.Resolution{decision.Nearest, decision.Flat}[seed%2]}
		for i := 0; i < len(p.Rules); i += 5 {
			p.Rules[i].Effect = decision.Deny
		}
		before := must.Get(decision.New(p))
		findings := must.Get(analysis.Lint(t.Context(), nil, before, now()))
		for _, kind := range []analysis.FindingKind{analysis.NoEffect, analysis.SameRules, analysis.ParentCouldCarry} {
			after, saved := before, 0
			for _, f := range findings {
				if f.Kind == kind {
					after, saved = follow(after, f), saved+f.Saves
					followed[kind]++
				}
			}
			for _, impact := range allImpacts(t, before, after) {
				t.Errorf("seed %d, %s: %+v", seed, kind, impact)
			}
			if got := before.Count(decision.KindRule) - after.Count(decision.KindRule); got != saved {
				t.Errorf("seed %d, %s: %d rules fewer, but %d were promised", seed, kind, got, saved)
			}
		}
	}
	if len(followed) < 3 {
		t.Errorf("the samples gave only %v", followed)
	}
}

func TestLintStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := analysis.Lint(ctx, nil, ruled("allow Staff School"), now()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
