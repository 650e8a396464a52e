package ics

import (
	"bytes"
	"cmp"
	"iter"
	"strings"

	ical "github.com/arran4/golang-ical"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// maxLine bounds, in bytes, an unfolded line that is read. Others may be any length.
const maxLine = 8 << 10

// document is a file's name for itself, and its events, tasks and the like.
type document struct {
	name    string
	entries []*entry
}

// entry is a component of the calendar, with those of its properties that decide its days.
type entry struct {
	kind       string
	line       int
	properties map[string][]property
	// withdrawn says that the calendar around it is a cancellation.
	withdrawn bool
}

type property struct {
	*ical.BaseProperty
	line int
}

func (p property) errorf(format string, args ...any) error {
	return errorAt(p.line, "%s: %s", p.IANAToken, locale.T(format, args...))
}

func errorAt(line int, format string, args ...any) error {
	return &yamlfile.Error{Line: line, Err: locale.Errorf(format, args...)}
}

func (e *entry) first(name string) (property, bool) {
	if len(e.properties[name]) == 0 {
		return property{}, false
	}
	return e.properties[name][0], true
}

func (e *entry) text(name string) string {
	if p, ok := e.first(name); ok {
		return p.Value
	}
	return ""
}

// String names the entry for a note.
func (e *entry) String() string { return e.In(nil) }

func (e *entry) In(l *locale.Locale) string {
	return l.T("%.60q (line %d)", strings.ToValidUTF8(cmp.Or(e.text("SUMMARY"), l.T("untitled")), "?"), e.line)
}

// unfolded yields each line that is not blank, with its continuations, and the
// number of the line on which it starts.
func unfolded(text []byte) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		var whole []byte
		start, number := 0, 0
		for line := range bytes.Lines(bytes.TrimPrefix(text, []byte("\uFEFF"))) {
			number++
			switch line = bytes.TrimRight(line, "\r\n"); {
			case len(bytes.TrimSpace(line)) == 0:
			case len(whole) > 0 && (line[0] == ' ' || line[0] == '\t'):
				whole = append(whole, line[1:]...)
			case len(whole) > 0 && !yield(start, string(bytes.TrimSpace(whole))):
				return
			default:
				whole, start = append(whole[:0], line...), number
			}
		}
		if len(whole) > 0 {
			yield(start, string(bytes.TrimSpace(whole)))
		}
	}
}

// parser follows the nesting of components. The library's own does not notice a
// file that is cut short, and miscounts folded lines.
type parser struct {
	document
	// open holds the kinds of the components that have begun, the outermost first.
	open      []string
	withdrawn bool
}

func parse(text []byte) (document, error) {
	var p parser
	for number, line := range unfolded(text) {
		if err := p.take(number, line); err != nil {
			return document{}, err
		}
	}
	if len(p.open) > 0 {
		return document{}, locale.Errorf("the file ends before END:%.40s, so it is incomplete (download or export it again)", p.open[len(p.open)-1])
	}
	return p.document, nil
}

func (p *parser) take(number int, line string) error {
	if len(p.open) == 0 && !strings.EqualFold(line, "BEGIN:VCALENDAR") {
		return errorAt(number, "this is not an iCalendar file, which has BEGIN:VCALENDAR here (export the calendar as .ics)")
	}
	name := strings.ToUpper(line[:max(0, strings.IndexAny(line, ";:"))])
	switch name {
	case "BEGIN", "END", "METHOD", "NAME", "X-WR-CALNAME",
		"UID", "SUMMARY", "STATUS", "DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "EXRULE", "RECURRENCE-ID":
	default:
		return nil
	}
	if len(line) > maxLine {
		return errorAt(number, "%s is longer than the limit of %d KiB", name, maxLine>>10)
	}
	parsed, err := ical.ParseProperty(ical.ContentLine(name + line[len(name):]))
	if err == nil && parsed == nil {
		err = locale.Errorf("it has no value")
	}
	if err != nil {
		return errorAt(number, "%s cannot be read: %.200v", name, err)
	}
	parsed.Value = strings.TrimSpace(parsed.Value)
	return p.add(property{parsed, number})
}

func (p *parser) add(prop property) error {
	switch name, value, depth := prop.IANAToken, strings.ToUpper(prop.Value), len(p.open); {
	case name == "BEGIN" && value == "VEVENT" && depth != 1:
		return errorAt(prop.line, "an event begins before END:%.40s (export the calendar again)", p.open[depth-1])
	case name == "BEGIN":
		if p.open = append(p.open, value); depth == 1 {
			p.entries = append(p.entries, &entry{kind: value, line: prop.line, properties: map[string][]property{}, withdrawn: p.withdrawn})
		}
	case name == "END" && value != p.open[depth-1]:
		return errorAt(prop.line, "END:%.40s is missing before this line (export the calendar again)", p.open[depth-1])
	case name == "END":
		p.open = p.open[:depth-1]
	case depth == 1 && name == "METHOD":
		p.withdrawn = value == "CANCEL"
	case depth == 1 && (name == "NAME" || name == "X-WR-CALNAME"):
		p.name = cmp.Or(p.name, prop.Value)
	case depth == 2:
		e := p.entries[len(p.entries)-1]
		e.properties[name] = append(e.properties[name], prop)
	}
	return nil
}
