package lookup_test

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAPersonIsFoundAsTypedOrByStaffNumber(t *testing.T) {
	policy := must.Get(decision.New(decision.Policy{People: []decision.Person{
		{ID: 1, Name: "Søren O’Neil", StaffNumber: "2"}, {ID: 2, Name: "Müller", StaffNumber: "S-07"}, {ID: 3, Name: "Muller", StaffNumber: "3"},
		{ID: 4, Name: "Åsa", StaffNumber: "0099"}, {ID: 5, Name: "Ása", StaffNumber: "twice"}, {ID: 6, StaffNumber: "twice"},
	}}))
	for text, want := range map[string]string{
		"soeren o'neil": "1", "Mueller": "2", "muller": "3", "Asa": invalid, "Soren": notFound,
		"s-07": "2", "0099": "4", "99": notFound, "3": "3", "2": invalid, "#2": "2", "twice": invalid,
	} {
		person, err := lookup.Person(policy, text)
		got := outcomeOf(err)
		if err == nil {
			got = fmt.Sprint(person.ID)
		}
		if got != want {
			t.Errorf("%q finds %s, want %s", text, got, want)
		}
	}
}
