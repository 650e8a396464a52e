package analysis_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestWhatEndsSoon(t *testing.T) {
	e := edited(ruled(), `
qualifications: [{name: Licence}]
people:
  - name: Ann
    qualifications: [{name: Licence, valid_until: 2027-03-31}]
    memberships: [{group: Arts, valid_until: 2027-03-05}, {group: Guests, valid_until: 2027-04-01}, {group: Pupils, valid_until: 2027-02-28}]
  - {name: Bo, qualifications: [{name: Licence, valid_until: 2027-03-10}, {name: Licence, valid_from: 2027-03-11}]}
  - {name: Cy, valid_until: "2027-03-01 13:30", qualifications: [{name: Licence, valid_until: 2027-03-10}]}
  - {name: Di, disabled: true, valid_until: 2027-03-02}
rules:
  - {effect: allow, group: Staff, door: Gym, valid_until: "2027-03-06 18:00"}
  - {effect: allow, person: 3, door: Gym, valid_until: 2027-03-07}`)
	const want = `2027-03-01 13:30  person         Cy (person 3): all access
2027-03-05        membership     Ann (person 1): Arts
2027-03-06 18:00  rule           rule 1 allows door "Gym" to group "Staff" until 2027-03-06 18:00
2027-03-31        qualification  Ann (person 1): Licence
4 ends within 30 days
`
	var cache analysis.EndingCache
	var b strings.Builder
	if err := analysis.PrintEndings(&b, cache.Endings(e, now(), analysis.NoticeDays), analysis.NoticeDays); err != nil || b.String() != want {
		t.Errorf("got %v and\n%s", err, b.String())
	}
	for _, test := range []struct {
		policy *decision.Engine
		later  time.Duration
		want   int
	}{{e, 2 * time.Hour, 3}, {e, 24 * time.Hour, 4}, {ruled(), 24 * time.Hour, 0}} {
		if got := cache.Endings(test.policy, now().Add(test.later), analysis.NoticeDays); len(got) != test.want {
			t.Errorf("after %s, got %+v, want %d", test.later, got, test.want)
		}
	}
}

func TestWhatStandsInTheWayOfAnAllow(t *testing.T) {
	const safety = "qualifications: [{name: Safety}]\ndoor_groups: [{name: Labs, requires: [Safety]}]\n"
	site := edited(ruled("deny Science Labs", "deny Staff School"), "people: [{name: Ann, disabled: true}]\nlockdowns: [{}]")
	for _, test := range []struct{ name, policy, allow, want string }{
		{name: "an inherited deny loses", allow: "person: 1, door: Gym"},
		{name: "the deny of their own group wins", allow: "person: 1, door_group: School", want: "rule 1 at door 2; "},
		{name: "under flat, a wider deny wins", policy: "resolution: flat", allow: "group: Staff, door: Gym", want: "rule 2 at door 1; "},
		{name: "a group's exceptions are no surprise", allow: "group: Science, door_group: School"},
		{name: "a deny of a later membership", policy: "people: [{name: Cy, memberships: [{group: Science, valid_from: 2028-01-01}]}]", allow: "person: 3, door: Lab", want: "rule 1 at door 2; "},
		{name: "unless the allow has ended by then", policy: "people: [{name: Cy, memberships: [{group: Science, valid_from: 2028-01-01}]}]", allow: "person: 3, door: Lab, valid_until: 2027-12-31"},
		{name: "a lack hides no deny", policy: safety, allow: "person: 1, door: Lab", want: "rule 1 at door 2; qualification 1, held false; "},
		{
			name: "a qualification that ends first", policy: safety + "people: [{name: Cy, qualifications: [{name: Safety, valid_until: 2027-06-30}]}]",
			allow: "person: 3, door: Lab, valid_until: 2027-07-01", want: "qualification 1, held true; ",
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			e := edited(site, test.policy, "rules: [{id: 9, effect: allow, "+test.allow+"}]")
			allow, _ := e.Rule(9)
			var got string
			for _, o := range must.Get(analysis.Obstacles(e, allow, now(), func(analysis.Target) bool { return true })) {
				if o.Deny != 0 {
					got += fmt.Sprintf("rule %d at door %d; ", o.Deny, o.Target.Door)
				} else {
					got += fmt.Sprintf("qualification %d, held %t; ", o.Qualification, o.Held)
				}
			}
			if got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestTheWayToARuleFollowsMembershipsAndSingleDoors(t *testing.T) {
	e := edited(ruled(), "people: [{name: Cy, memberships: [{group: Arts, valid_until: 2027-03-01}]}]\nrules: [{effect: allow, group: Staff, door: Gym}]")
	for days, granted := range []bool{true, false} {
		at := decision.At(now().AddDate(0, 0, days))
		v := analysis.Why(nil, e, 3, analysis.Target{Door: 1}, at)
		if got := fmt.Sprint(v.PersonPath, v.TargetPath); v.Granted != granted || got != "[Cy Arts Staff] [Gym]" {
			t.Errorf("after %d days: granted %t by %s", days, v.Granted, got)
		}
		listed := false
		for grant := range analysis.WhoCan(e, analysis.Target{Door: 1}, at) {
			listed = listed || grant.Name == "Cy"
		}
		if listed != granted {
			t.Errorf("after %d days, Cy is listed: %t", days, listed)
		}
	}
}
