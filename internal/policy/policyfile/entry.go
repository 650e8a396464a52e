package policyfile

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// entryReader reads the entries of one kind.
type entryReader struct {
	// fields are those that a file may give, and keys their names.
	fields []*schema.Field
	keys   []string
}

func newEntryReader(kind *schema.Kind) (r entryReader) {
	for _, f := range kind.Fields {
		if f.Type != schema.Internal && f.ClockOf == nil {
			r.fields, r.keys = append(r.fields, f), append(r.keys, f.Name)
		}
	}
	return r
}

// appendAll reads a list of entries.
func (r entryReader) appendAll(entries []Entry, list yamlfile.Node) ([]Entry, error) {
	err := list.Items(func(item yamlfile.Node) (err error) {
		var e Entry
		e.At, err = item.Keys(r.keys, func(i int, value yamlfile.Node) error { return e.read(r.fields[i], value) })
		entries = append(entries, e)
		return err
	})
	return entries, err
}

// read sets a field, unless its value is left empty.
func (e *Entry) read(f *schema.Field, n yamlfile.Node) error {
	if n.IsNull() {
		return nil
	}
	switch f.Type {
	case schema.Serial:
		return readAs[int64](e, f, n)
	case schema.Text, schema.Hex, schema.Choice, schema.TimeOfDay, schema.Badge, schema.PIN:
		return readAs[string](e, f, n)
	case schema.Number:
		return readAs[int](e, f, n)
	case schema.Bool:
		return readAs[bool](e, f, n)
	case schema.Duration:
		return readAs[time.Duration](e, f, n)
	case schema.Date:
		if f.Clock != nil {
			return e.readBound(f, n)
		}
		return readAs[decision.Date](e, f, n)
	case schema.Bound:
		return readAs[decision.Bound](e, f, n)
	case schema.DateRanges:
		return readAs[[]decision.DateRange](e, f, n)
	case schema.Terms:
		return e.readTerms(f, n)
	case schema.CalendarHours:
		return readAs[[]CalendarHours](e, f, n)
	case schema.Questions:
		return readAs[[]Question](e, f, n)
	case schema.RingKeys:
		return readAs[[]RingKey](e, f, n)
	case schema.Dates:
		return readAs[[]decision.Date](e, f, n)
	case schema.Instant:
		return readAs[Instant](e, f, n)
	case schema.Periods:
		return readAs[[]Period](e, f, n)
	case schema.Badges:
		return readAs[[]string](e, f, n)
	case schema.Reference:
		return readAs[Ref](e, f, n)
	case schema.References:
		return readAs[[]Ref](e, f, n)
	default:
		return fmt.Errorf("%s: a policy file cannot hold a field of this type", f.Name)
	}
}

func readAs[T any](e *Entry, f *schema.Field, n yamlfile.Node) error {
	var value T
	err := n.Decode(&value)
	e.Set(f, value)
	return err
}
