package analysis_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestWhoGainsAndLosesWhat(t *testing.T) {
	const pupilsGain = "rules: [{effect: allow, group: Pupils, door_group: Labs, schedule: Club}]"
	club := func(more string) string {
		return `schedules: [{name: Club, weekly: [{days: [sat], from: "22:00", to: "02:00"}]` + more + "}]\n"
	}
	for _, test := range []struct{ name, before, change, want string }{
		{name: "a new name changes nothing", change: "people: [{id: 1, name: Anna}]"},
		{name: "a move", change: "people: [{name: Cy, groups: [Science]}, {name: Ann, groups: []}]", want: "Ann +[] -[1 2]; Cy +[1 2] -[]; "},
		{name: "a door that moves", change: "doors: [{name: Gym, groups: [Labs]}]", want: "Bo +[1] -[]; "},
		{name: "a group that moves", change: `groups: [{name: Pupils, parent: Staff}]`, want: "Cy +[1 2] -[]; "},
		{name: "a switch of resolution", change: "resolution: flat", want: "Bo +[] -[2]; "},
		{name: "hours that are not now", before: club(""), change: pupilsGain, want: "Cy +[2] -[]; "},
		{name: "hours after a long holiday", before: club(", except: [2027-03-06, 2027-03-13, 2027-03-20]"), change: pupilsGain, want: "Cy +[2] -[]; "},
		{name: "a new excepted date", before: club("") + pupilsGain, change: club(", except: [2027-12-25]"), want: "Cy +[] -[2]; "},
		{name: "a change during a lockdown", before: club("") + "lockdowns: [{}]", change: pupilsGain, want: "Cy +[2] -[]; "},
		{name: "a lockdown", change: "lockdowns: [{door_group: Labs, exempt: [Arts]}]", want: "Ann +[] -[2]; "},
		{name: "someone who starts next year", change: "people: [{name: Di, groups: [Staff], valid_from: 2028-01-01}]", want: "Di +[1 2] -[] from 2028-01-01 00:00; "},
		{
			name: "a hall for one afternoon", want: "Cy +[1] -[] from 2031-01-11 14:00; ",
			change: `rules: [{effect: allow, person: 3, door: Gym, valid_from: "2031-01-11 14:00", valid_until: "2031-01-11 18:00"}]`,
		},
		{name: "a membership next year", change: "people: [{name: Cy, memberships: [{group: Arts, valid_from: 2028-01-01}]}]", want: "Cy +[2] -[] from 2028-01-01 00:00; "},
		{
			name: "a new requirement", before: "qualifications: [{name: Safety}]\npeople: [{name: Ann, qualifications: [{name: Safety, valid_until: 2029-03-31}]}]",
			change: "door_groups: [{name: Labs, requires: [Safety]}]", want: "Ann +[] -[2] from 2029-04-01 00:00; Bo +[] -[2]; ",
		},
		{
			// It is years before 1 May is a Saturday again.
			name: "a yearly holiday", before: "calendars: [{name: Feasts}]\n" + club(", except_calendars: [Feasts], except: [2027-05-01]") + pupilsGain,
			change: "calendars: [{name: Feasts, yearly: [2020-05-01]}]", want: "Cy +[] -[2]; ",
		},
		{
			name: "a holiday on which the club never meets", before: "calendars: [{name: Feasts}]\n" + club(", except_calendars: [Feasts]") + pupilsGain,
			change: "calendars: [{name: Feasts, dates: [2028-05-01..2028-05-05]}]",
		},
		{name: "a later last day", before: "people: [{id: 2, valid_until: 2027-06-30}]", change: "people: [{id: 2, valid_until: 2028-06-30}]", want: "Bo +[2] -[] from 2027-07-01 00:00; "},
	} {
		t.Run(test.name, func(t *testing.T) {
			before, got := edited(ruled("allow Staff School", "deny Arts School", "allow Arts Labs"), test.before), ""
			for _, impact := range allImpacts(t, before, edited(before, test.change)) {
				got += fmt.Sprintf("%s +%v -%v", impact.Name, impact.Doors.Gained, impact.Doors.Lost)
				if from := cmp.Or(impact.GainsFrom, impact.LossesFrom); !from.IsZero() {
					got += from.Format(" from 2006-01-02 15:04")
				}
				got += "; "
			}
			if got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestImpactsInWords(t *testing.T) {
	before := ruled("allow Staff School")
	after := edited(before, `
keys: [{id: K-1, groups: [Vehicles]}]
rules: [{effect: allow, group: Science, key_group: Vehicles}]
blocks: [{badge: "uid:BA839D07"}]
people: [{name: Cy, groups: [Staff]}]`)
	after = must.Get(after.Apply(decision.Change{Delete: []decision.Ref{{Kind: decision.KindPerson, ID: "2"}}}))
	const want = `Ann (person 1)
  gains 1 key: K-1
  loses 1 badge: uid:BA839D07
Bo (person 2)
  loses 2 doors: Gym, Lab
and 1 more (--all lists everyone)
Gaining a door or a key: 2 people. Losing one: 1 person.
`
	var b strings.Builder
	if err := analysis.PrintImpacts(&b, before, after, analysis.Impacts(t.Context(), before, after, now()), 2); err != nil || b.String() != want {
		t.Errorf("got %v and\n%s", err, b.String())
	}
}
