package schema_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestEveryKindHasADescriptor(t *testing.T) {
	for _, name := range decision.Kinds() {
		kind, err := schema.Of(name)
		if err != nil {
			t.Errorf("%s has no descriptor in kinds.go", name)
			continue
		}
		if kind.Scope == 0 || kind.List == "" || !slices.Contains(authz.Functions(), authz.Function(kind.Function)) {
			t.Errorf("%s needs a scope, a list and a function of package authz", name)
		}
		if placed := kind.Scope == schema.Tree || kind.Scope == schema.Member; placed != (kind.Place() != nil) {
			t.Errorf("%s: groups and their members, and no others, have a field that places them", name)
		}
	}
	if _, err := schema.Of("unknown"); err == nil {
		t.Error("a kind that does not exist has a descriptor")
	}
}

func TestEveryFieldIsDescribed(t *testing.T) {
	for _, kind := range schema.All() {
		record := kind.New("")
		members := reflect.ValueOf(record).Elem()
		for member, value := range members.Fields() {
			name, _, _ := strings.Cut(member.Tag.Get("json"), ",")
			switch f := kind.Field(name); {
			case f == nil:
				t.Errorf("%s.%s is not described in kinds.go", members.Type().Name(), member.Name)
			case f.Type == 0:
				t.Errorf("%s.%s: no schema.Type stands for %s", kind.Name, name, member.Type)
			case reflect.ValueOf(f.Pointer(record)).UnsafePointer() != value.Addr().UnsafePointer():
				t.Errorf("%s.%s points to another field", kind.Name, name)
			case f.DeniedAs != "" && !slices.Contains(authz.Fields(), authz.Field(f.DeniedAs)):
				t.Errorf("%s.%s: no role can be denied %q", kind.Name, name, f.DeniedAs)
			}
		}
		// An entry of a policy file has one bit for each.
		if len(kind.Fields) != members.NumField() || len(kind.Fields) > 64 {
			t.Errorf("%s has %d fields, and describes %d (at most 64)", kind.Name, members.NumField(), len(kind.Fields))
		}
	}
}

// Imports and cascades make one pass over the kinds.
func TestAKindRefersOnlyToThoseBeforeIt(t *testing.T) {
	all := schema.All()
	for i, kind := range all {
		for _, f := range kind.Fields {
			target := slices.Index(all, f.TargetKind())
			if f.Target != "" && (target < 0 || target > i && kind != schema.Site.Kind || target >= i && f.OnDelete != schema.Restrict) {
				t.Errorf("%s.%s refers to %s, which does not come before it", kind.Name, f.Name, f.Target)
			}
		}
	}
}

func TestAssignLeavesWhatIsNotSent(t *testing.T) {
	type body struct {
		Label    string
		Category *string
		Slot     *int
		DueAfter int64
	}
	key := decision.Key{ID: "K", Label: "Lab", Category: "Rooms", Slot: 3, Tag: "0A", DueAfter: 5}
	schema.Assign(&key, body{Slot: new(0), DueAfter: 9})
	if want := (decision.Key{ID: "K", Category: "Rooms", Tag: "0A", DueAfter: 5}); !reflect.DeepEqual(key, want) {
		t.Errorf("the record is %+v, want %+v", key, want)
	}
	var shown body
	if schema.Assign(&shown, key); !reflect.DeepEqual(shown, body{Category: new("Rooms")}) {
		t.Errorf("it is shown as %+v", shown)
	}
}

func TestNormalForm(t *testing.T) {
	key := decision.Key{ID: " K-1 ", Label: " Lab ", Tag: " 0a1b "}
	if schema.Keys.Normalize(&key); key.ID != "K-1" || key.Label != "Lab" || key.Tag != "0A1B" {
		t.Errorf("got %+v", key)
	}
}

func TestAListKeepsItsOrderIfItHasTheSameIDs(t *testing.T) {
	door, groups := decision.Door{Groups: []decision.GroupID{2, 1}}, must.Get(schema.Of(decision.KindDoor)).Place()
	if groups.SetIDs(&door, "1", "2", "1"); !slices.Equal(door.Groups, []decision.GroupID{2, 1}) {
		t.Errorf("got %v", door.Groups)
	}
	if groups.SetIDs(&door, "3", "1", "3"); !slices.Equal(door.Groups, []decision.GroupID{3, 1}) {
		t.Errorf("got %v", door.Groups)
	}
}
