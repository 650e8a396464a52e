package decision_test

import (
	"reflect"
	"testing"

	d "github.com/keyward-project/keyward/decision"
)

func TestEveryListOfAPolicyHasAKind(t *testing.T) {
	seen := map[d.Kind]bool{}
	for field := range reflect.TypeFor[d.Policy]().Fields() {
		var policy d.Policy
		list := reflect.ValueOf(&policy).Elem().FieldByIndex(field.Index)
		if list.Kind() == reflect.Pointer {
			list.Set(reflect.New(field.Type.Elem()))
		} else {
			list.Set(reflect.MakeSlice(field.Type, 1, 1))
		}
		if policy.Len() != 1 {
			t.Errorf("Policy.%s has %d rows in the table of kinds, want 1 (see kinds.go)", field.Name, policy.Len())
		}
		for ref := range policy.Refs() {
			seen[ref.Kind] = true
		}
	}
	if len(seen) != len(d.Kinds()) {
		t.Errorf("the lists of a policy have the kinds %v, want %v", seen, d.Kinds())
	}
}

func TestPartsHoldEveryRecordOnce(t *testing.T) {
	policy := d.Policy{Site: &d.Site{KeyLimit: 2}, Doors: []d.Door{{ID: 1, Name: "Lab"}}}
	for id := range d.PersonID(5) {
		policy.People = append(policy.People, d.Person{ID: id + 1})
	}
	whole, err := d.New(policy)
	if err != nil {
		t.Fatal(err)
	}
	var b d.Builder
	var sizes []int
	for part := range whole.Parts(2) {
		sizes = append(sizes, part.Len())
		if err := b.Add(d.Change{Put: part}); err != nil {
			t.Fatal(err)
		}
	}
	if want := []int{1, 1, 2, 2, 1}; !reflect.DeepEqual(sizes, want) {
		t.Errorf("the parts have %v records, want %v", sizes, want)
	}
	if rebuilt, err := b.Build(); err != nil || !reflect.DeepEqual(rebuilt.Policy(), policy) {
		t.Errorf("the parts do not add up to the policy: %v", err)
	}
}
