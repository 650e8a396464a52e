package tables

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
)

// Two fields of a [Mapping] that are no fields of a record.
const (
	// Ignore leaves a column out, even one that could limit access.
	Ignore = "ignore"
	// ExternalID is the id by which a source knows a person.
	ExternalID = "external_id"
)

// maxMapped is the size of the largest [Mapping].
const maxMapped = maxHeadings

// Mapping says what columns hold. Its keys are headings, whose case, spacing and
// accents do not count. A value is [Ignore], or any heading that a table knows.
type Mapping map[string]string

// ParseMapping reads pairs like "Class=groups", and the headings to ignore.
func ParseMapping(pairs, ignored []string) (Mapping, error) {
	pairs = slices.Clone(pairs)
	for _, heading := range ignored {
		pairs = append(pairs, heading+"="+Ignore)
	}
	m, fields := Mapping{}, map[string]string{}
	for _, pair := range pairs {
		at := strings.LastIndex(pair, "=")
		if at < 0 || trim(pair[:at]) == "" {
			return nil, fmt.Errorf("%q does not name a column and a field (write it like Class=groups)", pair)
		}
		heading, field := trim(pair[:at]), trim(pair[at+1:])
		if earlier, ok := fields[headingKey(heading)]; ok && earlier != field {
			return nil, locale.Errorf("column %q is mapped to both %s and %s (keep one of the two)", heading, earlier, field)
		}
		m[heading], fields[headingKey(heading)] = field, field
	}
	return m, m.Check()
}

// Check refuses a mapping that is too large, or names a field that no table has.
func (m Mapping) Check() error {
	if len(m) == 0 {
		return nil
	}
	if len(m) > maxMapped {
		return locale.Errorf("a mapping has at most %d columns", maxMapped)
	}
	tables := allTables()
	for _, heading := range slices.Sorted(maps.Keys(m)) {
		field := m[heading]
		if len(heading) > maxHeadingBytes {
			return locale.Errorf("the heading %.60q is longer than %d bytes (shorten it in the file)", heading, maxHeadingBytes)
		}
		if field != Ignore && !slices.ContainsFunc(tables, func(t table) bool { return t.knows(field) }) {
			return locale.Errorf("column %q is mapped to the unknown field %q (for people, use one of: %s)", heading, field, strings.Join(peopleTable(true).fields(true), ", "))
		}
	}
	return nil
}

// With returns m, changed by a newer mapping.
func (m Mapping) With(newer Mapping) Mapping {
	merged, replaced := Mapping{}, newer.byKey()
	for heading, field := range m {
		if _, ok := replaced[headingKey(heading)]; !ok {
			merged[heading] = field
		}
	}
	maps.Copy(merged, newer)
	return merged
}

// byKey returns the fields by [headingKey].
func (m Mapping) byKey() map[string]string {
	fields := make(map[string]string, len(m))
	for _, heading := range slices.Sorted(maps.Keys(m)) {
		fields[headingKey(heading)] = m[heading]
	}
	return fields
}

// headingHint is what a form adds to a heading: "Expires (yyyy-mm-dd)", "Status [READ ONLY]".
var headingHint = regexp.MustCompile(`(?i)\([dmytjag]{1,4}([-/.][dmytjag]{1,4}){2}\)|\[(required|read only|upload only|must be [^\]]*)\]`)

// headingKey is the same for every spelling of a heading.
func headingKey(heading string) string {
	if strings.ContainsAny(heading, "([") {
		heading = headingHint.ReplaceAllString(heading, "")
	}
	if key := normal(heading); key != "" {
		return key
	}
	return trim(heading)
}

// Sheet describes how the columns of one file or sheet were understood.
type Sheet struct {
	File string
	// Table is the table that it was taken for, such as "users".
	Table string
	// Export names the program whose export it was recognised as, if any.
	Export  string
	Columns []Column
	// Fields are what a column of this table can be mapped to.
	Fields []string
}

// Column describes one column of a [Sheet].
type Column struct {
	// Heading is "Column D" or the like if the file has none.
	Heading string
	// Samples holds the first few different values, and none if Secret is set.
	Samples []string
	// Secret is set for PINs and passwords.
	Secret bool
	// Field is what the column was taken for. It is [Ignore] if a mapping says so,
	// and empty for any other column that is not read.
	Field string
	// Problem says why the file is refused until the column is mapped or ignored.
	Problem string
}
