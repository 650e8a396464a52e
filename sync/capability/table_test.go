package capability

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestEveryKindAndFieldSaysWhichGatewaysGetIt(t *testing.T) {
	released := map[string][]string{}
	for line := range strings.Lines(string(must.Get(os.ReadFile("testdata/first-release.txt")))) {
		names := strings.Fields(line)
		released[names[0]] = names[1:]
	}
	// outer is the tag of the field that holds a struct inside a record.
	var check func(owner reflect.Type, depth int, outer string)
	check = func(owner reflect.Type, depth int, outer string) {
		for f := range owner.Fields() {
			if !f.IsExported() {
				continue
			}
			name, tag := owner.Name()+"."+f.Name, f.Tag.Get("gateway")
			switch d, err := parseTag(tag); {
			case err != nil:
				t.Errorf("%s: %v", name, err)
			case tag == "1" && !slices.Contains(released[owner.Name()], f.Name):
				t.Errorf("%s says 1, but the first release lacks it", name)
			case depth == 0 && tag == "optional":
				t.Errorf("%s is optional, but an older gateway refuses a kind that it does not know", name)
			case depth == 1 && d.needs > First && tag != outer && !strings.Contains(f.Tag.Get("json"), ",omit"):
				t.Errorf("%s is never left out of the JSON, so every record would need its number", name)
			case depth > 1 && tag != outer && tag != "optional" && tag != "1":
				t.Errorf("%s says %q inside a field that says %q, and only a record's own fields can be withheld", name, tag, outer)
			}
			if inner, ok := structIn(f.Type); ok {
				check(inner, depth+1, tag)
			}
		}
	}
	check(reflect.TypeFor[decision.Policy](), 0, "")
	if got := len(Declared().kinds); got != len(decision.Kinds()) {
		t.Errorf("%d kinds are declared, want %d", got, len(decision.Kinds()))
	}
}

// structIn returns the struct that a field holds, unless that is written as text.
func structIn(t reflect.Type) (reflect.Type, bool) {
	for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	_, isText := reflect.PointerTo(t).MethodByName("MarshalText")
	return t, t.Kind() == reflect.Struct && !isText
}

func TestAMissingOrMalformedTagIsRefused(t *testing.T) {
	type pass struct {
		ID    int    `json:"id" gateway:"3,grants"`
		Until string `json:"until"`
	}
	list := reflect.StructField{Name: "Passes", Type: reflect.TypeFor[[]pass](), Tag: `gateway:"3,grants"`}
	if err := Declared().declareKind("pass", list); err == nil || !strings.Contains(err.Error(), "pass.Until: it has no gateway tag") {
		t.Errorf("a field without a tag: %v", err)
	}
	for _, tag := range []string{"3", "3,", "3,limit", "1,limits", "0,one", "limits", "all"} {
		if _, err := parseTag(tag); err == nil {
			t.Errorf("the tag %q passes", tag)
		}
	}
}
