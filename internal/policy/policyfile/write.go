package policyfile

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// WriteYAML writes the document with one record on each line, so that two
// exports compare well and a large one is never built in memory.
func (d *Document) WriteYAML(w io.Writer) error {
	out := writer{Writer: bufio.NewWriter(w)}
	for key, value := range d.settings() {
		out.write(key, ": ")
		out.value(value)
		out.write("\n")
	}
	for kind, entries := range d.lists() {
		if len(entries) == 0 {
			out.write(kind.List, ": []\n")
			continue
		}
		out.write("\n", kind.List, ":\n")
		writeList(out, entries, out.entry(kind), "  - ", "\n  - ", "\n")
	}
	return out.Flush()
}

// WriteJSON is [Document.WriteYAML] in JSON.
func (d *Document) WriteJSON(w io.Writer) error {
	out, before := writer{Writer: bufio.NewWriter(w), json: true}, "{\n  "
	key := func(key string) {
		out.write(before)
		out.key(key)
		before = ",\n  "
	}
	for name, value := range d.settings() {
		key(name)
		out.value(value)
	}
	for kind, entries := range d.lists() {
		if key(kind.List); len(entries) == 0 {
			out.write("[]")
		} else {
			writeList(out, entries, out.entry(kind), "[\n    ", ",\n    ", "\n  ]")
		}
	}
	out.write("\n}\n")
	return out.Flush()
}

// settings yields the keys that come before the lists.
func (d *Document) settings() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		if d.Version == 0 || yield("version", d.Version) {
			d.Site.all(schema.Site.Kind)(yield)
		}
	}
}

// lists yields those that the document mentions.
func (d *Document) lists() iter.Seq2[*schema.Kind, []Entry] {
	return func(yield func(*schema.Kind, []Entry) bool) {
		for _, kind := range listedKinds() {
			if entries := d.Lists[kind.Name]; entries != nil && !yield(kind, entries) {
				return
			}
		}
	}
}

// all yields the fields that the entry mentions.
func (e *Entry) all(kind *schema.Kind) iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		for _, f := range kind.Fields {
			value := e.Get(f)
			if value != nil && f.Clock != nil {
				value = e.Bound(f)
			}
			if value != nil && f.ClockOf == nil && !yield(f.Name, value) {
				return
			}
		}
	}
}

// writer writes values in flow style. Its first error shows at Flush.
type writer struct {
	*bufio.Writer
	json bool
}

func (w writer) write(parts ...string) {
	for _, part := range parts {
		_, _ = w.WriteString(part)
	}
}

func (w writer) key(key string) {
	w.text(key)
	w.write(": ")
}

// entry returns what writes an entry of a kind.
func (w writer) entry(kind *schema.Kind) func(Entry) {
	return func(e Entry) { w.mapping(e.all(kind)) }
}

func (w writer) mapping(values iter.Seq2[string, any]) {
	w.write("{")
	before := ""
	for key, value := range values {
		w.write(before)
		w.key(key)
		w.value(value)
		before = ", "
	}
	w.write("}")
}

// value writes what an [Entry] holds.
func (w writer) value(value any) {
	switch v := value.(type) {
	case string:
		w.text(v)
	case fmt.Stringer:
		w.text(v.String())
	case []string:
		writeValues(w, v)
	case []Ref:
		writeValues(w, v)
	case []decision.Date:
		writeValues(w, v)
	case []decision.DateRange:
		writeValues(w, v)
	case []Term:
		writeValues(w, v)
	case Term:
		w.mapping(v.all())
	case []CalendarHours:
		writeValues(w, v)
	case CalendarHours:
		w.mapping(v.all())
	case []Question:
		writeValues(w, v)
	case Question:
		w.mapping(v.all())
	case []RingKey:
		writeValues(w, v)
	case RingKey:
		w.mapping(v.all())
	case []Days:
		writeValues(w, v)
	case []Period:
		writeValues(w, v)
	case Period:
		w.mapping(func(yield func(string, any) bool) {
			_ = yield("days", v.Days) && (v.From == nil || yield("from", v.From)) && (v.To == nil || yield("to", v.To))
		})
	default:
		w.write(fmt.Sprint(v))
	}
}

func writeValues[T any](w writer, values []T) {
	writeList(w, values, func(v T) { w.value(v) }, "[", ", ", "]")
}

func writeList[T any](w writer, items []T, write func(T), open, between, end string) {
	w.write(open)
	for i, item := range items {
		if i > 0 {
			w.write(between)
		}
		write(item)
	}
	w.write(end)
}

func (w writer) text(text string) {
	if !w.json && isPlain(text) {
		w.write(text)
		return
	}
	w.write(`"`)
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			w.write(`\`, string(r))
		case unicode.IsPrint(r) && r != unicode.ReplacementChar:
			_, _ = w.WriteRune(r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				w.write(fmt.Sprintf(`\u%04X`, unit))
			}
		}
	}
	w.write(`"`)
}

// isPlain reports whether every YAML reader takes the text, unquoted, for text.
func isPlain(text string) bool {
	keywords := []string{"", "null", "true", "false", "yes", "no", "on", "off", "y", "n"}
	for i, r := range text {
		inner := i > 0 && (unicode.IsDigit(r) || strings.ContainsRune(" _-.@", r))
		if !unicode.IsLetter(r) && !inner {
			return false
		}
	}
	return !strings.HasSuffix(text, " ") && !strings.Contains(text, " -") && !slices.Contains(keywords, strings.ToLower(text))
}
