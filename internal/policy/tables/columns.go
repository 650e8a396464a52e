package tables

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// entryColumn is a column of a table whose rows are records.
type entryColumn = column[pf.Entry]

func asText() codec[string] { return codec[string]{value.plain, func(s string) string { return s }} }
func byName() codec[pf.Ref] { return codec[pf.Ref]{value.nameRef, pf.Ref.String} }

func byID() codec[pf.Ref] {
	return codec[pf.Ref]{value.idRef, func(r pf.Ref) string { return formatNumber(r.ID) }}
}

// defaultColumns returns the columns of a field for which its table lists none.
func defaultColumns(f *schema.Field) []entryColumn {
	switch {
	case f.Type == schema.Internal, f.Type == schema.Terms, f.ClockOf != nil: // terms have tables of their own
		return nil
	case f.Type == schema.Reference && f.TargetKind().Numbered():
		return reference(f, f.Name+"_id", f.Name)
	case f.Type == schema.References && f.TargetKind().Numbered():
		return references(f, f.Name+"_ids", f.Name)
	}
	return []entryColumn{columnOf(f, f.Name)}
}

// columnOf returns a field's column. It refers to other records by name. Here and
// below, names holds the heading and then its aliases, separated by commas.
func columnOf(f *schema.Field, names string) entryColumn {
	switch f.Type {
	case schema.Serial:
		return ifFilled(single(f, names, codec[int64]{value.id, formatNumber[int64]}))
	case schema.Text, schema.Choice:
		return single(f, names, asText())
	case schema.Hex:
		return single(f, names, codec[string]{value.tag, asText().write})
	case schema.Number:
		return single(f, names, codec[int]{value.number, formatNumber[int]})
	case schema.Bool:
		return single(f, names, codec[bool]{value.boolean, strconv.FormatBool})
	case schema.Duration:
		return single(f, names, codec[time.Duration]{value.duration, time.Duration.String})
	case schema.TimeOfDay:
		return single(f, names, codec[string]{value.timeOfDay, asText().write})
	case schema.Bound:
		return single(f, names, codec[decision.Bound]{value.bound, decision.Bound.String})
	case schema.Questions:
		return single(f, names, codec[[]pf.Question]{value.questions, formatQuestions})
	case schema.Date:
		if f.Clock != nil {
			return dateWithClock(f, names)
		}
		return single(f, names, codec[decision.Date]{value.date, decision.Date.String})
	case schema.Instant:
		return single(f, names, codec[pf.Instant]{value.instant, pf.Instant.String})
	case schema.Badge:
		return single(f, names, codec[string]{value.badge, asText().write}).ofBadges()
	case schema.PIN:
		// An empty cell leaves a PIN alone, since no export shows it.
		pin := func(v value) (string, error) { return digits(v.text), nil }
		return ifFilled(single(f, names, codec[string]{read: pin})).unwritten()
	case schema.Reference:
		return single(f, names, byName())
	default:
		return listColumnOf(f, names)
	}
}

// listColumnOf is [columnOf] for the fields whose cell holds several values.
func listColumnOf(f *schema.Field, names string) entryColumn {
	switch f.Type {
	case schema.DateRanges:
		return list(f, names, listOf(value.dateRange), decision.DateRange.String)
	case schema.RingKeys:
		return list(f, names, listOf(value.ringKey), formatRingKey)
	case schema.CalendarHours:
		return list(f, names, listOf(value.calendarHours), formatCalendarHours)
	case schema.Dates:
		return list(f, names, listOf(value.date), decision.Date.String)
	case schema.Periods:
		return list(f, names, listOf(value.period), formatPeriod)
	case schema.Badges:
		return list(f, names, value.badges, asText().write).ofBadges()
	case schema.References:
		return list(f, names, listOf(value.nameRef), pf.Ref.String)
	default:
		panic(fmt.Sprintf("tables: no column holds a field like %q", f.Name))
	}
}

// reference is the pair of columns that name a record: by id, or by name.
func reference(f *schema.Field, id, name string) []entryColumn {
	return []entryColumn{columnOf(f, name).unwritten(), single(f, id, byID())}
}

// references is [reference] for a list.
func references(f *schema.Field, ids, names string) []entryColumn {
	return []entryColumn{list(f, ids, listOf(value.idRef), byID().write), columnOf(f, names).unwritten()}
}

// single is a column whose presence mentions the field, so an empty cell clears it.
func single[T any](f *schema.Field, names string, c codec[T]) entryColumn {
	return entryColumn{
		heading: heading{names: strings.Split(names, ","), field: f},
		read: func(e *pf.Entry, v value) error {
			read, err := c.read(v)
			if v.text != "" || e.Get(f) == nil {
				e.Set(f, read)
			}
			return err
		},
		write: func(e *pf.Entry) string {
			if given := e.Get(f); given != nil {
				return c.write(given.(T))
			}
			return ""
		},
	}
}

// ifFilled makes an empty cell say nothing.
func ifFilled(c entryColumn) entryColumn {
	read := c.read
	c.read = func(e *pf.Entry, v value) error {
		if v.text == "" {
			return nil
		}
		return read(e, v)
	}
	return c
}

// list is a column for a field that holds several items.
func list[T any](f *schema.Field, names string, read func(value) ([]T, error), write func(T) string) entryColumn {
	return entryColumn{
		heading: heading{names: strings.Split(names, ","), field: f, repeats: true},
		read: func(e *pf.Entry, v value) error {
			items, err := read(v)
			if earlier := pf.Value[[]T](e, f); earlier != nil {
				items = append(earlier, items...)
			}
			e.Set(f, items)
			return err
		},
		write: func(e *pf.Entry) string { return join(pf.Value[[]T](e, f), write, "; ") },
	}
}
