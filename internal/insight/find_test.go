package insight_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/insight"
)

func TestFindingDoorsAndPeople(t *testing.T) {
	e := edited(ruled(), `{doors: [{id: 3, name: "2"}], people: [{id: 4, name: BO}]}`)
	for text, want := range map[string]string{
		"1": "1 <nil>", "gym": "1 <nil>", "id:2": "2 <nil>", "name:2": "3 <nil>",
		"2": `0 2 is the id of door "Lab" and the name of another`, "Gim": `0 there is no door "Gim" (the nearest is "Gym")`,
	} {
		if got := fmt.Sprintln(insight.FindDoor(e, text)); !strings.HasPrefix(got, want) {
			t.Errorf("door %q: got %s", text, got)
		}
	}
	for text, want := range map[string]string{
		"3": "3 <nil>", "ann": "1 <nil>", "Ann@example.org": "1 <nil>", "Bo": "0 2 people answer to", "": "0 there is no person", "9": "0 there is no person",
	} {
		if got := fmt.Sprintln(insight.FindPerson(e, text)); !strings.HasPrefix(got, want) {
			t.Errorf("person %q: got %s", text, got)
		}
	}
}
