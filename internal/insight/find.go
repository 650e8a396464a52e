// Package insight helps an administrator understand a policy: why an answer is
// what it is, who can get in, what a change would do, and what could be simpler.
//
// Every answer comes from the decision engine, the same that the gateways run.
// Results are typed values; each has a Print method for the command line.
package insight

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Target is a door or a key: exactly one is set.
type Target struct {
	Door decision.DoorID `json:"door_id,omitempty"`
	Key  decision.KeyID  `json:"key,omitempty"`
}

func (t Target) check(e *decision.Engine, person decision.PersonID, at decision.Moment) decision.Answer {
	if t.Key != "" {
		return e.CheckKey(person, t.Key, at)
	}
	return e.CheckDoor(person, t.Door, at)
}

// describe returns the target's name, its tree and its groups in that tree.
func (t Target) describe(e *decision.Engine) (name string, tree decision.Kind, groups []decision.GroupID) {
	if key, ok := e.Key(t.Key); ok {
		return string(key.ID), decision.KindKeyGroup, key.Groups
	}
	door, _ := e.Door(t.Door)
	return door.Name, decision.KindDoorGroup, door.Groups
}

// FindTarget finds a door by its id or name, or else a key by its id.
func FindTarget(e *decision.Engine, door, key string) (Target, error) {
	switch {
	case (door == "") == (key == ""):
		return Target{}, errors.New("name either a door, or a key with --key")
	case door != "":
		id, err := FindDoor(e, door)
		return Target{Door: id}, err
	}
	if _, ok := e.Key(decision.KeyID(key)); !ok {
		var ids []string
		for k := range e.Keys() {
			ids = append(ids, string(k.ID))
		}
		return Target{}, notFound("key", key, ids)
	}
	return Target{Key: decision.KeyID(key)}, nil
}

// FindDoor finds a door by its id or its name, in any case. Where a number is
// one door's id and another's name, "id:" or "name:" must stand before it.
func FindDoor(e *decision.Engine, text string) (decision.DoorID, error) {
	number, _ := strconv.ParseInt(strings.TrimPrefix(text, "id:"), 10, 64)
	byID, hasID := e.Door(decision.DoorID(number))
	byName, hasName := e.DoorNamed(text)
	if !hasName {
		byName, hasName = e.DoorNamed(strings.TrimPrefix(text, "name:"))
	}
	switch {
	case hasID && hasName && byID.ID != byName.ID:
		return 0, fmt.Errorf("%s is the id of door %q and the name of another (write id:%[1]s or name:%[1]s)", text, byID.Name)
	case hasID:
		return byID.ID, nil
	case hasName:
		return byName.ID, nil
	}
	var names []string
	var alike []decision.DoorID
	for door := range e.Doors() {
		if names = append(names, door.Name); strings.EqualFold(door.Name, text) {
			alike = append(alike, door.ID)
		}
	}
	if len(alike) == 1 {
		return alike[0], nil
	}
	return 0, notFound("door", text, names)
}

// FindPerson finds a person by their id, or by a name or e-mail address that
// only they have, in any case.
func FindPerson(e *decision.Engine, text string) (decision.PersonID, error) {
	number, _ := strconv.ParseInt(text, 10, 64)
	if person, ok := e.Person(decision.PersonID(number)); ok {
		return person.ID, nil
	}
	var found []decision.PersonID
	for person := range e.People() {
		if text != "" && (strings.EqualFold(person.Name, text) || strings.EqualFold(person.Email, text)) {
			found = append(found, person.ID)
		}
	}
	switch len(found) {
	case 0:
		return 0, fmt.Errorf("there is no person %q (give an id, a whole name or an e-mail address)", text)
	case 1:
		return found[0], nil
	default:
		return 0, fmt.Errorf("%d people answer to %q (give an id, such as %d or %d)", len(found), text, found[0], found[1])
	}
}

func notFound(what, text string, names []string) error {
	if len(names) == 0 {
		return fmt.Errorf("there is no %s %q: the policy has no %[1]ss (import one)", what, text)
	}
	return fmt.Errorf("there is no %s %q (the nearest is %q)", what, text, yamlfile.Nearest(text, names))
}
