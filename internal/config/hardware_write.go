package config

import (
	"encoding"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// HardwareEntry is one device, door or other entry of [Hardware], or a key beside the lists.
type HardwareEntry struct {
	// Label tells it from the others: `door "Lab"`, `fire 2` or `flood_limit`.
	Label string
	// Value is its YAML, on one line.
	Value string
}

// YAML returns h as a file that [ParseHardware] reads. It leaves out the keys that have their default.
func (h *Hardware) YAML() string {
	lines, _ := h.write()
	if len(lines) == 0 {
		return "devices: []\n"
	}
	return strings.Join(lines, "\n") + "\n"
}

// Entries lists what h has, in the order of [Hardware.YAML].
func (h *Hardware) Entries() (entries []HardwareEntry) {
	for _, top := range writtenKeys(reflect.ValueOf(h).Elem()) {
		if top.value.Kind() != reflect.Slice {
			entries = append(entries, HardwareEntry{top.key, inline(top.value)})
			continue
		}
		for i := range top.value.Len() {
			entries = append(entries, HardwareEntry{entryLabel(top, i), inline(top.value.Index(i))})
		}
	}
	return entries
}

// write returns the lines of the file and, by their number, the label of the entry that each is in.
func (h *Hardware) write() (lines []string, labels map[int]string) {
	labels = map[int]string{}
	for _, top := range writtenKeys(reflect.ValueOf(h).Elem()) {
		if top.value.Kind() != reflect.Slice {
			lines = append(lines, top.key+": "+inline(top.value))
			continue
		}
		lines = append(lines, top.key+":")
		for i := range top.value.Len() {
			for _, line := range entryLines(top.value.Index(i)) {
				lines = append(lines, line)
				labels[len(lines)] = entryLabel(top, i)
			}
		}
	}
	return lines, labels
}

func entryLabel(list keyValue, i int) string {
	kind := strings.TrimSuffix(list.key, "s")
	if name := list.value.Index(i).FieldByName("Name"); name.IsValid() && name.String() != "" {
		return fmt.Sprintf("%s %q", kind, name.String())
	}
	return fmt.Sprintf("%s %d", kind, i+1)
}

func entryLines(entry reflect.Value) (lines []string) {
	for _, field := range writtenKeys(entry) {
		if field.value.Kind() != reflect.Slice || field.value.Type().Elem().Kind() != reflect.Struct {
			lines = append(lines, "    "+field.key+": "+inline(field.value))
			continue
		}
		lines = append(lines, "    "+field.key+":")
		for i := range field.value.Len() {
			lines = append(lines, "      - "+inline(field.value.Index(i)))
		}
	}
	if len(lines) == 0 {
		return []string{"  - {}"}
	}
	lines[0] = "  - " + strings.TrimLeft(lines[0], " ")
	return lines
}

// keyValue is a field of a struct, under its key in the file.
type keyValue struct {
	key   string
	value reflect.Value
	// keepZero says that zero is not the default, and is written if the file had the key.
	keepZero bool
}

// keysOf yields the fields that package yamlfile fills in a struct.
func keysOf(v reflect.Value) iter.Seq[keyValue] {
	return func(yield func(keyValue) bool) {
		for field, value := range v.Fields() {
			key, option, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			if option == "inline" || field.Anonymous && key == "" {
				for inner := range keysOf(value) {
					if !yield(inner) {
						return
					}
				}
			} else if key != "" && key != "-" && !yield(keyValue{key, value, option == "keepzero"}) {
				return
			}
		}
	}
}

// writtenKeys lists the fields of a struct that differ from their defaults.
func writtenKeys(v reflect.Value) (written []keyValue) {
	at, _ := reflect.TypeAssert[yamlfile.Position](v.FieldByName("At"))
	for field := range keysOf(v) {
		empty := field.value.IsZero() || field.value.Kind() == reflect.Slice && field.value.Len() == 0
		if !empty || field.keepZero && at.Has(field.key) {
			written = append(written, field)
		}
	}
	d, _ := reflect.TypeAssert[Device](v)
	found, known := driver.Named(d.Driver)
	if !known || reflect.TypeOf(d.Settings) != reflect.TypeOf(found.Settings()) {
		return written
	}
	usual := slices.Collect(keysOf(reflect.ValueOf(found.Settings()).Elem()))
	for i, field := range slices.Collect(keysOf(reflect.ValueOf(d.Settings).Elem())) {
		if inline(field.value) != inline(usual[i].value) {
			written = append(written, field)
		}
	}
	return written
}

// inline returns a value as YAML on one line.
func inline(v reflect.Value) string {
	var parts []string
	switch {
	case v.Kind() == reflect.Pointer && v.IsNil():
		return "null"
	case v.Kind() == reflect.Pointer:
		return inline(v.Elem())
	case v.Kind() == reflect.String:
		return quoted(v.String())
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, inline(v.Index(i)))
		}
		if len(parts) == 1 && readsText(v.Type()) {
			return parts[0]
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case v.Type() == reflect.TypeFor[time.Duration]():
		return shortDuration(time.Duration(v.Int()))
	case v.Kind() == reflect.Struct && !readsText(v.Type()):
		for _, field := range writtenKeys(v) {
			parts = append(parts, field.key+": "+inline(field.value))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return quoted(fmt.Sprint(v.Interface()))
}

func readsText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// shortDuration writes 1h and 5m, where [time.Duration.String] has 1h0m0s and 5m0s.
func shortDuration(d time.Duration) string {
	text := d.String()
	if d != 0 && d%time.Minute == 0 {
		text = strings.TrimSuffix(text, "0s")
	}
	if d != 0 && d%time.Hour == 0 {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// quoted leaves a text bare only if it has nothing that YAML gives a meaning.
func quoted(text string) string {
	special := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune(" /._-", r)
	}
	if text == "" || strings.EqualFold(text, "null") || strings.Trim(text, " .-") != text || strings.Contains(text, " -") ||
		strings.ContainsFunc(text, special) {
		return strconv.Quote(text)
	}
	return text
}
