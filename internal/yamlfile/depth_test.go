package yamlfile_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

type tree struct {
	Number int    `yaml:"number"`
	Below  []tree `yaml:"below"`
}

func readTree(text string) (got tree, err error) {
	err = yamlfile.Read(strings.NewReader(text), "f", 1<<20, &got)
	return got, err
}

func TestNestingThatWouldExhaustMemoryIsRefused(t *testing.T) {
	var stairs strings.Builder
	for i := range 100 {
		stairs.WriteString(strings.Repeat(" ", i) + "&a key:\n")
	}
	long := strings.Repeat("k", 300)
	for _, text := range []string{
		strings.Repeat("[", 1000), strings.Repeat("{a: ", 1000), strings.Repeat("- ", 1000) + "a", strings.Repeat("? ", 1000) + "a",
		stairs.String(), long + ": [1, 2]", "{" + long + ": [1, 2]}", "- " + long + ":\n  - 1",
	} {
		if _, err := readTree(text); err == nil || !strings.Contains(err.Error(), "nested too deeply") {
			t.Errorf("%.20q: got %v", text, err)
		}
	}
}

func TestLengthIsNotDepth(t *testing.T) {
	for _, text := range []string{
		"below:\n" + strings.Repeat("- number: 3.0\n  below:\n    - {number: 1, below: []}\n", 200),
		`{"below": [` + strings.Repeat(`{"below": [{}], "number": 3},`, 200) + "]}",
	} {
		if got, err := readTree(text); err != nil || len(got.Below) != 200 || got.Below[199].Number != 3 {
			t.Errorf("%.20q: got %d entries, %v", text, len(got.Below), err)
		}
	}
}

func TestSyntaxErrorsNameWhatIsHardToSee(t *testing.T) {
	for text, want := range map[string]string{
		"number:\u00A01\nbelow: []":      "no-break space",
		"// mine\n{\n  \"number\": 1\n}": "a comment starts with #",
	} {
		if _, err := readTree(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
