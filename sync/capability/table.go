package capability

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// Number is what a gateway can honour. Each number includes those below it.
type Number int

// The numbers so far. A program has the last, or a higher one that its tags name.
const (
	// First is the first release, which states no number.
	First Number = 1
	// FollowsRenames is a gateway that ties the names in its configuration to records.
	FollowsRenames Number = 2
	// EndsAccess is a gateway that knows dates and times on rules and memberships, rules
	// for one door or key, qualifications and calendars.
	EndsAccess Number = 3
	// RunsKeyOffice is a gateway that knows pools, questions at return and keys that are out of service.
	RunsKeyOffice Number = 4
	// TakesHardware is a gateway that takes its devices and wiring from the server.
	TakesHardware Number = 5
)

// Gateway is who a policy is for.
type Gateway struct {
	Name       string
	Capability Number
}

type audience int

const (
	allGateways audience = iota
	oneGateway
	noGateway
)

// effect is what a value does to access. The package's comment defines each.
type effect string

const (
	grants     effect = "grants"
	limits     effect = "limits"
	plainDeny  effect = "denies"
	namesDoor  effect = "door"
	namesKey   effect = "key"
	joinsGroup effect = "groups"
)

// declaration is a parsed tag.
type declaration struct {
	needs    Number
	audience audience
	effect   effect
}

// kind is the declaration of a kind, and of those of its fields that some
// gateway does not get.
type kind struct {
	declaration
	fields []field
}

type field struct {
	declaration
	name string
	// key is what the field starts with in a record's JSON.
	key []byte
}

// Table holds the declarations of all kinds and fields. It is immutable.
type Table struct {
	kinds map[decision.Kind]kind
	// newest is the highest number that anything needs.
	newest Number
}

// Declared returns what the tags in package decision say. It panics if one is
// missing or malformed, which is a mistake in the program.
func Declared() *Table {
	t := &Table{kinds: map[decision.Kind]kind{}, newest: First}
	for list := range reflect.TypeFor[decision.Policy]().Fields() {
		if err := t.declareKind(kindOf(list), list); err != nil {
			panic(err)
		}
	}
	return t
}

// kindOf returns the kind of the records in one list of a policy.
func kindOf(list reflect.StructField) decision.Kind {
	var policy decision.Policy
	if value := reflect.ValueOf(&policy).Elem().FieldByIndex(list.Index); value.Kind() == reflect.Pointer {
		value.Set(reflect.New(list.Type.Elem()))
	} else {
		value.Set(reflect.MakeSlice(list.Type, 1, 1))
	}
	for ref := range policy.Refs() {
		return ref.Kind
	}
	return ""
}

func (t *Table) declareKind(name decision.Kind, list reflect.StructField) error {
	if err := t.declare(name, "", list.Tag.Get("gateway")); err != nil {
		return fmt.Errorf("decision.Policy.%s: %w", list.Name, err)
	}
	for f := range list.Type.Elem().Fields() {
		jsonName, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if err := t.declare(name, jsonName, f.Tag.Get("gateway")); err != nil {
			return fmt.Errorf("%s.%s: %w", list.Type.Elem(), f.Name, err)
		}
	}
	return nil
}

// With returns a table in which a field, named as in JSON, has another tag. An
// empty field stands for the kind itself. It lets a test play a later release,
// and panics like [Declared].
func (t *Table) With(name decision.Kind, field, tag string) *Table {
	changed := &Table{kinds: maps.Clone(t.kinds), newest: t.newest}
	if err := changed.declare(name, field, tag); err != nil {
		panic(err)
	}
	return changed
}

func (t *Table) declare(kindName decision.Kind, fieldName, tag string) error {
	d, err := parseTag(tag)
	if err != nil {
		return err
	}
	k := t.kinds[kindName]
	k.fields = slices.DeleteFunc(slices.Clone(k.fields), func(f field) bool { return f.name == fieldName })
	switch {
	case fieldName == "":
		k.declaration = d
	case d.needs > First || d.audience != allGateways:
		k.fields = append(k.fields, field{d, fieldName, []byte(`"` + fieldName + `":`)})
	}
	t.kinds[kindName], t.newest = k, max(t.newest, d.needs)
	return nil
}

func parseTag(tag string) (declaration, error) {
	switch tag {
	case "":
		return declaration{}, errors.New("it has no gateway tag (package capability lists the choices)")
	case "1", "optional":
		return declaration{needs: First}, nil
	case "none":
		return declaration{needs: First, audience: noGateway}, nil
	}
	digits, option, _ := strings.Cut(tag, ",")
	number, err := strconv.Atoi(digits)
	switch needs := Number(number); {
	case err != nil || needs <= First:
	case option == "one":
		return declaration{needs, oneGateway, grants}, nil
	case slices.Contains([]effect{grants, limits, plainDeny, namesDoor, namesKey, joinsGroup}, effect(option)):
		return declaration{needs, allGateways, effect(option)}, nil
	}
	return declaration{}, fmt.Errorf("the gateway tag %q is malformed (package capability lists the choices)", tag)
}

// Latest returns the number of a gateway that knows this table.
func (t *Table) Latest() Number { return max(t.newest, TakesHardware) }

// Outgrows reports whether some policy could be too new for a gateway with a number.
func (t *Table) Outgrows(gateway Number) bool { return t.newest > gateway }
