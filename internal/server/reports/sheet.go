package reports

import (
	"slices"
	"strconv"
	"strings"
)

// The most rows in each form. A CSV file has no limit.
const (
	// MaxSheetRows is for a page and a PDF.
	MaxSheetRows    = 10_000
	MaxWorkbookRows = 100_000
)

// maxBars is how many of the largest values a chart shows.
const maxBars = 15

// Sheet is a table read whole and put into words, for a page or for paper.
type Sheet struct {
	Columns []Column
	Rows    [][]string
	Chart   Chart
}

// Chart has its longest bar first. It has none for a report without a chart.
type Chart struct {
	Title string
	Bars  []Bar
}

// Bar is a bar of a [Chart].
type Bar struct {
	Label string
	Value int
}

// Percent is a bar's length against the longest.
func (c Chart) Percent(b Bar) float64 { return 100 * float64(b.Value) / float64(c.Bars[0].Value) }

// Sheet reads the table, and refuses more than [MaxSheetRows].
func (t *Table) Sheet() (Sheet, error) {
	var s Sheet
	used := make([]bool, len(t.Columns))
	for row, err := range t.limited(MaxSheetRows) {
		if err != nil {
			return Sheet{}, err
		}
		words := make([]string, len(row))
		for i, c := range t.Columns {
			if c.Title != "" {
				words[i] = t.localWords(c.Kind, row[i])
				used[i] = used[i] || words[i] != ""
			}
		}
		s.Rows = append(s.Rows, words)
		t.plot(&s.Chart, row)
	}
	s.Columns = keepUsed(slices.Clone(t.Columns), used)
	for i, row := range s.Rows {
		s.Rows[i] = keepUsed(row, used)
	}
	return s, nil
}

func keepUsed[T any](values []T, used []bool) []T {
	kept := values[:0]
	for i, value := range values {
		if used[i] {
			kept = append(kept, value)
		}
	}
	return kept
}

// localWords writes a cell for people, with the signs of their language in a number.
func (t *Table) localWords(kind Kind, c Cell) string {
	if kind == Decimal {
		return t.locale.Decimal(t.words(kind, c))
	}
	return t.words(kind, c)
}

// words writes a cell, with a number as programs read it.
func (t *Table) words(kind Kind, c Cell) string {
	switch kind {
	case Time:
		return t.clock(c.Time)
	case Count:
		return strconv.FormatFloat(c.Number, 'f', 0, 64)
	case Decimal:
		return strconv.FormatFloat(c.Number, 'f', 1, 64)
	default:
		return c.Text
	}
}

// plot adds a row to the table's chart, if it is among the largest so far.
func (t *Table) plot(chart *Chart, row []Cell) {
	if t.chart == nil {
		return
	}
	value := int(row[t.column(t.chart.value)].Number)
	place := len(chart.Bars)
	for place > 0 && chart.Bars[place-1].Value < value {
		place--
	}
	if value == 0 || place == maxBars {
		return
	}
	var label []string
	for _, name := range t.chart.labels {
		label = append(label, row[t.column(name)].Text)
	}
	bars := slices.Insert(chart.Bars, place, Bar{strings.TrimSpace(strings.Join(label, " ")), value})
	*chart = Chart{t.chart.title, bars[:min(len(bars), maxBars)]}
}
