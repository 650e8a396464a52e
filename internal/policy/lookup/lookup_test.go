package lookup_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const notFound, invalid = "not found", "invalid"

func outcomeOf(err error) string {
	switch {
	case errors.Is(err, errkind.ErrNotFound):
		return notFound
	case errors.Is(err, errkind.ErrInvalid):
		return invalid
	}
	return fmt.Sprint(err)
}

func TestFindingNeverGuesses(t *testing.T) {
	policy := must.Get(decision.New(decision.Policy{
		People: []decision.Person{
			{ID: 1, Name: "Zoë", Email: "zoe@example.org"}, {ID: 2, Name: "Sam"}, {ID: 3, Name: "Sam"}, {ID: 4, Name: "SAM"},
		},
		Doors: []decision.Door{{ID: 1, Name: "2"}, {ID: 2, Name: "Gym"}, {ID: 3, Name: "101"}},
	}))
	check := func(text, want string, id int64, err error) {
		t.Helper()
		got := outcomeOf(err)
		if err == nil {
			got = fmt.Sprint(id)
		}
		if got != want {
			t.Errorf("%q finds %s, want %s", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"1": "1", "  zoe\u0308  ": "1", "Zoe@example.org": "1", "SAM": "4", "Sam": invalid, "sam": invalid, "5": notFound, "": notFound,
	} {
		person, err := lookup.Person(policy, text)
		check(text, want, int64(person.ID), err)
	}
	for text, want := range map[string]string{"gym": "2", "101": "3", "2": invalid, "#2": "2", "Pool": notFound} {
		door, err := lookup.Door(policy, text)
		check(text, want, int64(door.ID), err)
	}
	if _, err := lookup.Door(policy, "Gim"); fmt.Sprint(err) != `there is no door "Gim" (the nearest is "Gym")` {
		t.Errorf("a misspelt door gives %v", err)
	}
}

func TestParseTime(t *testing.T) {
	now := time.Date(2027, time.March, 1, 9, 0, 0, 0, time.FixedZone("site", 2*60*60))
	for text, want := range map[string]string{
		"90m":                  "03-01 08:30",
		"2027-03-02":           "03-01 22:00",
		"2027-03-02 16:00":     "03-02 14:00",
		"2027-03-02T16:00:00Z": "03-02 16:00",
		"-1h":                  invalid,
		"2027-02-30":           invalid,
		"soon":                 invalid,
	} {
		at, err := lookup.ParseTime(text, now, lookup.Ahead)
		got := at.UTC().Format("01-02 15:04")
		if err != nil {
			got = outcomeOf(err)
		}
		if got != want {
			t.Errorf("%q is %s, want %s", text, got, want)
		}
	}
}
