package decision

import (
	"cmp"
	"slices"
)

const (
	maxRingKeys = 256
	maxCopy     = 1_000_000
)

// RingKey is one of the metal keys on a ring, which is lent as one [Key].
// Its fields mean what those of the same name do there.
type RingKey struct {
	Number string   `json:"number" gateway:"none"`
	Copy   int      `json:"copy,omitempty" gateway:"none"`
	Opens  []DoorID `json:"opens,omitempty" gateway:"none"`
}

func (r RingKey) validate() error {
	if err := cmp.Or(checkRequiredName("number", r.Number, maxKeyID), r.validateCopy()); err != nil {
		return wordedErrorf("key %q on the ring: %w", r.Number, err)
	}
	return nil
}

// validateCopy checks what a key on a ring and a single key have in common.
func (r RingKey) validateCopy() error {
	if r.Copy != 0 && r.Number == "" {
		return wordedErrorf("it has a copy but no number (give the number that its copies share)")
	}
	return cmp.Or(checkName("number", r.Number, maxKeyID), checkRange("copy", r.Copy, 0, maxCopy), checkList("door", r.Opens, maxList))
}

// Doors returns, in order of id, the doors that the key or any key on its ring opens.
func (k Key) Doors() []DoorID {
	doors := slices.Clone(k.Opens)
	for _, part := range k.Contains {
		doors = append(doors, part.Opens...)
	}
	slices.Sort(doors)
	return slices.Compact(doors)
}

func (c *catalogue) checkOpenedDoors() error {
	for key := range c.keys.all() {
		for _, door := range key.Doors() {
			if !c.doors.has(door) {
				return dangling(key.ref(), NumberRef(KindDoor, door))
			}
		}
	}
	return nil
}
