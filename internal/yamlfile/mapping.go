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
	afterKey := d.afterKey
	d.afterKey = nil
	if err := d.spend(mappingNodes, n, key); err != nil {
		return err
	}
	entries, err := d.entries(n, key)
	if err != nil {
		return err
	}
	at := d.position(n, entries)
	known := fields{byKey: map[string]reflect.Value{}}
	known.add(v)
	extensible, extends := reflect.TypeAssert[Extensible](v.Addr())
	if afterKey != nil && !extends {
		// The pieces may take a minute, which a misspelt key need not wait for.
		if err := d.checkKnown(known, entries); err != nil {
			return err
		}
	}
	if entries, err = d.fill(known, entries, afterKey); err != nil {
		return err
	}
	if extends {
		extension, err := extensible.Extension()
		if err != nil {
			return at.Wrap(err)
		}
		known.add(reflect.ValueOf(extension).Elem())
		if entries, err = d.fill(known, entries, afterKey); err != nil {
			return err
		}
	}
	for _, p := range known.positions {
		p.Set(reflect.ValueOf(at))
	}
	return d.checkKnown(known, entries)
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

// checkKnown refuses the first entry that has no field.
func (d *Decoder) checkKnown(known fields, entries []entry) error {
	for _, e := range entries {
		if _, ok := known.byKey[e.key]; !ok {
			nearest := Nearest(e.key, slices.Collect(maps.Keys(known.byKey)))
			return &Error{File: d.file, Line: e.line, Err: fmt.Errorf("unknown key %q (the nearest known key is %q)", e.key, nearest)}
		}
	}
	return nil
}

// fill decodes the entries that have a field, and returns the others.
func (d *Decoder) fill(known fields, entries []entry, afterKey func(key string) error) (rest []entry, err error) {
	for _, e := range entries {
		field, ok := known.byKey[e.key]
		if !ok {
			rest = append(rest, e)
			continue
		}
		if err := d.value(e.value, field, e.key); err != nil {
			return nil, err
		}
		if afterKey != nil && !e.merged {
			if err := afterKey(e.key); err != nil {
				return nil, err
			}
		}
	}
	return rest, nil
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
