// Package analysis helps an administrator understand a policy: why an answer is
// what it is, who can get in, what a change would do, and what could be simpler.
//
// Every answer comes from the decision engine, the same that the gateways run.
// Results are typed values; each has a Print method for the command line.
package analysis

import (
	"errors"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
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
		found, err := lookup.Door(e, door)
		return Target{Door: found.ID}, err
	}
	found, err := lookup.Key(e, decision.KeyID(key))
	return Target{Key: found.ID}, err
}
