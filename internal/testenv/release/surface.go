package release

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

// Keeps fails the test for each of the released names that today lacks.
func Keeps(t testing.TB, released, today []string) {
	t.Helper()
	if len(released) == 0 {
		t.Fatal("found nothing of the release to compare with")
	}
	today = sortedSet(today)
	for _, name := range sortedSet(released) {
		if _, found := slices.BinarySearch(today, name); !found {
			t.Errorf("release %s has this, and today's code does not: %s", Commit, name)
		}
	}
}

// KeepsRecorded is [Keeps] for names that no binary lists, and that are recorded
// in testdata/released-KIND.txt, one to a line. With KEYWARD_RECORD_RELEASE=1,
// which is for the commit of a new release, it adds today's names to that file.
func KeepsRecorded(t testing.TB, kind string, today []string) {
	t.Helper()
	path := filepath.Join("testdata", "released-"+kind+".txt")
	text, err := os.ReadFile(path)
	released := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if os.Getenv("KEYWARD_RECORD_RELEASE") == "1" {
		released = sortedSet(slices.Concat(released, today))
		must.Do(t, os.MkdirAll("testdata", 0o750))
		err = os.WriteFile(path, []byte(strings.Join(released, "\n")+"\n"), 0o600)
	}
	must.Do(t, err)
	Keeps(t, released, today)
}

func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// YAMLKeys lists the keys that a file can give to a value of this type, each
// with the path that leads to it, as "gateway.doors.lock".
func YAMLKeys(prefix string, t reflect.Type) []string {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	var keys []string
	for field := range t.Fields() {
		switch key, option, _ := strings.Cut(field.Tag.Get("yaml"), ","); {
		case option == "inline", field.Anonymous && key == "":
			keys = append(keys, YAMLKeys(prefix, field.Type)...)
		case key != "" && key != "-":
			keys = append(append(keys, prefix+key), YAMLKeys(prefix+key+".", field.Type)...)
		}
	}
	return keys
}
