package tables

import (
	"regexp"
	"slices"
	"strings"
)

const (
	maxSamples, maxSampleRunes = 3, 60
	// sampleRows is how far to look for samples.
	sampleRows = 200
)

// content sums up the cells of one column.
type content struct {
	samples []string
	// filled counts the cells that are not empty. The rest is known only of
	// unknown columns: how many say yes or no, and how many are dates.
	filled, answers, dates int
	// zeros and ones count the cells that would be answers if both occurred, and nothing else.
	zeros, ones int
	// barred is the first cell that says that someone has no access.
	barred     string
	barredLine int
}

// survey reads the first rows for samples, and all rows if a column is unknown.
func (b *binder) survey() []content {
	contents := make([]content, len(b.columns))
	var watched []int
	if b.table.admits {
		watched = b.unknown
	}
	count := 0
	b.sheet.skim(b.header, b.budget, func(r row) bool {
		count++
		for place, cell := range r.cells[:min(len(r.cells), len(contents))] {
			if cell = trim(cell); cell == "" {
				continue
			}
			c := &contents[place]
			if c.filled++; count <= sampleRows {
				c.addSample(cell)
			}
			if _, ok := slices.BinarySearch(watched, place); ok {
				c.classify(cell, r.line, b.sheet.isDateCell(place))
			}
		}
		return count < sampleRows || len(watched) > 0
	})
	return contents
}

// skim yields the rows under a header ahead of the pass that reads them. That pass
// pays for their text, and reports any fault.
func (s *sheet) skim(header row, b *budget, yield func(row) bool) {
	spent := b.text
	b.text = 0
	_ = s.rows(func(r row) bool { return !r.isEntryUnder(header) || yield(r) })
	b.text = spent
}

func (c *content) addSample(cell string) {
	if len(c.samples) == maxSamples {
		return
	}
	if runes := []rune(cell); len(runes) > maxSampleRunes {
		cell = string(runes[:maxSampleRunes]) + "…"
	}
	if !slices.Contains(c.samples, cell) {
		c.samples = append(c.samples, strings.Clone(cell))
	}
}

var dateLike = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(\d\d){1,2}|\d\d?\.?[- ](de )?\pL{3,10}\.?[- ](de )?(\d\d){1,2}|\pL{3,9} \d\d?, \d{4})($|[ T.])`)

func (c *content) holdsAnswers() bool {
	return c.answers == c.filled || c.zeros > 0 && c.ones > 0 && c.zeros+c.ones == c.filled
}

func (c *content) classify(cell string, line int, shownAsDate bool) {
	if c.barred != "" {
		return
	}
	switch word := normal(cell); {
	case yesWords.has(word), noWords.has(word), activeWords.has(word):
		c.answers++
	case cell == "0":
		c.zeros++
	case cell == "1":
		c.ones++
	case shownAsDate, dateLike.MatchString(cell):
		c.dates++
	case saysBarred(cell):
		c.barred, c.barredLine = strings.Clone(cell), line
	}
}
