package reports

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
)

// Kind says which field of a column's cells holds the value.
type Kind int

// The kinds of column.
const (
	Text Kind = iota
	Time
	// Count is a whole Number, and Decimal one with a tenth.
	Count
	Decimal
)

// Column is a column of a [Table].
type Column struct {
	// Name heads it for programs, and Title on a page or in a PDF. Those leave out
	// a column without a title, and one that is empty throughout.
	Name, Title string
	Kind        Kind
}

// Numeric reports whether the column holds numbers.
func (c Column) Numeric() bool { return c.Kind == Count || c.Kind == Decimal }

// IsTime reports whether the column holds times.
func (c Column) IsTime() bool { return c.Kind == Time }

// Cell is one value. A zero Time is an empty cell.
type Cell struct {
	Text   string
	Time   time.Time
	Number float64
}

// Table is a report for one reader.
type Table struct {
	Report
	Query Query
	// Made is in the site's zone.
	Made    time.Time
	Columns []Column
	// Warnings say what may be missing, and Notes how to read the rest.
	Warnings, Notes []string

	locale *locale.Locale
	// rows reuses its slice. An error ends it.
	rows  iter.Seq2[[]Cell, error]
	chart *chartSpec
}

// chartSpec names the columns that label the bars of a chart, and the one that gives their lengths.
type chartSpec struct {
	title  string
	labels []string
	value  string
}

// column is a [Column] of rows of the type R.
type column[R any] struct {
	Column
	cell func(R) Cell
}

func text[R any](name, title string, value func(R) string) column[R] {
	return column[R]{Column{name, locale.Mark(title), Text}, func(r R) Cell { return Cell{Text: value(r)} }}
}

func instant[R any](name, title string, value func(R) time.Time) column[R] {
	return column[R]{Column{name, locale.Mark(title), Time}, func(r R) Cell { return Cell{Time: value(r)} }}
}

func count[R any](name, title string, value func(R) int) column[R] {
	return column[R]{Column{name, locale.Mark(title), Count}, func(r R) Cell { return Cell{Number: float64(value(r))} }}
}

func hours[R any](name, title string, value func(R) float64) column[R] {
	return column[R]{Column{name, locale.Mark(title), Decimal}, func(r R) Cell { return Cell{Number: value(r)} }}
}

// id is a column for programs alone, which is empty for zero.
func id[R any, ID ~int64](name string, value func(R) ID) column[R] {
	return text(name, "", func(r R) string {
		if value(r) == 0 {
			return ""
		}
		return strconv.FormatInt(int64(value(r)), 10)
	})
}

// setRows gives a table its columns, and a row for each record that its search matches.
func setRows[R any](t *Table, records iter.Seq2[R, error], columns ...column[R]) {
	for _, c := range columns {
		t.Columns = append(t.Columns, Column{c.Name, t.locale.Lookup(c.Title), c.Kind})
	}
	t.rows = func(yield func([]Cell, error) bool) {
		words, row := search.NewQuery(t.Query.Search), make([]Cell, len(columns))
		var shown []string
		for record, err := range records {
			if err != nil {
				yield(nil, err)
				return
			}
			shown = shown[:0]
			for i, c := range columns {
				if row[i] = c.cell(record); c.Title != "" {
					shown = append(shown, row[i].Text)
				}
			}
			if (t.Query.Search == "" || words.Matches(shown...)) && !yield(row, nil) {
				return
			}
		}
	}
}

// listed yields records that are already read.
func listed[R any](records []R) iter.Seq2[R, error] {
	return func(yield func(R, error) bool) {
		for _, r := range records {
			if !yield(r, nil) {
				return
			}
		}
	}
}

// limited yields the rows, and fails at the first beyond a limit.
func (t *Table) limited(limit int) iter.Seq2[[]Cell, error] {
	return func(yield func([]Cell, error) bool) {
		n := 0
		for row, err := range t.rows {
			if n++; err == nil && n > limit {
				err = message.NewError(errkind.ErrInvalid, reason.New("report_too_long", reason.Number("limit", limit)))
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
	}
}

func (t *Table) column(name string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == name })
}

// clock writes a time for people, on the site's clock.
func (t *Table) clock(at time.Time) string {
	if at.IsZero() {
		return ""
	}
	return t.locale.Time(at.In(t.Made.Location()), locale.DateTime)
}

// Coverage says in words which time the table is about.
func (t *Table) Coverage() string {
	l := t.locale
	since, until := t.Query.Since.In(t.Made.Location()), t.Query.Until.In(t.Made.Location())
	switch {
	case !t.Periodic:
		return l.T("As of %s", t.clock(t.Made))
	case since.IsZero() && until.IsZero():
		return l.T("All of the history")
	case until.IsZero():
		return l.T("Since %s", t.clock(since))
	case since.IsZero():
		return l.T("Before %s", t.clock(until))
	case !startsDay(since) || !startsDay(until):
		return l.T("period|%s to %s", t.clock(since), t.clock(until))
	case t.isMonth():
		return l.Time(since, locale.Month)
	case until.Equal(since.AddDate(0, 0, 1)):
		return l.Time(since, locale.Date)
	default:
		return l.T("period|%s to %s", l.Time(since, locale.Date), l.Time(until.Add(-time.Second), locale.Date))
	}
}

func startsDay(at time.Time) bool { return at.Add(-time.Nanosecond).Day() != at.Day() }

func (t *Table) isMonth() bool {
	month := MonthOf(t.Query.Since.In(t.Made.Location()))
	return month.Since.Equal(t.Query.Since) && month.Until.Equal(t.Query.Until)
}

// FileName names the table's file in a format.
func (t *Table) FileName(f Format) string {
	at, layout := cmp.Or(t.Query.Since, t.Made), time.DateOnly
	if t.isMonth() {
		layout = "2006-01"
	}
	return fmt.Sprintf("keyward-%s-%s.%s", t.Name, at.In(t.Made.Location()).Format(layout), f)
}

// preamble is what a reader should know before the rows.
func (t *Table) preamble() []string {
	lines := []string{t.locale.T("%s. Times are in %s.", t.Coverage(), t.Made.Location())}
	if t.Query.Search != "" {
		lines = append(lines, t.locale.T("Only the rows with “%s”.", t.Query.Search))
	}
	return slices.Concat(lines, t.Warnings, t.Notes)
}
