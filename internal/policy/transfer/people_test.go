package transfer_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
)

func cards() transfer.Options { return transfer.Options{BadgeFormat: "em4100"} }

func TestASchoolsOwnList(t *testing.T) {
	const list = "Name,Groups,Card number,Shoe size\nMia\u00A0Roth,\"élèves, Choir\",123456,38\nJose\u0301 Ruiz,Choir,,41\n"
	plan := imported(t, school(), "pupils.csv", list, cards())
	want := decision.Policy{
		Groups: []decision.Group{{ID: 4, Name: "Choir"}},
		People: []decision.Person{
			{ID: 5, Name: "Mia Roth", Groups: []decision.GroupID{3, 4}, Badges: []decision.Badge{"em4100:0000123456"}},
			{ID: 6, Name: "José Ruiz", Groups: []decision.GroupID{4}},
		},
	}
	if !reflect.DeepEqual(plan.Change.Put, want) {
		t.Errorf("got %+v\nwant %+v", plan.Change.Put, want)
	}
	notes := []string{`pupils.csv: column "Shoe size" is ignored`, `pupils.csv:2: group "Choir" is new, and has no rules yet`}
	if !slices.Equal(plan.Notes, notes) {
		t.Errorf("notes: %q", plan.Notes)
	}
	if again := imported(t, plan.After, "pupils.csv", list, cards()); again.Change.Len() > 0 {
		t.Errorf("a second import changes %+v", again.Change)
	}
}

func TestPeopleWithoutAnIDAreRecognised(t *testing.T) {
	const header = "name,email,card\n"
	e := imported(t, empty(), "l.csv", header+"Ann Lee,a@example.org,1\nAnn Lee,b@example.org,2\nBo Berg,bo@example.org,3\n", cards()).After
	for _, test := range []struct {
		name, row string
		want      decision.PersonID
		refusal   string
	}{
		{name: "by name and badge", row: "ann lee,,2", want: 2},
		{name: "by name and e-mail, with a new card", row: "Ann Lee,B@example.org,9", want: 2},
		{name: "by e-mail and badge, with a new name", row: "Ann Ray,a@example.org,1", want: 1},
		{name: "not by a name alone, with a new card", row: "Bo Berg,,9", refusal: "would replace their badge"},
		{name: "not as a namesake with another e-mail", row: "Bo Berg,other@example.org,9", want: 4},
		{name: "not by a shared name alone", row: "Ann Lee,,9", refusal: "l.csv:2: several people are named"},
		{name: "not by a badge alone", row: "Cy Day,,3", refusal: `already belongs to Bo Berg`},
		{name: "not twice", row: "Cy Day,,\nCy Day,,", refusal: `l.csv:3: "Cy Day" is also on line 2`},
	} {
		t.Run(test.name, func(t *testing.T) {
			plan, err := tryImport(e, "l.csv", header+test.row, cards())
			if test.refusal != "" {
				wantError(t, err, test.refusal)
			} else if err != nil || len(plan.Change.Put.People) != 1 || plan.Change.Put.People[0].ID != test.want {
				t.Errorf("got %+v, %v; want person %d", plan, err, test.want)
			}
		})
	}
}

func TestAListWithAnotherSystemsIDsIsRefused(t *testing.T) {
	const header = "id,name,email,card\n"
	e := imported(t, empty(), "l.csv", header+"1,Ann Lee,a@example.org,1\n", cards()).After
	for _, test := range []struct{ name, list, about string }{
		{"another name", header + "7,Cy Day,,\n1,Mia Roth,,9", "Mia Roth"},
		{"only the first name agrees", header + "7,Cy Day,,\n1,Ann Ray,ray@example.org,9", "Ann Ray"},
		{"no name, and another address", "id,email\n\n1,mia@example.org", "mia@example.org"},
		{"a new name with the same address", header + "1,Mia Roth,A@example.org,9", ""},
		{"a new name with the same badge", header + "1,Mia Roth,,1", ""},
		{"the surname first", header + "1,\"LEE, Ann\",new@example.org,9", ""},
		{"nothing that could contradict", "id,card\n1,9", ""},
	} {
		t.Run(test.name, func(t *testing.T) {
			plan, err := tryImport(e, "l.csv", test.list, cards())
			if test.about != "" {
				wantError(t, err, `l.csv:3: id 1 is "Ann Lee"`, test.about, "remove their column")
			} else if err != nil || len(plan.Change.Put.People) != 1 || plan.Change.Put.People[0].ID != 1 {
				t.Errorf("got %+v, %v; want person 1 changed", plan, err)
			}
		})
	}
}

func TestAPolicyFilesWhollyNewNamesAreNoted(t *testing.T) {
	const file = "people:\n  - {id: 1, name: Mia Roth}\n  - {id: 2, name: Cy Day}\n  - {id: 3, name: Ann Ray}\n"
	plan := imported(t, school(), "p.yaml", file, transfer.Options{})
	if want := `p.yaml:2: person 1, "Zoë Müller", becomes "Mia Roth", and 1 more`; len(plan.Notes) != 1 || !strings.HasPrefix(plan.Notes[0], want) {
		t.Errorf("notes: %q", plan.Notes)
	}
}
