package api_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// The filler gives each kind three records. The first has only the fields that it
// must, and is the one that others refer to. Those in filled have every field.
var filled = []int{2, 3}

// Rules have two more, since one is about a single door and one about a single key.
var filledRules = []int{2, 3, 4, 5}

// The PINs of the people in filled.
const pin, duressPIN = "4711", "1147"

// filler makes records by reflection, so that a new field or kind is filled without
// anyone asking for it. A field is named as "Key.Slot".
type filler struct{ t *testing.T }

// fullPolicy has a value other than zero in every field of every kind.
func fullPolicy(t *testing.T) decision.Policy {
	return filler{t}.policy(func(_ string, n int) (exists, full bool) { return true, n > 1 })
}

// barePolicy has the records of fullPolicy without their optional fields, and
// lacks those that cannot be edited but only added.
func barePolicy(t *testing.T) decision.Policy {
	return filler{t}.policy(func(kind string, n int) (exists, full bool) {
		return n == 1 || !slices.Contains([]string{"Block", "Reservation", "Lockdown"}, kind), false
	})
}

func (f filler) policy(want func(kind string, n int) (exists, full bool)) (policy decision.Policy) {
	for _, list := range reflect.ValueOf(&policy).Elem().Fields() {
		kind := list.Type().Elem()
		if kind == reflect.TypeFor[decision.Visit]() {
			continue // No file holds a visitor. visitors_test.go holds that.
		}
		if kind == reflect.TypeFor[decision.Code]() {
			continue // No file, answer or form may carry a code whole. codes_test.go holds that.
		}
		for n := 1; n <= 1+len(either(kind.Name() == "Rule", filledRules, filled)); n++ {
			exists, full := want(kind.Name(), n)
			switch record := f.record(kind, n, full); {
			case list.Kind() == reflect.Pointer:
				list.Set(record.Addr())
			case exists:
				list.Set(reflect.Append(list, record))
			}
		}
	}
	for i := range policy.Groups {
		policy.Groups[i].Requires = decision.Require() // Only doors and keys require anything.
	}
	for _, tree := range [][]decision.Group{policy.Groups, policy.DoorGroups} {
		for i := range tree {
			tree[i].Pool, tree[i].AskOnReturn = false, decision.Ask() // Only key groups have these.
			tree[i].LookedAfterBy = 0
		}
	}
	// The reservations are for this person, and their keys require that.
	policy.People[0].Qualifications = []decision.HeldQualification{{Qualification: 1}}
	return policy
}

func (f filler) record(kind reflect.Type, n int, full bool) reflect.Value {
	required := []string{"ID", "Name", "Effect", "Group", "DoorGroup", "Badge", "Keys", "Reservation.Key", "Reservation.Person", "From", "Until", "Active", "Time"}
	// These cannot go together, so each filled record leaves some out.
	omitted := map[int][]string{
		2: {"Rule.Group", "Rule.DoorGroup", "Rule.Door", "Rule.Key"}, 3: {"Rule.Person", "Rule.KeyGroup", "Rule.Door", "Rule.Key"},
		4: {"Rule.Person", "Rule.KeyGroup", "Rule.DoorGroup", "Rule.Key"}, 5: {"Rule.Person", "Rule.KeyGroup", "Rule.DoorGroup", "Rule.Door"},
	}
	// A key that is out of service cannot be reserved, and only the server names a series.
	omitted[2] = append(omitted[2], "Key.OutOfService", "Reservation.Series", "Reservation.Pool")
	omitted[3] = append(omitted[3], "Reservation.Series", "Reservation.Pool")
	omitted[n] = append(omitted[n], "Key.ServiceAsOf", "Cabinet.Former") // The server alone sets these.
	record := reflect.New(kind).Elem()
	for field, value := range record.Fields() {
		name := kind.Name() + "." + field.Name
		if full && !slices.Contains(omitted[n], name) || !full && (slices.Contains(required, field.Name) || slices.Contains(required, name)) {
			f.fill(value, name, n, full)
		}
	}
	return record
}

// fill sets one field of the nth record.
func (f filler) fill(v reflect.Value, name string, n int, full bool) {
	if value := special(v.Type(), name, n, full); value != nil {
		v.Set(reflect.ValueOf(value).Convert(v.Type()))
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int, reflect.Int64:
		v.SetInt(int64(n))
	case reflect.String:
		v.SetString(fmt.Sprintf("%s %d %t", name, n, full))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		f.fill(v.Elem(), name, n, full)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		f.fill(v.Index(0), name, n, full)
	case reflect.Struct:
		v.Set(f.record(v.Type(), n, full))
	default:
		f.t.Fatalf("teach the filler a value for %s, of type %s", name, v.Type())
	}
}

// special returns a value for a field that does not take just any, or else nil.
func special(t reflect.Type, name string, n int, full bool) any {
	switch name {
	case "Site.Timezone":
		return "Europe/Riga"
	case "Site.Resolution":
		return decision.Flat
	case "Rule.Effect":
		return either(full, decision.Allow, decision.Deny)
	case "Rule.Group", "Rule.Person", "Rule.DoorGroup", "Rule.KeyGroup":
		return either(full || n > 3 && name == "Rule.Group", 1, either(n > 3, n-2, n))
	case "Rule.Schedule":
		return 2 + n%2
	case "Rule.Key":
		return keyID(1)
	case "Group.Parent", "Reservation.Person", "Rule.Door", "Membership.Group", "CalendarHours.Calendar":
		return 1
	case "Group.Requires":
		return decision.Require(1)
	case "Group.AskOnReturn":
		return decision.Ask(
			decision.Question{Name: "Mileage", Kind: decision.AskNumber, Rising: true},
			decision.Question{Name: "Damage", Kind: decision.AskYesNo, TakesOutOfService: true},
			decision.Question{Name: "Fuel", Kind: decision.AskChoice, Choices: []string{"Full", "Half, or less"}},
			decision.Question{Name: "Remarks", Kind: decision.AskText},
		)
	case "Reservation.Key":
		return keyID(min(n, 2))
	case "Rule.ValidFrom", "Membership.ValidFrom", "HeldQualification.ValidFrom":
		return must.Get(decision.ParseBound("2020-02-03"))
	case "Key.Tag":
		return fmt.Sprint("0A1B2C3", n)
	case "KeyConflict.Keys":
		return []decision.KeyID{keyID(either(full, 1, 2)), keyID(3)}
	case "Period.Days": // Those of the reservations, which need a rule that is in force.
		return []time.Weekday{time.Monday, time.Tuesday}
	case "Period.To":
		return must.Get(decision.ParseTimeOfDay("19:45"))
	case "Reservation.Until":
		return time.Date(2090, 1, n, 12, 0, 0, 0, time.UTC)
	case "Lockdown.Time":
		return time.Date(2020, 1, n, 8, 0, 0, 0, time.UTC)
	}
	if value := specialOfPerson(name, n); value != nil {
		return value
	}
	return specialOfCabinet(t, name, n, full)
}

func specialOfCabinet(t reflect.Type, name string, n int, full bool) any {
	switch name {
	case "Cabinet.ID":
		return fmt.Sprint("C-", n)
	case "Cabinet.Name":
		return fmt.Sprint(either(full, "Cabinet ", "C-"), n)
	}
	return specialByType(t, name, n)
}

func specialOfPerson(name string, n int) any {
	switch name {
	case "Site.Language", "Person.Language":
		return "de"
	case "Person.Email":
		return fmt.Sprint("person", n, mailDomain)
	case "Person.PIN":
		return must.Get(decision.HashPIN(pin))
	case "Person.DuressPIN":
		return must.Get(decision.HashPIN(duressPIN))
	case "Person.ValidFrom":
		return must.Get(decision.ParseDate("2020-02-03"))
	}
	return nil
}

func specialByType(t reflect.Type, name string, n int) any {
	switch t {
	case reflect.TypeFor[decision.KeyID]():
		return keyID(n)
	case reflect.TypeFor[decision.Badge]():
		return fmt.Sprintf("uid:CA4D%s%02X", either(name == "Block.Badge", "BB", "00"), n)
	case reflect.TypeFor[decision.Date]():
		return must.Get(decision.ParseDate(fmt.Sprint("2090-06-0", n)))
	case reflect.TypeFor[decision.Bound]():
		return must.Get(decision.ParseBound(fmt.Sprint("2090-06-0", n, " 13:30")))
	case reflect.TypeFor[decision.DateRange]():
		return must.Get(decision.ParseDateRange(fmt.Sprint("2090-07-0", n, "..2090-08-15")))
	case reflect.TypeFor[decision.TimeOfDay]():
		return must.Get(decision.ParseTimeOfDay("07:30"))
	case reflect.TypeFor[time.Time]():
		return time.Date(2090, 1, n, 8, 0, 0, 0, time.UTC)
	case reflect.TypeFor[time.Duration]():
		return 90 * time.Minute
	}
	return nil
}

func either[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}

func keyID(n int) decision.KeyID { return decision.KeyID(fmt.Sprint("K-", n)) }

// wantSameFields names each field that got lacks or has changed, but for those in
// left, which the place under test has no use for.
func wantSameFields(t *testing.T, got, want decision.Policy, left ...string) {
	t.Helper()
	for kind, list := range reflect.ValueOf(want).Fields() {
		wanted, arrived := recordsOf(list), recordsOf(reflect.ValueOf(got).FieldByIndex(kind.Index))
		if len(arrived) != len(wanted) {
			t.Errorf("%d of %d %s arrived", len(arrived), len(wanted), kind.Name)
			continue
		}
		for i, record := range wanted {
			for field, value := range record.Fields() {
				name := record.Type().Name() + "." + field.Name
				if is := arrived[i].FieldByIndex(field.Index).Interface(); !slices.Contains(left, name) && !sameValue(is, value.Interface()) {
					t.Errorf("%s of %s[%d] is %v, want %v", name, kind.Name, i, is, value)
				}
			}
		}
	}
}

// recordsOf returns the records in one field of a policy.
func recordsOf(list reflect.Value) (records []reflect.Value) {
	if list.Kind() == reflect.Pointer {
		return []reflect.Value{list.Elem()}
	}
	for _, record := range list.Seq2() {
		records = append(records, record)
	}
	return records
}

func sameValue(got, want any) bool {
	switch want := want.(type) {
	case time.Time:
		return want.Equal(got.(time.Time))
	case decision.PINHash: // Each hash has its own salt.
		hash := got.(decision.PINHash)
		return hash == want || hash.Matches(pin) == want.Matches(pin) && hash.Matches(duressPIN) == want.Matches(duressPIN)
	}
	return reflect.DeepEqual(got, want)
}
