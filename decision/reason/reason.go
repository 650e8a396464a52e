// Package reason says why something happened, was refused or is wrong, as data:
// a [Message] is the id of a sentence with typed arguments. Whoever shows it can
// hide an argument, name a person or change the language without parsing text.
//
// en.json has the sentence of every id. Ids and the names of their arguments are
// stored for good, so a sentence that needs other arguments takes a new id.
// A sentence's text never reveals a record: only its arguments do.
package reason

import (
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Message is one sentence of the catalogue with its arguments. It is shared by
// pointer, and never changed once made.
type Message struct {
	ID   string `json:"id"`
	Args []Arg  `json:"args,omitempty"`
}

// New returns the message with this id. It needs an argument for each of the
// sentence's placeholders.
func New(id string, args ...Arg) *Message { return &Message{ID: id, Args: args} }

// OrText returns m or, for a reason that came as text alone, a message whose
// one [Detail] is that text.
func OrText(m *Message, text string) *Message {
	if m != nil {
		return m
	}
	return New("verbatim", Detail("text", text))
}

// Arg fills the placeholder that has its Name.
type Arg struct {
	Name  string `json:"name"`
	Kind  Kind   `json:"kind"`
	Value string `json:"value,omitempty"`
	// Label is what a record was called at the time. A person has none, because
	// events cannot be erased.
	Label string `json:"label,omitempty"`
	// Message is the value of a [KindMessage].
	Message *Message `json:"message,omitempty"`
	// Hidden says that the value was left out for this reader.
	Hidden bool `json:"hidden,omitempty"`
}

// Kind is the type of an argument: one of those below, or else the
// [decision.Kind] of the record whose id is the value.
type Kind string

// The kinds that are no records. Each has a function that makes its arguments.
const (
	KindText     Kind = "text"
	KindDetail   Kind = "detail"
	KindNumber   Kind = "number"
	KindTime     Kind = "time"
	KindDate     Kind = "date"
	KindDuration Kind = "duration"
	KindMessage  Kind = "message"
	KindCabinet  Kind = "cabinet"
)

// Text is text that belongs to no department, such as a device's name.
func Text(name, text string) Arg { return Arg{Name: name, Kind: KindText, Value: text} }

// Detail is free text that may mention any record, such as the fault in a
// configuration. Only a reader who may view the whole site gets it.
func Detail(name, text string) Arg { return Arg{Name: name, Kind: KindDetail, Value: text} }

// Number is a count, or the number of a slot.
func Number[N ~int | ~int64](name string, n N) Arg {
	return Arg{Name: name, Kind: KindNumber, Value: strconv.FormatInt(int64(n), 10)}
}

// Time is an instant. [Message.String] writes it in the zone that t has.
func Time(name string, t time.Time) Arg {
	return Arg{Name: name, Kind: KindTime, Value: t.Format(time.RFC3339)}
}

// Date is a date, or a date and time, on the site's clock.
func Date(name string, b decision.Bound) Arg {
	return Arg{Name: name, Kind: KindDate, Value: b.String()}
}

// Duration is a length of time.
func Duration(name string, d time.Duration) Arg {
	return Arg{Name: name, Kind: KindDuration, Value: d.String()}
}

// Nested is a message within another.
func Nested(name string, m *Message) Arg { return Arg{Name: name, Kind: KindMessage, Message: m} }

// Cabinet is a cabinet, by its id. It need not have a record.
func Cabinet(name, cabinet string) Arg { return Arg{Name: name, Kind: KindCabinet, Value: cabinet} }

// Record is a record of the policy, and what it is called now. The label of a
// person is dropped.
func Record(name string, ref decision.Ref, label string) Arg {
	if ref.Kind == decision.KindPerson {
		label = ""
	}
	return Arg{Name: name, Kind: Kind(ref.Kind), Value: ref.ID, Label: label}
}

// Person is the [Record] of a person.
func Person(name string, id decision.PersonID) Arg {
	return Record(name, decision.NumberRef(decision.KindPerson, id), "")
}

// Key is the [Record] of a key.
func Key(name string, id decision.KeyID) Arg {
	return Record(name, decision.Ref{Kind: decision.KindKey, ID: string(id)}, "")
}

// Door is the [Record] of a door. Its id is zero if the policy lacks it.
func Door(name string, id decision.DoorID, label string) Arg {
	return Record(name, decision.NumberRef(decision.KindDoor, id), label)
}

// Ref returns the record that the argument stands for, if it is one.
func (a Arg) Ref() (decision.Ref, bool) {
	switch a.Kind {
	case KindText, KindDetail, KindNumber, KindTime, KindDate, KindDuration, KindMessage, KindCabinet:
		return decision.Ref{}, false
	default:
		return decision.Ref{Kind: decision.Kind(a.Kind), ID: a.Value}, true
	}
}
