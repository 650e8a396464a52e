package transfer_test

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func timedFile() string { return string(must.Get(os.ReadFile("testdata/timed.yaml"))) }

func timedSchool() *decision.Engine {
	return must.Get(tryImport(empty(), "timed.yaml", timedFile(), transfer.Options{})).After
}

// changes lists the records that a plan puts, without their names.
func changes(plan *transfer.Plan) string {
	var lines []string
	for _, p := range plan.Change.Put.People {
		lines = append(lines, fmt.Sprint(p.ID, p.Validity(), p.Groups, p.Memberships, p.Qualifications))
	}
	for _, r := range plan.Change.Put.Rules {
		lines = append(lines, plan.After.Describe(r))
	}
	if rest := plan.Change.Len() - len(lines); rest > 0 {
		lines = append(lines, fmt.Sprint(rest, " more"))
	}
	return strings.Join(lines, "\n")
}

func TestWhatEndsSurvivesAnExportAndAnImport(t *testing.T) {
	e := timedSchool()
	if plan := imported(t, e, "timed.yaml", timedFile(), pruning()); plan.Change.Len() > 0 {
		t.Errorf("the file changes %s", changes(plan))
	}
	for _, format := range []transfer.Format{transfer.YAML, transfer.JSON, transfer.Workbook, transfer.Zip, transfer.CSV} {
		name, file := "policy."+string(format), exported(e, format)
		if plan := imported(t, e, name, file, pruning()); plan.Change.Len() > 0 || len(plan.Notes) > 0 {
			t.Errorf("%s changes %s, and notes %q", format, changes(plan), plan.Notes)
		}
		if got := imported(t, empty(), name, file, transfer.Options{}).After.Policy(); format != transfer.CSV && !reflect.DeepEqual(got, e.Policy()) {
			t.Errorf("%s gives\n%+v, want\n%+v", format, got, e.Policy())
		}
	}
}

func TestAnExportIsSilentOnWhatASiteDoesNotUse(t *testing.T) {
	for _, word := range []string{"calendar", "qualifications", "memberships", "requires"} {
		if strings.Contains(exported(school(), transfer.YAML), word) {
			t.Errorf("the export mentions %s", word)
		}
	}
}

func TestAnImportLiftsAnEndOnlyBySayingSo(t *testing.T) {
	const (
		terms = " [{2 2031-02-03 2031-02-14} {2 2031-09-01 00:00 }] "
		held  = "[{1  2031-03-31} {2  }]"
		hall  = `allows door "Hall" to this person `
	)
	for _, c := range []struct {
		name, file, text string
		prune            bool
		want, note       string
	}{
		{name: "a rule without its end", text: "rules: [{effect: allow, group: Staff, door_group: School}]", note: "rule 1 keeps its valid_until"},
		{name: "the same by id", text: "rules: [{id: 1, effect: allow, group: Staff, door_group: School}]", note: "rule 1 keeps its valid_until"},
		{name: "a table without the column", file: "allow_permissions.csv", text: "group,door_group\nStaff,School\n", note: "rule 1 keeps its valid_until"},
		{name: "an empty end", text: `rules: [{effect: allow, group: Staff, door_group: School, valid_until: ""}]`, want: `rule 1 allows door group "School" to group "Staff"`},
		{name: "a deny without its end", text: "rules: [{effect: deny, group: Science, key: V-1}]", want: `rule 4 denies key "V-1" to group "Science"`, note: "rule 4 loses its valid_until"},
		{
			name: "an earlier end", text: `rules: [{effect: allow, person: 2, door: Hall, valid_until: "2031-01-11 16:00"}]`,
			want: "rule 3 " + hall + "from 2031-01-11 14:00 until 2031-01-11 16:00",
		},
		{
			name: "another booking", file: "rules.csv", text: "effect,person,door,valid_from,valid_until\nallow,Ben,Hall,18.01.2031 2:00 PM,2031-01-19 00:00\n",
			want: "rule 5 " + hall + "from 2031-01-18 14:00 until 2031-01-19 00:00",
		},
		{
			name: "rules without a column for keys", file: "rules.csv", prune: true, want: "1 more", // the booking goes, and the deny stays
			text: "effect,group,door_group,key_group\nallow,Staff,School,\nallow,Staff,,Keys\n",
		},
		{name: "people without the lists", text: "people: [{id: 1, groups: [Staff]}, {id: 2}]", prune: true},
		{name: "groups without requirements", text: "key_groups: [{name: Keys}, {name: Vehicles}]", prune: true},
		{name: "a schedule without calendars", text: "schedules: [{name: School hours}]", prune: true},
		{name: "qualifications by name", text: "people: [{id: 1, qualifications: [Driving licence, First aid]}]"},
		{name: "a table of those", file: "user_qualifications.csv", text: "person,qualification\nAda,Driving licence\nAda,First aid\n", prune: true},
		{
			name: "a renewal", file: "user_qualifications.csv", text: "person,qualification,expires\nAda,Driving licence,31.03.2036\n",
			want: "1 { } [1]" + terms + "[{2  } {1  2036-03-31}]",
		},
		{name: "a list with the group", file: "list.csv", text: "name,groups\nAda,Staff; Science\n", note: "only for the time of their membership"},
		{name: "links without dates", file: "user_groups.csv", text: "person,group\nAda,Staff\nAda,Science\n", prune: true, note: "only for the time"},
		{name: "a link with an empty end", file: "user_groups.csv", text: "person,group,valid_until\nAda,Science,\n", want: "1 { } [1 2] [] " + held},
		{
			name: "a link that gets an end", file: "user_groups.csv", text: "person,group,valid_until\nAda,Staff,2031-12-31\n",
			want: "1 { } [] [{2 2031-02-03 2031-02-14} {2 2031-09-01 00:00 } {1  2031-12-31}] " + held,
		},
		{name: "a day in place of a time", text: "people: [{id: 2, valid_until: 2031-01-12}]", want: "2 {2031-01-10 00:00 2031-01-12} [] [] []"},
		{name: "a program's midnight", file: "list.csv", text: "name,expires\nBen,2031-01-12 00:00\n", want: "2 {2031-01-10 00:00 2031-01-12} [] [] []"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.file == "" {
				c.file = "p.yaml"
			}
			plan := imported(t, timedSchool(), c.file, c.text, transfer.Options{Prune: c.prune})
			if got := changes(plan); got != c.want || !strings.Contains(strings.Join(plan.Notes, "\n"), c.note) {
				t.Errorf("got  %s, with the notes %q\nwant %s", got, plan.Notes, c.want)
			}
		})
	}
}

func TestPruningLiftsNoRequirementUnasked(t *testing.T) {
	for text, want := range map[string]string{
		"key_groups: [{name: Keys}]":          `key group "Vehicles", and with it the qualifications that its keys require (if that is meant, pass --force)`,
		"qualifications: [{name: First aid}]": `still used by key group "Vehicles"`,
		"calendars: [{name: Holidays}]":       `still used by schedule "School hours"`,
	} {
		_, err := planForStore(timedSchool(), "p.yaml", text, pruning())
		wantError(t, err, want)
	}
}

func TestFaultsInWhatEndsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"people: [{id: 1, memberships: [{group: Science, until: 2031-01-01}]}]": `"until"`,
		"people: [{id: 1, memberships: [{valid_until: 2031-01-01}]}]":           `needs "group"`,
		"people: [{id: 2, memberships: [Science]}]":                             "needs a start or an end",
		"people: [{id: 1, qualifications: [Driving license]}]":                  `no qualification named "Driving license"`,
		"people: [{id: 1, valid_until: 2031-01-10T13:30:00Z}]":                  "like 2027-06-30 13:30",
		"calendars: [{name: C, dates: [2031-02-01..2031-01-01]}]":               "ends before it starts",
		"schedules: [{name: S, calendar_hours: [{calendar: Holidays}]}]":        "use except_calendars",
		"groups: [{name: Staff, requires: [First aid]}]":                        `"requires"`,
	} {
		_, err := tryImport(timedSchool(), "p.yaml", text, transfer.Options{})
		wantError(t, err, "p.yaml:1", want)
	}
}
