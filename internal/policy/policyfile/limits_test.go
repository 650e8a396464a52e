package policyfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
)

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestWhatUnfoldsToTooMuchIsRefusedCheaply(t *testing.T) {
	repeat := strings.Repeat
	for name, c := range map[string]struct{ text, want string }{
		"8 MiB of numbers":             {"people: [" + repeat("1,", 4<<20-8) + "]", "at most 2000000 records"},
		"1 MiB of numbers":             {"people: [" + repeat("1,", 1<<19) + "]", "p:1: expected a mapping"},
		"a list that cannot be split":  {"lockdown_exempt: [" + repeat("1,", 1<<19) + "]", "more than 50000 punctuation marks"},
		"one long entry":               {"people:\n- name: a\n- groups: [" + repeat("1,", 1<<19) + "]", "more than 50000 punctuation marks"},
		"a list that looks commented":  {"timezone: [\"\n#\"," + repeat("1,", 1<<19) + "]", "more than 50000 punctuation marks"},
		"one long value":               {"timezone: " + repeat("a", 8<<20), "more than 8 MiB"},
		"a run of tabs":                {`timezone: "a` + repeat("\t", 1<<20) + `b"`, "a tab is followed by more than"},
		"reserved characters":          {"timezone: " + repeat("@ `", 1<<19), "more than 50000 punctuation marks"},
		"40,000 unknown keys":          {numbered("key%d: 1\n", 40_000), "p:257: more than 256 keys"},
		"keys with lists between them": {numbered("key%d:\n- 1\n", 1000), "p:513: more than 256 keys"},
		"aliases of a long list":       {"people:\n- &p {groups: [" + repeat("a,", 5000) + "]}\n" + repeat("- *p\n", 5000), "aliases expand to too much"},
		"aliases of a long text":       {"timezone: &t " + repeat("a", 1<<17) + "\nlockdown_exempt: [" + repeat("*t,", 5000) + "]", "aliases expand to too much"},
	} {
		var err error
		text := []byte(c.text)
		allocated := testenv.Allocated(func() { _, err = Read(text, "p", nil) })
		if err == nil || !strings.Contains(err.Error(), c.want) || allocated > 128<<20 {
			t.Errorf("%s: allocated %d MiB, and got %.200v", name, allocated>>20, err)
		}
	}
}

// FuzzRead also holds that cutting a file at every entry does not change what it says.
func FuzzRead(f *testing.F) {
	f.Add("version: 1\ngroups:\n- name: &s Staff\npeople: # all\n  - &p {name: 'A, B', groups: [*s]}\n\n  - <<: *p\n    id: 2\nlockdown_exempt: [*s]\n")
	f.Add("people: [{name: O'Neil}, # a, ]\n  {name: \"x\\\"]\"},\n]\ndoors:\n  [{name: a#b}]\n")
	f.Add(`{"people": [{"id": 1, "pin": "0471"}, {"valid_until": "2030-01-01"}], "rules": []}`)
	f.Add("schedules:\n- name: |\n    Day\n  weekly: [{days: [mon-fri], from: 07:00, to: !!str 19:00}]\n")
	f.Fuzz(func(t *testing.T, text string) {
		whole, err := Read([]byte(text), "p", nil)
		if err != nil && !strings.HasPrefix(err.Error(), "p:") {
			t.Errorf("the error does not name the file: %v", err)
		}
		cut, cutErr := newReading([]byte(text), "p", nil).readInPieces(1)
		if err != nil || cutErr != nil || strings.Contains(text, "\r") {
			return
		}
		if got, want := contentOf(t, cut), contentOf(t, whole); got != want {
			t.Errorf("in pieces: %s\nwhole: %s", got, want)
		}
	})
}

// contentOf returns all that a document says, and on which lines.
func contentOf(t *testing.T, doc *Document) string {
	t.Helper()
	var content strings.Builder
	if err := doc.WriteYAML(&content); err != nil {
		t.Fatal(err)
	}
	for _, entries := range doc.lists() {
		for _, e := range entries {
			fmt.Fprint(&content, " ", e.At.Line)
		}
	}
	return content.String()
}
