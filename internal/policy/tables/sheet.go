package tables

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/agnivade/levenshtein"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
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
	// dateCells holds the places of the cells that a workbook shows as dates, in the row being read.
	dateCells *[]int
	// export is the program that wrote the sheet, or nil if that is not known.
	export *export
	// skips, if set, tells the rows of parents and guardians.
	skips func(row) bool
}

func (s *sheet) isDateCell(place int) bool {
	return s.dateCells != nil && slices.Contains(*s.dateCells, place)
}

func (s *sheet) errorf(line int, format string, args ...any) error {
	return &yamlfile.Error{File: s.file, Line: line, Err: locale.Errorf(format, args...)}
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

// findHeader returns the earliest of the top rows that names the most columns or, if
// none names any, that fills the most cells.
func (r *reading) findHeader(s *sheet, t table) (header row, score int, err error) {
	var seen, blank, widest int
	var fault error
	err = s.rows(func(next row) bool {
		if isEmpty(next.cells) {
			blank++
			return blank < blankWithin
		}
		known, filled := map[string]bool{}, 0
		for _, cell := range next.cells {
			if cell = trim(cell); cell == "" {
				continue
			}
			if filled++; filled > maxHeadings {
				fault = s.errorf(next.line, "%w", overLimit("the row has more than %d filled cells (remove unused columns)", maxHeadings))
				return false
			}
			if name := r.columnName(t, cell); name != "" {
				known[name] = true
			}
		}
		if len(known) > score || score == 0 && filled > widest {
			header, score, widest = row{next.line, slices.Clone(next.cells)}, len(known), filled
		}
		seen++
		return seen < headerWithin
	})
	return header, score, cmp.Or(fault, err)
}

func isEmpty(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
}

// readSheet adds one sheet to the document.
func (r *reading) readSheet(s sheet, t table) error {
	if first, ok := r.seen[t.names[0]]; ok {
		return s.errorf(0, "%s already holds the table %s (keep one of the two)", first, t.names[0])
	}
	r.seen[t.names[0]] = s.file
	header, score, err := r.findHeader(&s, t)
	if score == 0 {
		if err != nil {
			return err
		}
		return r.noHeader(&s, t, header)
	}
	bound, err := r.bind(&s, t, header)
	if err != nil {
		return err
	}
	if err := r.checkLength(&s, t, header); err != nil {
		return err
	}
	add, count, skipped := t.open(r.Document), 0, 0
	shared := &pass{
		table: t, header: header, bound: bound, budget: r.budget, found: &r.Result, zone: cmp.Or(r.options.Zone, time.Local),
		dateOrders: map[int]dateOrder{}, groupPaths: map[string]string{},
	}
	var fault error
	err = s.rows(func(next row) bool {
		if !next.isEntryUnder(header) {
			return true
		}
		if count++; count%progressStep == 0 {
			r.options.Progress(s.file, count)
		}
		c := cells{sheet: &s, pass: shared, row: next, badgeFormat: r.options.BadgeFormat}
		// The cells that a short row lacks are read too.
		switch fault = cmp.Or(r.budget.spendEntry(), r.budget.spendText(max(len(bound)-len(next.cells), 0))); {
		case fault != nil:
		case len(next.cells) > len(header.cells) && !isEmpty(next.cells[len(header.cells):]):
			fault = locale.Errorf("the row has more cells than the header (put quotes around a value that holds the separator)")
		case s.escaped && len(next.cells) <= bound[len(bound)-1].place && len(next.cells) == 1:
			fault = locale.Errorf("the row has only one cell (remove a footer, or add the missing separators)")
		case s.skips != nil && s.skips(next):
			c.skipped = true
		case t.hasFooters && next.footer() != "":
			r.notef("%s:%d: the row %.60q is skipped as a footer", s.file, next.line, next.footer())
		default:
			fault = add(&c)
		}
		if c.skipped {
			skipped++
		}
		fault = c.at().Wrap(fault)
		return fault == nil
	})
	if err := cmp.Or(fault, err); err != nil || !t.isPeople() {
		return err
	}
	if skipped > 0 {
		r.notef("%s: parents and guardians are skipped (%d)", s.file, skipped)
	}
	return r.joinPeople()
}

// noHeader refuses a sheet whose first rows name no known column. It still
// describes the columns under the likeliest row, so that they can be mapped.
func (r *reading) noHeader(s *sheet, t table, likeliest row) error {
	if r.options.Describe != nil {
		_, _ = r.bind(s, t, likeliest)
	}
	return s.errorf(0, "no header row found (one of the first rows must name the columns: %s; or say what each holds with --map)", strings.Join(t.written(), ", "))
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

// pass is what the rows of one sheet share while they are read.
type pass struct {
	table  table
	header row
	bound  []binding
	budget *budget
	found  *Result
	zone   *time.Location
	// dateOrders holds the order of day and month, by the place of each column that needed it.
	dateOrders map[int]dateOrder
	// groupPaths holds distinguished names by their common name, in lower case.
	groupPaths map[string]string
}

func (p *pass) binds(name string) bool { return p.table.binds(p.bound, name) }

// cells is one row under its header.
type cells struct {
	*sheet
	*pass
	row
	// badgeFormat and facility complete this row's bare card numbers.
	badgeFormat, facility string
	// skipped is set by a column that finds that the row is not for importing.
	skipped bool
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
