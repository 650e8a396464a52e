package rig

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// maxKeys is the most keys that are typed at once.
const maxKeys = 16

func (r *Rig) find(name string) (*place, error) {
	i := slices.IndexFunc(r.places, func(p *place) bool { return p.name == name })
	if i < 0 {
		return nil, fmt.Errorf("the school has no door or cabinet %q", name)
	}
	return r.places[i], nil
}

// Tap holds a card to the reader at a place, which reads the chip of its kind.
func (r *Rig) Tap(name string, chips []decision.Badge) error {
	p, err := r.find(name)
	if err != nil {
		return err
	}
	for _, chip := range chips {
		if chip.Format() == p.format {
			return p.tap(chip)
		}
	}
	return fmt.Errorf("the reader at %s reads %s badges, and this card has none", name, p.format)
}

// Type presses keys on the keypad at a place.
func (r *Rig) Type(name, keys string) error {
	p, err := r.find(name)
	switch {
	case err != nil:
		return err
	case p.keypad == nil:
		return fmt.Errorf("%s has no keypad", name)
	case len(keys) > maxKeys || strings.Trim(keys, "0123456789*#") != "":
		return fmt.Errorf("type at most %d keys, out of the digits, * and #", maxKeys)
	}
	return p.keypad(keys)
}

// Swing opens or shuts a door that has a contact, whether or not it is unlocked.
func (r *Rig) Swing(name string, open bool) error {
	p, err := r.wiredDoor(name)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	p.open = open
	p.input(labContact, open)
	return nil
}

// PressExit presses a door's exit button, and lets go.
func (r *Rig) PressExit(name string) error {
	p, err := r.wiredDoor(name)
	if err != nil {
		return err
	}
	p.input(labExitButton, true)
	p.input(labExitButton, false)
	return nil
}

func (r *Rig) wiredDoor(name string) (*place, error) {
	p, err := r.find(name)
	if err == nil && p.input == nil {
		return nil, fmt.Errorf("%s has no contact and no exit button", name)
	}
	return p, err
}

// Take removes a key, whether or not its slot was released.
func (r *Rig) Take(name string, slot int) error {
	return r.reach(name, slot, func(c cabinet) error { c.take(slot); return nil })
}

// Put returns a key to its own slot.
func (r *Rig) Put(name string, slot int) error {
	return r.reach(name, slot, func(c cabinet) error { return c.put(slot) })
}

// Shut pushes a slot's door closed.
func (r *Rig) Shut(name string, slot int) error {
	return r.reach(name, slot, func(c cabinet) error { c.Shut(slot); return nil })
}

func (r *Rig) reach(name string, slot int, move func(cabinet) error) error {
	p, err := r.find(name)
	switch {
	case err != nil:
		return err
	case p.cabinet == nil || slot < 1 || slot > len(p.cabinet.slots()):
		return fmt.Errorf("%s has no slot %d", name, slot)
	}
	return move(p.cabinet)
}
