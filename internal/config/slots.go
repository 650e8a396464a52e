package config

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// maxSlots is the most that the three digits of a choice can name.
const maxSlots = 999

// Slot is one entry of a cabinet's `slots`, made of outputs and inputs of any
// devices. Slots with the same Lock are hooks behind one door, and have the same Latch.
type Slot struct {
	At   yamlfile.Position
	Lock Point `yaml:"lock"`
	// Latch is active while the compartment is open, and Present while a key is in.
	// A slot has one of them, or both.
	Latch   Point `yaml:"latch"`
	Present Point `yaml:"present"`
}

// sensingDevices lists the devices whose readings make up the cabinet's slots.
func (c *Cabinet) sensingDevices() []string {
	devices := slices.Clone(c.Boards)
	for _, s := range c.Slots {
		devices = append(devices, s.Latch.Device, s.Present.Device)
	}
	return devices
}

// slots checks a cabinet's `slots`, and claims their outputs and inputs.
func (o entryChecker) slots(c *Cabinet) error {
	switch {
	case len(c.Slots) == 0 && c.Pulse != 0:
		return c.At.Errorf("pulse", "applies only with slots, since a board times its own locks")
	case len(c.Slots) == 0:
		return nil
	case len(c.Slots) > maxSlots:
		return c.At.Errorf("slots", "has %d entries, and a cabinet can have %d", len(c.Slots), maxSlots)
	case c.Presence == "tag":
		return c.At.Errorf("presence", "an input reads no key tags: set presence to sensor, or use boards")
	case c.Pulse != 0:
		if err := checkRange(c.At, "pulse", c.Pulse, shortestPulse, longestPulse); err != nil {
			return err
		}
	}
	for i, s := range c.Slots {
		if s.At.Line == 0 {
			s.At = c.At
		}
		slot := entryChecker{o.wiring, s.At, fmt.Sprintf("slot %d of %s", i+1, o.label)}
		if err := slot.slot(s, c.Slots[:i], c.Presence == "sensor"); err != nil {
			return err
		}
	}
	return nil
}

func (o entryChecker) slot(s Slot, earlier []Slot, sensesKeys bool) error {
	shared := slices.IndexFunc(earlier, func(e Slot) bool { return e.Lock == s.Lock })
	switch {
	case !s.Lock.IsSet():
		return o.at.Errorf("lock", "is missing: name the output that releases %s, such as relays/1", o.label)
	case sensesKeys && !s.Present.IsSet():
		return o.at.Errorf("present", "is missing: name the input that senses the key in %s, or set the cabinet's presence to none", o.label)
	case !sensesKeys && !s.Latch.IsSet():
		return o.at.Errorf("latch", "is missing: with presence: none, only the latch can tell that the key in %s was taken", o.label)
	case shared < 0:
		return cmp.Or(o.point("lock", "output", s.Lock), o.point("latch", "input", s.Latch), o.point("present", "input", s.Present))
	case !sensesKeys:
		return o.at.Errorf("lock", "is also the lock of slot %d, and keys behind one door each need a sensor: set presence to sensor", shared+1)
	case s.Latch != earlier[shared].Latch:
		return o.at.Errorf("lock", "is also the lock of slot %d, which has another latch: slots behind one door name the same lock and the same latch", shared+1)
	}
	return o.point("present", "input", s.Present)
}
