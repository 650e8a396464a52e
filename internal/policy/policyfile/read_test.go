package policyfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

func TestRunsOfDays(t *testing.T) {
	for text, want := range map[string][]time.Weekday{"Mon": {1}, "mon-wed": {1, 2, 3}, "friday - mon": {5, 6, 0, 1}, "t": nil, "mon-": nil, "weekdays": nil} {
		var days Days
		if err := days.UnmarshalText([]byte(text)); (err != nil) != (want == nil) || err == nil && !slices.Equal(days.List(), want) {
			t.Errorf("%q: got %v, %v", text, days.List(), err)
		}
	}
}

func TestAnInstantNeedsItsOffset(t *testing.T) {
	const want = "2027-03-01T08:00:00+02:00"
	for text, valid := range map[string]bool{want: true, "2027-03-01 08:00:00+0200": true, "2027-03-01T08:00:00": false, "2027-03-01": false} {
		var got Instant
		if err := got.UnmarshalText([]byte(text)); (err == nil) != valid || valid && got.String() != want {
			t.Errorf("%q: got %s, %v", text, got, err)
		}
	}
}

func TestAnAbsentListDiffersFromAnEmptyOne(t *testing.T) {
	doc, err := Read([]byte("people: [{id: 1, groups: [], pin: 0471}]\nrules: []\ndoors:\n"), "p.yaml", nil)
	if err != nil {
		t.Fatal(err)
	}
	p := func(name string) any { return doc.Lists[decision.KindPerson][0].Get(schema.People.Field(name)) }
	if l := doc.Lists; p("groups") == nil || p("badges") != nil || p("pin") != "0471" || l[decision.KindRule] == nil || l[decision.KindDoor] != nil || l[decision.KindKey] != nil {
		t.Errorf("got %+v", doc)
	}
}

const longList = 600

// longFile is large enough to be parsed in pieces. The entry numbered spoilt
// has an unknown key.
func longFile(head, entry, between, tail string, spoilt int) string {
	entries := make([]string, longList)
	for i := range entries {
		key := "name"
		if i+1 == spoilt {
			key = "nane"
		}
		entries[i] = fmt.Sprintf(entry, i+1, key, strings.Repeat("x-", 100))
	}
	return head + strings.Join(entries, between) + tail
}

func TestALongFileIsReadInPiecesAndKeepsItsLines(t *testing.T) {
	for name, layout := range map[string]struct {
		head, entry, between, tail string
		first, step                int
	}{
		"as exported":     {"version: 1\npeople:\n", "  - {id: %d, %s: %s}", "\n", "\ndoors: [{name: Gym}]\n", 3, 1},
		"in block style":  {"people: # all\n# first\n", "- id: %d\n  %s: %s\n  groups:\n  - Staff", "\n\n", "\ndoors:\n- name: Gym", 3, 5},
		"in brackets":     {"doors: [{name: Gym}]\npeople: [ # all, [or none\n", "  {id: %d, %s: O'%s}", ",\n", "\n  ]", 3, 1},
		"with anchors":    {"groups: [{name: &g Staff}]\npeople:\n", "- {id: %d, %s: &n %s, groups: [*g]}", "\n", "\ndoors: [{name: *n}]", 3, 1},
		"in braces":       {"# all\n{doors: [{name: Gym}], people: [\n", "{id: %d, %s: ']''%s'}", ",\n", ",\n]}", 3, 1},
		"as JSON":         {"{\"people\": [\n", `{"id": %d, "%s": "%s"}`, ",\n", "],\n\"doors\": [{\"name\": \"Gym\"}]}", 2, 1},
		"as compact JSON": {`{"doors":[{"name":"Gym"}],"people":[`, `{"id":%d,"%s":"%s"}`, ",", "]}", 1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			text := []byte(longFile(layout.head, layout.entry, layout.between, layout.tail, 0))
			if yamlfile.FitsAtOnce(text) {
				t.Error("the file is not long enough")
			}
			doc, err := Read(text, "p", nil)
			if err != nil || len(doc.Lists[decision.KindPerson]) != longList || len(doc.Lists[decision.KindDoor]) != 1 {
				t.Fatalf("some entries are missing: %v", err)
			}
			for i, p := range doc.Lists[decision.KindPerson] {
				if id := p.Get(schema.People.Field("id")); id != int64(i+1) || p.At.Line != layout.first+i*layout.step {
					t.Fatalf("entry %d is person %d, on line %d", i+1, id, p.At.Line)
				}
			}
		})
	}
	_, err := Read([]byte(longFile("people:\n", "- {id: %d, %s: %s}", "\n", "", 50)), "p", nil)
	if err == nil || !strings.HasPrefix(err.Error(), `p:51: unknown key "nane"`) {
		t.Errorf("got %v", err)
	}
}
