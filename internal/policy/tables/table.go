package tables

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// heading is how a column is named.
type heading struct {
	// names holds the name that is written, then others that are understood.
	names []string
	// normalNames holds the same in [normal] form, and then the column's other headings.
	normalNames []string
	// givesWay lets the best of several such columns count, and the others be ignored.
	givesWay bool
	// hidden is a column that is not offered for mapping.
	hidden bool
	// repeats allows several such columns, numbered or not, whose lists are joined.
	repeats bool
	// badges allows a heading such as "Card number (EM4100)".
	badges bool
	// readOnly is a column that an export leaves out.
	readOnly bool
	// field is the one that the column holds, if the rows are records.
	field *schema.Field
}

func (h heading) holdsPINs() bool { return h.field != nil && h.field.Type == schema.PIN }

// column reads and writes one field of an entry of type E.
type column[E any] struct {
	heading
	read  func(*E, value) error
	write func(*E) string
}

// codec reads and writes a cell that holds a T.
type codec[T any] struct {
	read  func(value) (T, error)
	write func(T) string
}

func (c column[E]) readCell(entry *E, v value) error {
	if err := v.checkComputed(); err != nil {
		return err
	}
	return c.read(entry, v)
}

func (c column[E]) unwritten() column[E] {
	c.readOnly = true
	return c
}

func (c column[E]) givingWay() column[E] {
	c.givesWay = true
	return c
}

func (c column[E]) ofBadges() column[E] {
	c.badges = true
	return c
}

// table is one table's columns, whatever the type of its entries.
type table struct {
	// names holds the name that is written, then others that are understood.
	names    []string
	headings []heading
	// kind is set if this is the table that holds a kind's records.
	kind *schema.Kind
	// needs holds choices of columns, of each of which a sheet must have one.
	needs [][]string
	// admits says that a row can let somebody in.
	admits bool
	// links says that a row adds to a record, and is not one itself.
	links bool
	// hasFooters says that people write this table by hand, and may sum it up.
	hasFooters bool
	// open marks the table as present, and returns what adds a row.
	open func(*policyfile.Document) func(*cells) error
	// rows yields the cells under [table.written].
	rows func(*policyfile.Document) iter.Seq[[]string]
}

// layout describes a table whose entries are of type E.
type layout[E any] struct {
	// names is separated by commas, and needs by commas and "|".
	names, needs  string
	admits, links bool
	columns       []column[E]
	// otherHeadings holds further headings, by the first name of their column.
	otherHeadings map[string]string
	// start prepares the entry of a row.
	start func(*E, *cells)
	// store puts the rows so far into a document, and from yields those to write.
	store func(*policyfile.Document, []E)
	from  func(*policyfile.Document) iter.Seq[E]
	// finish, if set, checks or changes the list after each new row.
	finish func([]E) ([]E, error)
}

func (l layout[E]) table() table {
	t := table{names: strings.Split(l.names, ","), admits: l.admits, links: l.links, hasFooters: l.otherHeadings != nil, open: l.open, rows: l.rows}
	for _, c := range l.columns {
		for _, name := range c.names {
			c.normalNames = append(c.normalNames, normal(name))
		}
		for name := range strings.SplitSeq(l.otherHeadings[c.names[0]], ",") {
			if name != "" {
				c.normalNames = append(c.normalNames, normal(name))
			}
		}
		t.headings = append(t.headings, c.heading)
	}
	for choice := range strings.FieldsFuncSeq(l.needs, func(r rune) bool { return r == ',' }) {
		t.needs = append(t.needs, strings.Split(choice, "|"))
	}
	return t
}

func (l layout[E]) open(doc *policyfile.Document) func(*cells) error {
	entries := []E{}
	l.store(doc, entries)
	return func(c *cells) (err error) {
		entries = append(entries, *new(E))
		entry := &entries[len(entries)-1]
		l.start(entry, c)
		for _, b := range c.bound {
			if err := l.columns[b.column].readCell(entry, c.value(b)); err != nil {
				return fmt.Errorf("%s: %w", b.heading, err)
			}
		}
		if c.skipped {
			entries = entries[:len(entries)-1]
			return nil
		}
		if l.finish != nil {
			entries, err = l.finish(entries)
		}
		l.store(doc, entries)
		return err
	}
}

func (l layout[E]) rows(doc *policyfile.Document) iter.Seq[[]string] {
	entries := l.from(doc)
	return func(yield func([]string) bool) {
		var row []string
		var entry E
		for entry = range entries {
			row = row[:0]
			for _, c := range l.columns {
				if !c.readOnly {
					row = append(row, c.write(&entry))
				}
			}
			if !yield(row) {
				return
			}
		}
	}
}

// written returns the header of an export.
func (t table) written() (names []string) {
	for _, h := range t.headings {
		if !h.readOnly {
			names = append(names, h.names[0])
		}
	}
	return names
}

func (t table) spellings() (names []string) {
	for _, h := range t.headings {
		if !h.hidden && h.names[0] != ExternalID {
			names = append(names, h.names...)
		}
	}
	return names
}

// fields returns what a column can be mapped to. A source has its own ids in place of the site's.
func (t table) fields(asSource bool) (names []string) {
	left := ExternalID
	if asSource && t.isPeople() {
		left = "user_id"
	}
	for _, h := range t.headings {
		if !h.hidden && h.names[0] != left {
			names = append(names, h.names[0])
		}
	}
	return names
}

func (t table) isPeople() bool { return t.kind == schema.People.Kind }

func (t table) knows(heading string) bool {
	_, ok := t.find(heading)
	return ok
}

// find returns the column that a heading names, in a binding without a place.
func (t table) find(text string) (binding, bool) {
	if len(text) > maxHeadingBytes {
		return binding{}, false
	}
	name := headingKey(text)
	rest, format := cutBadgeFormat(name)
	for i, h := range t.headings {
		index := func(name string) int {
			if h.repeats {
				name = strings.TrimRight(name, "0123456789")
			}
			return slices.Index(h.normalNames, name)
		}
		if h.badges && format != "" && (rest == "" || index(rest) >= 0) {
			return binding{column: i, badgeFormat: format, rank: rankName}, true
		}
		if at := index(name); at >= 0 {
			return binding{column: i, rank: rankName + max(at+1-len(h.names), 0)}, true
		}
	}
	return binding{}, false
}

func formatNumber[N int | int64](n N) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatInt(int64(n), 10)
}
