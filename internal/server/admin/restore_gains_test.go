package admin

import (
	"reflect"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAReviewFindsALastDayThatIsLostAndFollowsADoorWithAnotherID(t *testing.T) {
	build := func(gym decision.DoorID, annsLastDay decision.Date) *decision.Engine {
		all := []decision.GroupID{1}
		return must.Get(decision.New(decision.Policy{
			Groups: []decision.Group{{ID: 1, Name: "Staff"}}, DoorGroups: []decision.Group{{ID: 1, Name: "All"}},
			Doors:  []decision.Door{{ID: gym, Name: "Gym", Groups: all}},
			People: []decision.Person{{ID: 1, Name: "Ann", Groups: all, ValidUntil: annsLastDay}, {ID: 2, Name: "Bob", Groups: all}},
			Rules:  []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}},
		}))
	}
	kept, server := build(7, decision.DateOf(time.Now()).AddDays(30)), build(2, decision.Date{})
	want := []analysis.Gain{{Person: 1, Name: "Ann", Doors: []string{"Gym"}}}
	if got := must.Get(gains(t.Context(), kept, server)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAReviewNamesARevokedCodeThatWouldWorkAgain(t *testing.T) {
	people := must.Get(decision.New(decision.Policy{People: []decision.Person{{ID: 1, Name: "Ann"}}}))
	code, _, err := people.NewCode(decision.Code{ID: 4, Person: 1, ValidUntil: must.Get(decision.ParseBound("2099-01-01"))}, decision.Moment{})
	must.Do(t, err)
	with := func(revoked bool) *decision.Engine {
		code.Revoked = revoked
		return must.Get(people.Apply(decision.Change{Put: decision.Policy{Codes: []decision.Code{code}}}))
	}
	want := []analysis.Gain{{Person: 1, Name: "Ann", Codes: []decision.CodeID{4}}}
	if got := must.Get(gains(t.Context(), with(true), with(false))); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
