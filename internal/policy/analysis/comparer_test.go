package analysis_test

import (
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
)

func TestMembersOfOneGroupAreToldApartByTheirOwnRecordsAndRules(t *testing.T) {
	t.Parallel()
	now, one := time.Date(2027, 1, 4, 12, 0, 0, 0, time.UTC), []decision.GroupID{1}
	before, err := decision.New(decision.Policy{
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}, {ID: 2, Name: "Guests"}},
		DoorGroups: []decision.Group{{ID: 1, Name: "School"}},
		Doors:      []decision.Door{{ID: 1, Name: "Gym", Groups: one}},
		People: []decision.Person{
			{ID: 1, Name: "Denied", Groups: one}, {ID: 2, Name: "Plain", Groups: one}, {ID: 3, Name: "Has it already", Groups: one},
			{ID: 4, Name: "Disabled", Groups: one, Disabled: true}, {ID: 5, Name: "Expired", Groups: one, ValidUntil: decision.DateOf(now).AddDays(-30)},
			{ID: 6, Name: "Guest", Groups: []decision.GroupID{2}}, {ID: 7, Name: "Plain too", Groups: one},
		},
		Rules: []decision.Rule{{ID: 1, Effect: decision.Deny, Person: 1, DoorGroup: 1}, {ID: 2, Effect: decision.Allow, Person: 3, DoorGroup: 1}},
	})
	if err != nil {
		t.Fatal(err)
	}
	after, err := before.Apply(decision.Change{Put: decision.Policy{Rules: []decision.Rule{{ID: 3, Effect: decision.Allow, Group: 1, DoorGroup: 1}}}})
	if err != nil {
		t.Fatal(err)
	}
	var gain []string
	for impact, err := range analysis.Impacts(t.Context(), before, after, now) {
		if err != nil {
			t.Fatal(err)
		}
		gain = append(gain, impact.Name)
	}
	if want := []string{"Plain", "Plain too"}; !slices.Equal(gain, want) {
		t.Errorf("%q gain the door, want %q", gain, want)
	}
}
