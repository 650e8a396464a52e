package tables

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	// headerWithin is how many rows a title may take above the header.
	headerWithin = 30
	// blankWithin is how many empty rows may lie among those.
	blankWithin = 100_000
	// maxHeadingBytes is more than any spelling of a known column takes.
	maxHeadingBytes = 256
	progressStep    = 50_000
)

// row is valid until the next one is read.
type row struct {
	line  int
	cells []string
}

// sheet is a CSV file or one sheet of a workbook.
type sheet struct {
	file string
	// rows reads from the top each time.
	rows func(yield func(row) bool) error
	// lines is the most rows that there can be, or zero if that is not known.
	lines int
	// escaped says that the text may have passed through [Escape].
	escaped bool
	// epoch is day zero of a workbook's dates, and zero in a CSV file.
	epoch decision.Date
}

func (s *sheet) errorf(line int, format string, args ...any) error {
	return &yamlfile.Error{File: s.file, Line: line, Err: fmt.Errorf(format, args...)}
}

// normal reduces a heading or a file's name to its letters and digits.
func normal(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// trim also removes the invisible characters that come with pasted text.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' })
}

// misspelt returns the known name of which a name is probably a misspelling.
func misspelt(name string, known []string) (string, bool) {
	name = normal(name)
	for _, candidate := range known {
		want := normal(candidate)
		if slips := min(len(want)/5, 2); len(name) <= len(want)+slips && levenshtein.ComputeDistance(name, want) <= slips {
			return candidate, true
		}
	}
	return "", false
}

// findHeader returns the earliest of the top rows that names the most columns.
func (s *sheet) findHeader(t table) (header row, score int, err error) {
	var seen, blank int
	var fault error
	err = s.rows(func(r row) bool {
		if isEmpty(r.cells) {
			blank++
			return blank < blankWithin
		}
		known, filled := map[int]bool{}, 0
		for _, cell := range r.cells {
			if cell = trim(cell); cell == "" {
				continue
			}
			if filled++; filled > maxHeadings {
				fault = s.errorf(r.line, "%w", overLimit("the row has more than %d filled cells (remove unused columns)", maxHeadings))
				return false
			}
			if i, _ := t.column(cell); i >= 0 {
				known[i] = true
			}
		}
		if len(known) > score {
			header, score = row{r.line, slices.Clone(r.cells)}, len(known)
		}
		seen++
		return seen < headerWithin
	})
	return header, score, cmp.Or(fault, err)
}

func isEmpty(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
}

// binding ties a column of the table to its place in one sheet.
type binding struct {
	column, place int
	heading       string
	// badgeFormat is a format that the heading names.
	badgeFormat string
}

// bind matches the header with the table's columns, in the table's order.
func (r *reading) bind(s *sheet, t table, header row) ([]binding, error) {
	var bound []binding
	for place, heading := range header.cells {
		if heading = trim(heading); heading == "" {
			continue
		}
		i, format := t.column(heading)
		if i < 0 {
			if meant, ok := misspelt(heading, t.spellings()); ok {
				return nil, s.errorf(header.line, "unknown column %q (write %q, or give it a name unlike it)", heading, meant)
			}
			if t.admits && soundsRestrictive(heading) {
				return nil, s.errorf(header.line, "column %q may limit access, and this table would ignore it (remove it, or use one of: %s)",
					heading, strings.Join(t.written(), ", "))
			}
			r.notef("%s: column %.200q is ignored", s.file, heading)
			continue
		}
		if slices.ContainsFunc(bound, func(b binding) bool { return b.column == i }) && !t.headings[i].repeats {
			return nil, s.errorf(header.line, "two columns mean %q (remove one)", t.headings[i].names[0])
		}
		bound = append(bound, binding{i, place, heading, format})
	}
	slices.SortStableFunc(bound, func(a, b binding) int { return cmp.Compare(a.column, b.column) })
	for _, choice := range t.needs {
		if !slices.ContainsFunc(bound, func(b binding) bool { return slices.Contains(choice, t.headings[b.column].names[0]) }) {
			return nil, s.errorf(header.line, "the header has no column %s", strings.Join(choice, " or "))
		}
	}
	return bound, nil
}

// soundsRestrictive recognises a heading under which a row might say "not this
// one" or "not now".
func soundsRestrictive(heading string) bool {
	name := normal(heading)
	whole := []string{"status", "active", "inactive", "enabled", "effect", "hours", "from", "to", "until", "lost", "left"}
	parts := []string{"valid", "expir", "enddate", "leaving", "disabled", "blocked", "revoked", "suspended", "deleted", "schedule"}
	return slices.Contains(whole, name) || slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(name, part) })
}

// readSheet adds one sheet to the document.
func (r *reading) readSheet(s sheet, t table) error {
	if first, ok := r.seen[t.names[0]]; ok {
		return s.errorf(0, "%s already holds the table %s (keep one of the two)", first, t.names[0])
	}
	r.seen[t.names[0]] = s.file
	header, score, err := s.findHeader(t)
	if score == 0 {
		return cmp.Or(err, s.errorf(0, "no header row found (one of the first rows must name the columns: %s)", strings.Join(t.written(), ", ")))
	}
	bound, err := r.bind(&s, t, header)
	if err != nil {
		return err
	}
	if err := r.checkLength(&s, t, header); err != nil {
		return err
	}
	add, count := t.open(r.doc), 0
	var fault error
	err = s.rows(func(next row) bool {
		if !next.isEntryUnder(header) {
			return true
		}
		if count++; count%progressStep == 0 {
			r.options.Progress(s.file, count)
		}
		c := cells{sheet: &s, row: next, bound: bound, budget: r.budget, badgeFormat: r.options.BadgeFormat}
		// The cells that a short row lacks are read too.
		switch fault = cmp.Or(r.budget.spendEntry(), r.budget.spendText(max(len(bound)-len(next.cells), 0))); {
		case fault != nil:
		case len(next.cells) > len(header.cells) && !isEmpty(next.cells[len(header.cells):]):
			fault = errors.New("the row has more cells than the header (put quotes around a value that holds the separator)")
		case s.escaped && len(next.cells) <= bound[len(bound)-1].place && len(next.cells) == 1:
			fault = errors.New("the row has only one cell (remove a footer, or add the missing separators)")
		default:
			fault = add(&c)
		}
		fault = c.at().Wrap(fault)
		return fault == nil
	})
	return cmp.Or(fault, err)
}

func (r row) isEntryUnder(header row) bool {
	return r.line > header.line && !isEmpty(r.cells) && !slices.Equal(r.cells, header.cells)
}

// checkLength refuses a table with too many rows before any of them is kept. It
// reads the table only if its number of lines leaves a doubt.
func (r *reading) checkLength(s *sheet, t table, header row) error {
	check := func(rows, entries int) error {
		switch {
		case rows > maxRows:
			return overLimit("a table has at most %d rows (import it in parts)", maxRows)
		case entries > decision.MaxRecords && !t.links:
			return overLimit("a policy holds at most %d records of one kind", decision.MaxRecords)
		}
		return r.budget.checkEntries(entries)
	}
	if check(s.lines, s.lines) == nil {
		return nil
	}
	var rows, entries int
	var fault error
	err := s.rows(func(next row) bool {
		if next.line > header.line {
			rows++
		}
		if next.isEntryUnder(header) {
			entries++
		}
		if err := check(rows, entries); err != nil {
			fault = s.errorf(next.line, "%w", err)
		}
		return fault == nil
	})
	return cmp.Or(fault, err)
}

// cells is one row under its header.
type cells struct {
	*sheet
	row
	bound  []binding
	budget *budget
	// badgeFormat is the format of this row's bare card numbers.
	badgeFormat string
}

func (c *cells) at() yamlfile.Position { return yamlfile.Position{File: c.file, Line: c.line} }

// value returns the text of one cell, without what spreadsheets wrap it in.
func (c *cells) value(b binding) value {
	v := value{cells: c, binding: b}
	if b.place < len(c.cells) {
		v.text = trim(c.cells[b.place])
	}
	if inner, ok := strings.CutPrefix(v.text, `="`); c.escaped && ok && strings.IndexByte(inner, '"') == len(inner)-1 {
		v.text = strings.TrimSuffix(inner, `"`)
	} else if c.escaped {
		v.text = unescape(v.text)
	}
	return v
}
