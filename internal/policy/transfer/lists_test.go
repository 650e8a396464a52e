package transfer_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// staff has Bo Berg, Jo Smith, Ann Lee, Bo O'Neil and José Núñez, with the ids 1 to 5.
func staff() *decision.Engine {
	site := must.Get(must.Get(transfer.Read("testdata/lists/site.yaml", transfer.Options{})).Preview(empty())).After
	return must.Get(site.Apply(decision.Change{Put: decision.Policy{Site: &decision.Site{Timezone: "UTC"}}}))
}

// outcome sums up an import's error, or the people and keys that it changes.
func outcome(plan *transfer.Plan, err error) string {
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, p := range plan.Change.Put.People {
		line := fmt.Sprint(p.ID, " ", p.Name, " ", p.Badges, " ", p.ValidUntil)
		if p.Disabled {
			line += " disabled"
		}
		lines = append(lines, strings.Join(strings.Fields(strings.ReplaceAll(line, "em4100:0000", "")), " "))
	}
	for _, k := range plan.Change.Put.Keys {
		lines = append(lines, fmt.Sprint(k.ID, " ", k.Label, " ", k.Cabinet, " ", k.Slot))
	}
	return strings.Join(lines, "; ")
}

func TestListsFromOtherSystems(t *testing.T) {
	for _, test := range []struct {
		file          string
		site          *decision.Engine
		options       transfer.Options
		want, refusal string
		note          string
	}{
		{file: "entra.csv", site: staff(), want: "1 Bo Berg [666666] disabled"},
		{file: "german.csv", site: staff(), want: "1 Bo Berg [666666] 2026-06-30 disabled"},
		{file: "google.csv", site: staff(), want: "1 Bo Berg [666666] disabled"},
		{file: "namesake.csv", site: staff(), options: cards(), refusal: `namesake.csv:2: "Jo Smith" matches person 2 by name alone, and would replace their badge (if it is the same person`},
		{file: "leavers.csv", site: staff(), want: "3 Ann Lee [333333] disabled; 4 Bo O'Neil [444444] disabled; 5 José Núñez [555555] disabled"},
		{file: "cards-by-row.csv", site: empty(), options: cards(), want: "1 Ann Lee [111111 222222]"},
		{file: "total.csv", site: empty(), options: cards(), want: "1 Ann Lee [111111]; 2 Bo Berg [222222]", note: `total.csv:4: the row "Total" is skipped as a footer`},
		{file: "empty.csv", site: staff(), options: transfer.Options{Prune: true}, refusal: "--force"},
		{file: "register.csv", site: staff(), want: "K-1 Boiler room Office 1"},
		{file: "keys.xlsx", site: staff(), want: "K-101 Room one Front office 1; K-102 Acids cupboard Front office 2; K-103 Minibus Front office 3"},
		{file: "notes-sheet.xlsx", site: staff(), options: cards(), note: "[Read me] is ignored",
			want: "3 Ann Lee [em4100:0009357203] 2030-06-30; 1 Bo Berg [123456] 2031-07-04; 6 Cara Diaz [em4100:0012345678] 2029-11-05 disabled"},
		{file: "day-first.csv", site: staff(), want: "3 Ann Lee [333333] 2027-07-31; 1 Bo Berg [666666] 2027-09-01; 6 Cy Dee [] 2027-12-25"},
		{file: "mixed-dates.csv", site: staff(), refusal: "both orders: the day comes first on line 2, and the month on line 3"},
		{file: "facility.csv", site: empty(), options: transfer.Options{BadgeFormat: "h10301"}, want: "1 Ann Lee [h10301:123:45678]"},
		{file: "esp-rfid-users.json", site: staff(), want: "3 Ann Lee [333333 uid:5A3C91E2]; 1 Bo Berg [666666 uid:7B20C4D9] 2023-11-14 disabled",
			note: `matched by name alone, and given a badge or PIN: "Ann Lee", "Bo Berg"`},
	} {
		t.Run(test.file, func(t *testing.T) {
			test.options.Began = test.site
			source, err := transfer.Read("testdata/lists/"+test.file, test.options)
			var plan *transfer.Plan
			if last := int64(0); err == nil {
				plan, err = source.Plan(test.site, func(decision.Kind) int64 { last++; return last })
			}
			if test.refusal != "" {
				wantError(t, err, test.refusal)
				return
			}
			if got := outcome(plan, err); got != test.want {
				t.Fatalf("got  %s\nwant %s", got, test.want)
			}
			if notes := strings.Join(plan.Notes, "\n"); !strings.Contains(notes, test.note) {
				t.Errorf("notes: %s", notes)
			}
			if again := outcome(source.Preview(plan.After)); again != "" {
				t.Errorf("a second import: %s", again)
			}
			if strings.HasPrefix(test.file, "esp") && !person(plan.After, 1).PIN.Matches("0471") {
				t.Error("the PIN is not imported")
			}
		})
	}
}

func TestARowInDoubtIsAskedAbout(t *testing.T) {
	const people = `people:
  - {id: 6, name: Lea Ver, disabled: true, pin: "4711"}
  - {id: 7, name: Pia Nin, pin: "4711"}
  - {id: 8, name: Tom James}`
	site := imported(t, staff(), "p.yaml", people, transfer.Options{}).After
	for _, test := range []struct {
		name, list, question string
		same                 decision.PersonID
	}{
		{"another badge", "name,card\nJo Smith,9", "would replace their badge", 2},
		{"no badge", "name,card\nJo Smith,", "would replace their badge", 2},
		{"another PIN", "name,pin\nPia Nin,2580", "would replace their PIN", 7},
		{"a badge for a leaver", "name,card\nLea Ver,9", "somebody who may have left", 6},
		{"a leaver's return", "name,active\nLea Ver,yes", "would enable them again", 6},
		{"the words swapped", "name,active\nJames Tom,no", "in another order", 8},
		{"another surname", "name,email,card\nAnn Ray,ann@example.org,9", `has the e-mail address of "Ann Lee"`, 3},
		{"a leaver under another name", "name,email,active\nRobert Berg,bo@example.org,no", `has the e-mail address of "Bo Berg"`, 1},
	} {
		t.Run(test.name, func(t *testing.T) {
			options := cards()
			_, err := tryImport(site, "l.csv", test.list, options)
			asked, ok := errors.AsType[*transfer.QuestionError](err)
			if !ok || len(asked.Questions) != 1 || !strings.Contains(asked.Questions[0].Text, test.question) {
				t.Fatalf("got %v", err)
			}
			for answer, want := range map[decision.PersonID]decision.PersonID{test.same: test.same, 0: 9} {
				options.Answers = map[int]decision.PersonID{2: answer}
				if put := imported(t, site, "l.csv", test.list, options).Change.Put.People; len(put) != 1 || put[0].ID != want {
					t.Errorf("the answer %d changes %+v", answer, put)
				}
			}
			options.Answers = map[int]decision.PersonID{2: 5}
			_, err = tryImport(site, "l.csv", test.list, options)
			wantError(t, err, test.question)
		})
	}
	plan := imported(t, site, "l.csv", "name,email,card\nTom James,,9\nMia Lee,ann@example.org,10", cards())
	if got := outcome(plan, nil); got != "8 Tom James [000009]; 9 Mia Lee [000010]" || !slices.Contains(plan.Notes, `matched by name alone, and given a badge or PIN: "Tom James"`) {
		t.Errorf("a first badge, and a family's address: %s, %q", got, plan.Notes)
	}
}

func TestAJoinerWithALeaversNameAndCardIsSomebodyElse(t *testing.T) {
	const list = "name,email,card\nJo Smith,jo2@example.org,111111\nAnn Lee,ann@example.org,333333"
	options := cards()
	_, err := tryImport(staff(), "l.csv", list, options)
	wantError(t, err, "has the name and the badge of person 2, but another e-mail address")
	options.Prune = true
	plan := imported(t, staff(), "l.csv", list, options)
	if _, stays := plan.After.Person(2); stays || outcome(plan, nil) != "6 Jo Smith [111111]" {
		t.Errorf("got %s", outcome(plan, nil))
	}
}
