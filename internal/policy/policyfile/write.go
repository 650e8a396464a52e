package policyfile

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
)

// WriteYAML writes the document with one record on each line, so that two
// exports compare well and a large one is never built in memory.
func (d *Document) WriteYAML(w io.Writer) error {
	out := writer{Writer: bufio.NewWriter(w)}
	for key, value := range fields(reflect.ValueOf(d).Elem()) {
		if !isSection(value) {
			out.write(key, ": ")
			out.value(value)
			out.write("\n")
			continue
		}
		out.write("\n", key, ":\n")
		for i := range value.Len() {
			out.write("  - ")
			out.value(value.Index(i))
			out.write("\n")
		}
	}
	return out.Flush()
}

// WriteJSON is [Document.WriteYAML] in JSON.
func (d *Document) WriteJSON(w io.Writer) error {
	out, before := writer{Writer: bufio.NewWriter(w), json: true}, "{\n  "
	for key, value := range fields(reflect.ValueOf(d).Elem()) {
		out.write(before)
		out.key(key)
		before = ",\n  "
		if isSection(value) {
			out.list(value, "[\n    ", ",\n    ", "\n  ]")
		} else {
			out.value(value)
		}
	}
	out.write("\n}\n")
	return out.Flush()
}

// isSection reports whether v is a list of records that is not empty.
func isSection(v reflect.Value) bool {
	return v.Kind() == reflect.Slice && v.Len() > 0 && v.Type().Elem() != reflect.TypeFor[Ref]()
}

// fields yields the keys that a struct mentions, by the tags that also read them.
func fields(v reflect.Value) iter.Seq2[string, reflect.Value] {
	return func(yield func(string, reflect.Value) bool) { walk(v, yield) }
}

func walk(v reflect.Value, yield func(string, reflect.Value) bool) bool {
	for i := range v.NumField() {
		value := v.Field(i)
		if value.IsZero() {
			continue
		}
		field := v.Type().Field(i)
		key := field.Tag.Get("yaml")
		if field.Anonymous && !walk(value, yield) || key != "" && !yield(key, value) {
			return false
		}
	}
	return true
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

func (w writer) value(v reflect.Value) {
	v = reflect.Indirect(v)
	if text, ok := reflect.TypeAssert[fmt.Stringer](v.Addr()); ok {
		w.text(text.String())
		return
	}
	switch v.Kind() {
	case reflect.String:
		w.text(v.String())
	case reflect.Slice:
		w.list(v, "[", ", ", "]")
	case reflect.Struct:
		w.write("{")
		before := ""
		for key, value := range fields(v) {
			w.write(before)
			w.key(key)
			w.value(value)
			before = ", "
		}
		w.write("}")
	default:
		w.write(fmt.Sprint(v))
	}
}

func (w writer) list(v reflect.Value, open, between, end string) {
	w.write(open)
	for i := range v.Len() {
		if i > 0 {
			w.write(between)
		}
		w.value(v.Index(i))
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
