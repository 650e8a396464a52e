package decision

import (
	"cmp"
	"iter"
	"slices"
)

// Cabinet says what a cabinet is called. One that has no record is called by its id.
//
// Each name that a cabinet has had goes on meaning it, so a rename changes nothing
// in keys, loans, events, files or a gateway's configuration.
type Cabinet struct {
	// ID is the cabinet's first name. Keys, events and gateways' reports carry it.
	ID   string `json:"id" gateway:"5,grants"`
	Name string `json:"name" gateway:"5,grants"`
	// Former lists the names that it had in between.
	Former []string `json:"former,omitempty" gateway:"5,grants"`
}

// Names returns every name that means the cabinet.
func (c Cabinet) Names() []string { return append([]string{c.ID, c.Name}, c.Former...) }

// Renamed returns the cabinet under a new name.
func (c Cabinet) Renamed(name string) Cabinet {
	former := append(slices.Clone(c.Former), c.Name)
	former = slices.DeleteFunc(former, func(old string) bool { return old == "" || old == c.ID || old == name })
	return Cabinet{ID: c.ID, Name: name, Former: cloneList(former)}
}

func (c Cabinet) ref() Ref { return Ref{KindCabinet, c.ID} }

func (c Cabinet) clone() Cabinet {
	c.Former = cloneList(c.Former)
	return c
}

func (c Cabinet) validate() error {
	return cmp.Or(
		checkRequiredName("id", c.ID, maxName),
		checkRequiredName("name", c.Name, maxName),
		checkList("former name", c.Former, maxList),
	)
}

// Cabinet returns the cabinet that a name means. If the policy has no record of it,
// the name is also its id.
func (e *Engine) Cabinet(name string) Cabinet {
	if c, ok := e.cabinets.get(e.cabinetIDs[name]); ok {
		return c.clone()
	}
	return Cabinet{ID: name, Name: name}
}

// Cabinets yields the cabinets that have a record, in order of id.
func (e *Engine) Cabinets() iter.Seq[Cabinet] { return mapped(e.cabinets.all(), Cabinet.clone) }

// compileCabinets needs the keys to be compiled.
func (c *catalogue) compileCabinets() error {
	c.cabinetIDs = map[string]string{}
	for cabinet := range c.cabinets.all() {
		for _, name := range cabinet.Names() {
			other, taken := c.cabinetIDs[name]
			if !taken && len(c.cabinetKeys[name]) > 0 {
				other, taken = name, true
			}
			if taken && other != cabinet.ID {
				err := wordedErrorf("two cabinets cannot share the name %q, even if one no longer goes by it (choose another)", name)
				return &RecordError{Ref: cabinet.ref(), Err: err}
			}
			c.cabinetIDs[name] = cabinet.ID
		}
	}
	return nil
}
