package rig

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/server/panel"
)

// place is a door or a cabinet. A part that it lacks is nil.
type place struct {
	name, hardware string
	// format is the kind of chip that its reader reads.
	format  string
	tap     func(decision.Badge) error
	keypad  func(keys string) error
	display func() string

	powered func(output int) bool
	unlocks func() []sim.Unlock
	input   func(number int, active bool)
	open    bool

	cabinet cabinet
}

// cabinet is the slots of either kind of cabinet.
type cabinet interface {
	slots() []panel.Slot
	take(slot int)
	put(slot int) error
	Shut(slot int)
}

// lockBoard is a board of which only the first few locks are wired.
type lockBoard struct {
	*sim.Cabinet
	wired int
}

func (b lockBoard) slots() (slots []panel.Slot) {
	for i, slot := range b.Slots()[:b.wired] {
		slots = append(slots, panel.Slot{Number: i + 1, Open: slot.Open, Present: slot.Present})
	}
	return slots
}

func (b lockBoard) take(slot int)      { b.Take(slot) }
func (b lockBoard) put(slot int) error { b.Put(slot); return nil }

// controller knows the tag of each slot's own key.
type controller struct {
	*keywardsim.Controller
	tags []string
}

func (c controller) slots() (slots []panel.Slot) {
	lit := c.Lit()
	for i, slot := range c.Slots() {
		slots = append(slots, panel.Slot{Number: i + 1, Open: slot.Open, Present: slot.Present, Lit: slices.Contains(lit, i+1)})
	}
	return slots
}

func (c controller) take(slot int)      { c.Take(slot) }
func (c controller) put(slot int) error { return c.Put(slot, c.tags[slot-1]) }
