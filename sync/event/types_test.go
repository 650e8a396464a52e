package event

import (
	"os"
	"regexp"
	"slices"
	"testing"
)

func TestTypesListsTheWholeVocabulary(t *testing.T) {
	source, err := os.ReadFile("vocabulary.go")
	if err != nil {
		t.Fatal(err)
	}
	declared := regexp.MustCompile(`(\w+) +Type = "(.+)"`).FindAllStringSubmatch(string(source), -1)
	for _, d := range declared {
		if !slices.Contains(Types(), Type(d[2])) {
			t.Errorf("add %s to Types, in types.go", d[1])
		}
	}
	if len(Types()) > len(declared) {
		t.Errorf("Types lists %d, and only %d are declared", len(Types()), len(declared))
	}
}
