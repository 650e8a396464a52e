package web

import (
	"slices"
	"strings"
)

// control is an input of a [wiringForm], for the template "control".
type control struct {
	// Kind is "text", "number", "flag", "select" or "boxes".
	Kind             string
	Key, Label, Help string
	// Blank is what the input says while it is empty. A select without one cannot be.
	Blank      string
	IsRequired bool
	Value      string
	// Options are the choices of a select or boxes, or the suggestions of a text.
	Options []controlOption
}

type controlOption struct {
	Value, Label string
	Chosen       bool
}

// Or lets the control be empty, and says what that means.
func (c control) Or(blank string) control { c.Blank = blank; return c }

func (c control) Hint(help string) control { c.Help = help; return c }
func (c control) Required() control        { c.IsRequired = true; return c }

// ShowsKey reports whether the label is followed by the key, which errors and the manual go by.
func (c control) ShowsKey() bool {
	return !strings.EqualFold(strings.ReplaceAll(c.Key, "_", " "), c.Label) && c.Key != "name"
}

// Text is an input for a key, and Flag a checkbox.
func (f wiringForm) Text(key, label string) control {
	return control{Kind: "text", Key: key, Label: label, Value: f.values.Get(key)}
}

func (f wiringForm) Flag(key, label string) control {
	return control{Kind: "flag", Key: key, Label: label, Value: f.values.Get(key)}
}

// Pick offers one of some names, and Boxes several.
func (f wiringForm) Pick(key, label string, names []string) control {
	return choose("select", key, label, optionsOf(names), f.values.Get(key))
}

func (f wiringForm) Boxes(key, label string, names []string) control {
	return choose("boxes", key, label, optionsOf(names), f.values[key]...)
}

// OneOf offers values, each of which is followed by its label.
func (f wiringForm) OneOf(key, label string, pairs ...string) control {
	var options []controlOption
	for pair := range slices.Chunk(pairs, 2) {
		options = append(options, controlOption{Value: pair[0], Label: pair[1]})
	}
	return choose("select", key, label, options, f.values.Get(key))
}

func optionsOf(names []string) (options []controlOption) {
	for _, name := range names {
		options = append(options, controlOption{Value: name, Label: name})
	}
	return options
}

// choose marks the chosen options. It adds one for a value that is not on offer, which
// saving the form would otherwise lose.
func choose(kind, key, label string, options []controlOption, chosen ...string) control {
	c := control{Kind: kind, Key: key, Label: label}
	for _, value := range chosen {
		if i := slices.IndexFunc(options, func(o controlOption) bool { return o.Value == value }); i >= 0 {
			options[i].Chosen, c.Value = true, value
		} else if value != "" {
			options, c.Value = append(options, controlOption{value, value, true}), value
		}
	}
	c.Options = options
	return c
}
