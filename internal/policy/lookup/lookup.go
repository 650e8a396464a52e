// Package lookup reads what people type: the name or id of a record, or a time.
// Its errors are of package errkind's kinds.
package lookup

import (
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Person returns the person with an id or a staff number, or else with a name or
// e-mail address. This and the functions below take a name in any case, and as a
// plain keyboard types it, where that leaves no doubt. They refuse to guess between two.
func Person(policy *decision.Engine, text string) (decision.Person, error) {
	person, err := find("person", text, policy.Person, policy.People(), func(p decision.Person) (decision.PersonID, string) {
		if p.Email != "" && strings.Contains(text, "@") {
			return p.ID, p.Email
		}
		return p.ID, p.Name
	})
	text = strings.TrimSpace(text)
	if text == "" || text[0] == '#' || errors.Is(err, errkind.ErrInvalid) {
		return person, err
	}
	for other := range policy.People() {
		switch {
		case other.ID == person.ID || !strings.EqualFold(other.StaffNumber, text):
		case err == nil:
			return decision.Person{}, errkind.Errorf(errkind.ErrInvalid, "%q could be %s or, by staff number, %s (write #%d or #%d)",
				text, person.Name, other.Name, person.ID, other.ID)
		default:
			person, err = other, nil
		}
	}
	return person, err
}

// Door returns the door with an id, or else with a name.
func Door(policy *decision.Engine, text string) (decision.Door, error) {
	door, err := find("door", text, policy.Door, policy.Doors(), func(d decision.Door) (decision.DoorID, string) { return d.ID, d.Name })
	// Doors are often called by their room's number.
	if named, ok := policy.DoorNamed(text); ok && err == nil && named.ID != door.ID {
		return decision.Door{}, errkind.Errorf(errkind.ErrInvalid, "%q is the id of door %q and the name of door %d (write #%d or #%d)",
			text, door.Name, named.ID, door.ID, named.ID)
	}
	return door, err
}

// Group returns the group, door group or key group with an id, or else with a name.
func Group(policy *decision.Engine, kind decision.Kind, text string) (decision.Group, error) {
	byID := func(id decision.GroupID) (decision.Group, bool) { return policy.Group(kind, id) }
	return find(decision.Ref{Kind: kind}.String(), text, byID, policy.Groups(kind),
		func(g decision.Group) (decision.GroupID, string) { return g.ID, g.Name })
}

func find[ID ~int64, R any](noun, text string, byID func(ID) (R, bool), all iter.Seq[R], describe func(R) (ID, string)) (R, error) {
	var none R
	text = norm.NFC.String(strings.TrimSpace(text))
	if id, err := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64); err == nil {
		if record, ok := byID(ID(id)); ok {
			return record, nil
		}
	}
	query := search.NewQuery(text)
	var exact, alike, spelt []R
	var names []string
	for record := range all {
		_, name := describe(record)
		// Of a million people, the nearest name would be slow to find, and a stranger's.
		if noun != "person" {
			names = append(names, name)
		}
		switch {
		case name == text:
			exact = append(exact, record)
		case strings.EqualFold(name, text):
			alike = append(alike, record)
		case query.Len() > 0 && query.Spells(name):
			spelt = append(spelt, record)
		}
	}
	if len(exact) == 0 {
		exact = alike
	}
	if len(exact) == 0 {
		exact = spelt
	}
	switch len(exact) {
	case 0:
		return none, errkind.Errorf(errkind.ErrNotFound, "there is no %s %q%s", noun, text, yamlfile.Hint(text, names))
	case 1:
		return exact[0], nil
	}
	var ids []string
	for _, record := range exact[:min(len(exact), 10)] {
		id, _ := describe(record)
		ids = append(ids, fmt.Sprint(id))
	}
	return none, errkind.Errorf(errkind.ErrInvalid, "more than one %s is called %q (give an id instead: %s)", noun, text, strings.Join(ids, ", "))
}

// Key returns the key with an id. Its error names the nearest, so it is only
// for those who may see every key.
func Key(policy *decision.Engine, id decision.KeyID) (decision.Key, error) {
	key, ok := policy.Key(id)
	if ok {
		return key, nil
	}
	var ids []string
	for k := range policy.Keys() {
		ids = append(ids, string(k.ID))
	}
	return key, errkind.Errorf(errkind.ErrNotFound, "there is no key %q%s", id, yamlfile.Hint(string(id), ids))
}
