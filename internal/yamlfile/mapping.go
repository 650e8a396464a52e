package yamlfile

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/goccy/go-yaml/ast"
)

// Extensible is a struct whose further keys depend on the ones that it
// declares, as a device's settings depend on its driver.
type Extensible interface {
	// Extension is called once the declared keys are filled in. It returns a
	// pointer to the struct that receives the others.
	Extension() (any, error)
}

// entry is one key of a mapping.
type entry struct {
	key   string
	line  int
	value ast.Node
	// merged says that the entry comes from another mapping, through "<<".
	merged bool
}

// fields are the parts of a struct that a mapping can fill.
type fields struct {
	byKey     map[string]reflect.Value
	positions []reflect.Value
}

func (f *fields) add(v reflect.Value) {
	for i := range v.NumField() {
		field := v.Type().Field(i)
		key, option, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		switch {
		case field.Type == reflect.TypeFor[Position]():
			f.positions = append(f.positions, v.Field(i))
		case option == "inline", field.Anonymous && key == "" && field.Type.Kind() == reflect.Struct:
			f.add(v.Field(i))
		case key != "" && key != "-":
			f.byKey[key] = v.Field(i)
		}
	}
}

func (d *Decoder) mapping(n ast.Node, v reflect.Value, key string) error {
	entries, err := d.entriesOf(n, key)
	if err != nil {
		return err
	}
	at := d.position(n, entries)
	known := fields{byKey: map[string]reflect.Value{}}
	known.add(v)
	if entries, err = d.fill(known, entries); err != nil {
		return err
	}
	if extensible, ok := reflect.TypeAssert[Extensible](v.Addr()); ok {
		extension, err := extensible.Extension()
		if err != nil {
			return at.Wrap(err)
		}
		known.add(reflect.ValueOf(extension).Elem())
		if entries, err = d.fill(known, entries); err != nil {
			return err
		}
	}
	for _, p := range known.positions {
		p.Set(reflect.ValueOf(at))
	}
	if len(entries) > 0 {
		return d.unknownKey(entries[0], slices.Collect(maps.Keys(known.byKey)))
	}
	return nil
}

func (d *Decoder) position(n ast.Node, entries []entry) Position {
	at := Position{File: d.file, Line: lineOf(n)}
	if !d.inPiece {
		at.keys = make(map[string]int, len(entries))
		for _, e := range entries {
			at.keys[e.key] = e.line
		}
	}
	return at
}

func (d *Decoder) unknownKey(e entry, known []string) error {
	return &Error{File: d.file, Line: e.line, Err: fmt.Errorf("unknown key %q (the nearest known key is %q)", e.key, Nearest(e.key, known))}
}

// fill decodes the entries that have a field, and returns the others.
func (d *Decoder) fill(known fields, entries []entry) (rest []entry, err error) {
	for _, e := range entries {
		field, ok := known.byKey[e.key]
		if !ok {
			rest = append(rest, e)
			continue
		}
		value, err := d.node(e.value, e.key)
		if err != nil {
			return nil, err
		}
		if err := value.into(field); err != nil {
			return nil, err
		}
	}
	return rest, nil
}

// entriesOf pays for a mapping, and lists its keys.
func (d *Decoder) entriesOf(n ast.Node, key string) ([]entry, error) {
	if err := d.spend(mappingNodes, n, key); err != nil {
		return nil, err
	}
	return d.entries(n, key)
}

// entries lists the keys of a mapping, after those that it merges in with "<<".
func (d *Decoder) entries(n ast.Node, key string) ([]entry, error) {
	mapping, ok := n.(ast.MapNode)
	if !ok {
		return nil, d.fail(n, key, errors.New(`expected a mapping of "key: value" entries`))
	}
	var merged, own []entry
	for it := mapping.MapRange(); it.Next(); {
		if !it.Key().IsMergeKey() {
			name, _ := scalarText(it.Key())
			own = append(own, entry{key: name, line: lineOf(it.Key()), value: it.Value()})
			continue
		}
		base, err := d.resolve(it.Value(), "<<")
		if err != nil {
			return nil, err
		}
		if d.merging[base] {
			return nil, d.fail(it.Key(), "<<", errors.New("a mapping cannot merge itself"))
		}
		d.merging[base] = true
		merged, err = d.entries(base, "<<")
		delete(d.merging, base)
		if err != nil {
			return nil, err
		}
	}
	for i := range merged {
		merged[i].merged = true
	}
	return append(merged, own...), d.spend(len(merged), n, key)
}

// Hint returns the end of an error that suggests one of names in place of word.
// It is empty if there is nothing to compare.
func Hint(word string, names []string) string {
	if word == "" || len(names) == 0 {
		return ""
	}
	return fmt.Sprintf(" (the nearest is %q)", Nearest(word, names))
}

// Nearest returns the name that is most like word, to suggest in an error.
func Nearest(word string, names []string) string {
	if len(names) == 0 {
		return ""
	}
	// No name is long, and the distance costs the product of the lengths.
	word = strings.ToLower(word[:min(len(word), 256)])
	distance := func(name string) int { return levenshtein.ComputeDistance(word, strings.ToLower(name)) }
	return slices.MinFunc(slices.Sorted(slices.Values(names)), func(a, b string) int { return distance(a) - distance(b) })
}
