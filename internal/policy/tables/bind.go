package tables

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/internal/locale"
)

// binding ties a column of the table to its place in one sheet.
type binding struct {
	column, place int
	heading       string
	// badgeFormat is a format that the heading names.
	badgeFormat string
	// rank says how well the heading fits the column. Lower is better.
	rank int
}

// The best ranks. Those of a column's other headings follow.
const (
	rankMapped = iota
	rankExport
	rankName
)

// binder matches the header of one sheet with the columns of its table.
type binder struct {
	*reading
	sheet  *sheet
	table  table
	header row
	// columns describes each cell of the header.
	columns []Column
	bound   []binding
	// unknown holds the places of the columns that nothing accounts for.
	unknown []int
}

// bind returns the sheet's bindings in the table's order.
func (r *reading) bind(s *sheet, t table, header row) ([]binding, error) {
	b := binder{reading: r, sheet: s, table: t, header: header, columns: make([]Column, len(header.cells))}
	if t.isPeople() && s.export == nil {
		s.export = recogniseExport(header.cells)
	}
	for place := range header.cells {
		b.match(place)
	}
	b.resolveDuplicates()
	b.judgeUnknown()
	b.describe()
	var problems []string
	for _, c := range b.columns {
		if c.Problem != "" {
			problems = append(problems, c.Problem)
		}
	}
	if len(problems) > 0 {
		const maxShown = 10
		return nil, s.errorf(header.line, "%w", errors.New(strings.Join(problems[:min(len(problems), maxShown)], "; ")))
	}
	for _, choice := range t.needs {
		if !slices.ContainsFunc(choice, func(name string) bool { return t.binds(b.bound, name) }) {
			choice = slices.DeleteFunc(slices.Clone(choice), func(name string) bool { return !slices.Contains(t.fields(r.options.AsSource), name) })
			return nil, s.errorf(header.line, "the header has no column %s", locale.Func(func(l *locale.Locale) string {
				return strings.Join(choice, " "+l.T("between choices|or")+" ")
			}))
		}
	}
	b.noteIgnored()
	return b.bound, nil
}

// binds reports whether the column with this first name is among the bindings.
func (t table) binds(bound []binding, name string) bool {
	return slices.ContainsFunc(bound, func(b binding) bool { return t.headings[b.column].names[0] == name })
}

// match finds what one cell of the header stands for.
func (b *binder) match(place int) {
	c := &b.columns[place]
	if c.Heading = trim(b.header.cells[place]); c.Heading == "" {
		letters, _ := excelize.ColumnNumberToName(place + 1) // a row is no wider than a sheet
		c.Heading = "Column " + letters
	}
	c.Secret = isSecret(c.Heading)
	key := headingKey(c.Heading)
	field, rank := b.fieldOf(c.Heading)
	if rank == rankMapped {
		b.mappedKeys[key] = true
	}
	switch {
	case field == Ignore && rank == rankMapped:
		c.Field = Ignore
		return
	case isPassword(c.Heading) && rank == rankMapped:
		c.Problem = b.options.Locale.T("column %q holds passwords, which are never read (do not map it)", c.Heading)
		return
	case field == Ignore, isPassword(c.Heading):
		return
	}
	found, ok := b.table.find(field)
	if !ok {
		b.unknown = append(b.unknown, place)
		return
	}
	switch name := b.table.headings[found.column].names[0]; {
	case name == "user_id" && b.table.isPeople() && b.options.AsSource:
		// A source's ids are its own, and a heading that says so more clearly goes first.
		found, _ = b.table.find(ExternalID)
		found.rank = maxHeadings
	case name == ExternalID && !b.options.AsSource:
		if rank == rankMapped {
			c.Problem = b.options.Locale.T("column %q is mapped to %s, which only a source has (name one with --source)", c.Heading, ExternalID)
		}
		return
	}
	if rank < rankName {
		found.rank = rank
	}
	if _, format := cutBadgeFormat(key); found.badgeFormat == "" && b.table.headings[found.column].badges {
		found.badgeFormat = format
	}
	found.place, found.heading = place, c.Heading
	b.bound = append(b.bound, found)
}

// fieldOf returns the name under which to look for a heading's column.
func (b *binder) fieldOf(heading string) (field string, rank int) {
	key := headingKey(heading)
	if field, ok := b.mapping[key]; ok && (field == Ignore || b.table.knows(field)) {
		return field, rankMapped
	}
	if field := b.sheet.export.fieldOf(key); field != "" {
		return field, rankExport
	}
	if b.options.AsSource && b.table.isPeople() && classHeadings.has(key) {
		b.notef("%s: column %q is read as groups", b.sheet.file, heading)
		return "groups", rankName
	}
	return heading, rankName
}

// resolveDuplicates sorts the bindings, and leaves one for each column that does not
// repeat. Only a column that cannot limit access gives way to a better one.
func (b *binder) resolveDuplicates() {
	slices.SortStableFunc(b.bound, func(x, y binding) int { return cmp.Compare(x.column, y.column) })
	best := map[int]binding{}
	for _, next := range b.bound {
		if first, ok := best[next.column]; !ok || next.rank < first.rank {
			best[next.column] = next
		}
	}
	b.bound = slices.DeleteFunc(b.bound, func(next binding) bool {
		h, first := b.table.headings[next.column], best[next.column]
		if h.repeats || next == first {
			return false
		}
		if next.rank == first.rank || !h.givesWay {
			b.columns[next.place].Problem = b.options.Locale.T("two columns mean %q: %q and %q (remove one, or leave it out with --ignore)", h.names[0], first.heading, next.heading)
		}
		return true
	})
	for _, next := range b.bound {
		c, h := &b.columns[next.place], b.table.headings[next.column]
		c.Field, c.Secret = h.names[0], c.Secret || h.holdsPINs()
	}
}

// judgeUnknown refuses the unknown columns that it would be unsafe to ignore.
func (b *binder) judgeUnknown() {
	contents := b.survey()
	for _, place := range b.unknown {
		c, content := &b.columns[place], contents[place]
		meant, isMisspelt := misspelt(c.Heading, b.table.spellings())
		var why string
		switch {
		case isMisspelt && b.sheet.export == nil:
			c.Problem = b.options.Locale.T("unknown column %q (write %q, or leave it out with --ignore)", c.Heading, meant)
		case !b.table.admits:
		case soundsLimiting(c.Heading):
			why = b.options.Locale.T("by its heading")
		case c.Secret:
		case content.barred != "":
			why = b.options.Locale.T("since line %d says %.60q", content.barredLine, content.barred)
		case content.filled == 0, b.sheet.export != nil, harmlessParts.hasPartOf(normal(c.Heading)):
		case content.holdsAnswers():
			why = b.options.Locale.T("since it holds yes or no")
		case 2*content.dates > content.filled:
			why = b.options.Locale.T("since it holds dates")
		}
		if why != "" {
			c.Problem = b.options.Locale.T("column %.200q may limit access, %s (say what it holds with --map, or leave it out with --ignore)", c.Heading, why)
		}
	}
	for place := range b.columns {
		c := &b.columns[place]
		if !c.Secret {
			c.Samples = contents[place].samples
		}
		if trim(b.header.cells[place]) == "" && contents[place].filled == 0 && c.Field == "" {
			*c = Column{}
		}
	}
}

func (b *binder) describe() {
	b.columns = slices.DeleteFunc(b.columns, func(c Column) bool { return c.Heading == "" })
	if b.options.Describe == nil {
		return
	}
	described := Sheet{File: b.sheet.file, Table: b.table.names[0], Columns: b.columns, Fields: b.table.fields(b.options.AsSource)}
	if b.sheet.export != nil {
		described.Export = b.sheet.export.name
	}
	b.options.Describe(described)
}

// noteIgnored names the columns that are not read, unless a mapping asked for that.
func (b *binder) noteIgnored() {
	var ignored []string
	for _, c := range b.columns {
		if c.Field == "" {
			ignored = append(ignored, fmt.Sprintf("%.200q", c.Heading))
		}
	}
	const maxNamed = 100
	if len(ignored) > maxNamed {
		ignored = append(ignored[:maxNamed], b.options.Locale.T("and %d more", len(ignored)-maxNamed))
	}
	switch len(ignored) {
	case 0:
	case 1:
		b.notef("%s: column %s is ignored", b.sheet.file, ignored[0])
	default:
		b.notef("%s: columns %s are ignored", b.sheet.file, strings.Join(ignored, ", "))
	}
}
