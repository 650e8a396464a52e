package schema

import (
	"cmp"
	"reflect"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Type says what a field holds, and so how files, tables and forms write it.
type Type int

// The types, each with what [Field.Pointer] returns for it.
const (
	Serial        Type = iota + 1 // an id that is given out; see [Field.IDs]
	Text                          // *string
	Hex                           // *string, in upper case
	Choice                        // *string, one of [Field.Choices]
	Number                        // *int
	Bool                          // *bool
	Duration                      // *time.Duration
	TimeOfDay                     // **decision.TimeOfDay
	Date                          // *decision.Date
	Dates                         // *[]decision.Date
	Instant                       // *time.Time
	Periods                       // *[]decision.Period
	Badge                         // *decision.Badge
	Badges                        // *[]decision.Badge; see [Field.IDs]
	PIN                           // *decision.PINHash, which is never exported, shown or audited
	Reference                     // the id of another record, or zero; see [Field.IDs]
	References                    // a list of such ids
	Bound                         // *decision.Bound
	DateRanges                    // *[]decision.DateRange
	Terms                         // a list of ids, each for a time; see [Field.Terms]
	CalendarHours                 // *[]decision.CalendarHours
	Questions                     // *decision.Questions
	RingKeys                      // *[]decision.RingKey, whose [Field.IDs] are the doors that they open
	Internal                      // a value that no file, table or form carries
)

// Field describes one field of a kind of record.
type Field struct {
	// Name is that of the field in stored JSON, policy files, tables and forms.
	Name string
	Type Type
	// Index is the field's place in [Kind.Fields].
	Index int

	// Target is the kind that a reference names, and OnDelete what deleting that does.
	Target   decision.Kind
	OnDelete OnDelete
	// Places says that this is the reference which puts a record into a department.
	Places bool

	Choices []string
	// Default is what empty text means. An export spells it out.
	Default string
	// Harmless says that any one of a record's departments may change the field.
	Harmless bool
	// Adjustable says that an entry without an id or name, which differs from a stored
	// record in such fields alone, replaces that record.
	Adjustable bool
	// Occasional says that most sites never set the field. An export leaves it out if
	// no record has it, and an entry that lacks it keeps the stored value.
	Occasional bool
	// Clock is the field that holds the time of day of a [Date], and ClockOf undoes that.
	// Files and tables write the two as one value, under the name of the date.
	Clock, ClockOf *Field
	// DeniedAs is the field of package authz by which a role can be denied this one.
	DeniedAs string

	pointer func(record any) any
	ids     idField
}

// Pointer points to the field in a record. Its Go type follows from [Type].
func (f *Field) Pointer(record any) any { return f.pointer(record) }

// TargetKind returns the descriptor of a reference's [Field.Target].
func (f *Field) TargetKind() *Kind {
	k, _ := Of(f.Target) // a test holds that every target has one
	return k
}

func (f *Field) value(record any) reflect.Value { return reflect.ValueOf(f.pointer(record)).Elem() }

// Copy sets the field of one record from another. The two may then share a list.
func (f *Field) Copy(to, from any) { f.value(to).Set(f.value(from)) }

// Clear sets the field to zero.
func (f *Field) Clear(record any) { f.value(record).SetZero() }

// IsZero reports whether the field is zero, or an empty list.
func (f *Field) IsZero(record any) bool {
	v := f.value(record)
	return v.IsZero() || v.Kind() == reflect.Slice && v.Len() == 0
}

// Equal reports whether two records have the same value. A time's zone does not count.
func (f *Field) Equal(a, b any) bool {
	if t, ok := f.pointer(a).(*time.Time); ok {
		return t.Equal(*f.pointer(b).(*time.Time))
	}
	return f.IsZero(a) && f.IsZero(b) || reflect.DeepEqual(f.pointer(a), f.pointer(b))
}

// Normal returns text in the field's normal form.
func (f *Field) Normal(text string) string {
	if text = strings.TrimSpace(text); f.Type == Hex {
		return strings.ToUpper(text)
	}
	return text
}

// fieldOf is a field of the records of type R.
type fieldOf[R any] struct{ *Field }

type option func(*Field)

func harmless(f *Field)   { f.Harmless = true }
func adjustable(f *Field) { f.Adjustable = true }
func occasional(f *Field) { f.Occasional = true }
func places(f *Field)     { f.Places = true }

func deniedAs(name string) option   { return func(f *Field) { f.DeniedAs = name } }
func defaultsTo(text string) option { return func(f *Field) { f.Default = text } }

func oneOf(choices ...string) option {
	return func(f *Field) { f.Type, f.Choices = Choice, choices }
}

func upperHex(f *Field) { f.Type = Hex }
func internal(f *Field) { f.Type = Internal }

// field describes a field that is no id. Its [Type] follows from T.
func field[R, T any](name string, at func(*R) *T, options ...option) fieldOf[R] {
	f := &Field{Name: name, Type: typeOf(new(T)), pointer: func(record any) any { return at(record.(*R)) }}
	for _, apply := range options {
		apply(f)
	}
	return fieldOf[R]{f}
}

// typeOf is zero, which every user of a descriptor refuses, for a Go type that is new.
func typeOf(pointer any) Type {
	switch pointer.(type) {
	case *string:
		return Text
	case *int:
		return Number
	case *bool:
		return Bool
	case *time.Duration:
		return Duration
	case **decision.TimeOfDay:
		return TimeOfDay
	case *decision.Date:
		return Date
	case *[]decision.Date:
		return Dates
	case *decision.Bound:
		return Bound
	case *[]decision.DateRange:
		return DateRanges
	case *time.Time:
		return Instant
	case *[]decision.Period:
		return Periods
	case *decision.Badge:
		return Badge
	case *decision.PINHash:
		return PIN
	case *decision.Questions:
		return Questions
	default:
		return 0
	}
}

// serial describes an id that is given out.
func serial[R any, ID ~int64](at func(*R) *ID) fieldOf[R] {
	f := field("id", at)
	f.Type, f.ids = Serial, oneID[R, ID](at)
	return f
}

func badges[R any](name string, at func(*R) *[]decision.Badge, options ...option) fieldOf[R] {
	f := field(name, at, options...)
	f.Type, f.ids = Badges, manyIDs[R, decision.Badge](at)
	return f
}

func reference[R any, ID cmp.Ordered](name string, target decision.Kind, onDelete OnDelete, at func(*R) *ID, options ...option) fieldOf[R] {
	f := field(name, at, options...)
	f.Type, f.Target, f.OnDelete, f.ids = Reference, target, onDelete, oneID[R, ID](at)
	return f
}

func references[R any, ID cmp.Ordered](name string, target decision.Kind, onDelete OnDelete, at func(*R) *[]ID, options ...option) fieldOf[R] {
	f := field(name, at, options...)
	f.Type, f.Target, f.OnDelete, f.ids = References, target, onDelete, manyIDs[R, ID](at)
	return f
}
