package keywardsim

import (
	"encoding/hex"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
)

// maxTag is the most bytes in the id of a key tag.
const maxTag = 16

// Tap presents a card. Without a session it is lost, and Tap says so.
func (c *Controller) Tap(badge decision.Badge) error {
	bits, err := c.options.Format.Bits(badge)
	if err != nil {
		return err
	}
	switch c.options.Format {
	case reader.EM4100, reader.UID, reader.UIDReversed:
		return c.Report(protocol.Badge{Data: bits.Data})
	default:
		return c.Report(protocol.Badge{Bits: bits.Count, Data: bits.Data})
	}
}

// Type presses up to 32 keys, such as "1234#".
func (c *Controller) Type(keys string) error { return c.Report(protocol.Keys(keys)) }

// SetInput changes an input.
func (c *Controller) SetInput(number int, active bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if number >= 1 && number <= len(c.inputs) {
		c.inputs[number-1] = active
		c.reportState(protocol.Input{Number: number, Active: active})
	}
}

// SetTamper opens or shuts the case.
func (c *Controller) SetTamper(active bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tampered = active
	c.reportState(protocol.Tamper{Active: active})
}

// Take removes the key, whether or not its slot was released, and returns its tag.
func (c *Controller) Take(slot int) (tag string) {
	c.change(slot, func(s *protocol.Slot) {
		tag = fmt.Sprintf("%X", s.Tag)
		s.Present, s.Tag = false, nil
	})
	return tag
}

// Put places a key in any slot. Its tag is in hex, or empty if it has none.
func (c *Controller) Put(slot int, tag string) error {
	id, err := parseTag(tag)
	if err == nil {
		c.change(slot, func(s *protocol.Slot) { s.Present, s.Tag = true, id })
	}
	return err
}

// Shut pushes a compartment's door closed.
func (c *Controller) Shut(slot int) { c.change(slot, func(s *protocol.Slot) { s.Open = false }) }

// Set gives a slot any state, such as forced open.
func (c *Controller) Set(state device.Slot) error {
	id, err := parseTag(state.Tag)
	if err == nil {
		c.change(state.Number, func(s *protocol.Slot) { s.Open, s.Present, s.Tag = state.Open, state.Present || state.Tag != "", id })
	}
	return err
}

// Slots returns the state of all slots; the first is slot 1.
func (c *Controller) Slots() []device.Slot {
	c.mu.Lock()
	defer c.mu.Unlock()
	slots := make([]device.Slot, len(c.slots))
	for i, s := range c.slots {
		slots[i] = device.Slot{Number: s.Number, Open: s.Open, Present: s.Present, Tag: fmt.Sprintf("%X", s.Tag)}
	}
	return slots
}

func (c *Controller) change(slot int, f func(*protocol.Slot)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if slot >= 1 && slot <= len(c.slots) {
		f(&c.slots[slot-1])
		c.reportState(c.slots[slot-1])
	}
}

func parseTag(tag string) ([]byte, error) {
	id, err := hex.DecodeString(tag)
	if err != nil || len(id) > maxTag {
		return nil, fmt.Errorf("%q is not a key tag (write up to %d bytes in hex, like 04A1B2C3)", tag, maxTag)
	}
	return id, nil
}
