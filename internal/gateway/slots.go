package gateway

import (
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
)

// unheardAfter is how long an online device may take to report each of its inputs.
const unheardAfter = 30 * time.Second

// slotParts is one entry of a cabinet's `slots`, without its place in the file.
type slotParts struct{ lock, latch, present config.Point }

// inputs returns those that the slot has.
func (p slotParts) inputs() []config.Point {
	return slices.DeleteFunc([]config.Point{p.present, p.latch}, func(at config.Point) bool { return !at.IsSet() })
}

// addSlots wires a cabinet that is made of outputs and inputs.
func (w *wiring) addSlots(c *cabinetWiring) {
	for _, s := range c.Slots {
		parts := slotParts{lock: s.Lock, latch: s.Latch}
		if c.Presence != string(cabinet.PresenceNone) {
			parts.present = s.Present
		}
		c.slots, c.parts = append(c.slots, s.Lock), append(c.parts, parts)
		for _, at := range parts.inputs() {
			w.inputs[at] = inputUse{"slots of " + c.Name, func(t *turn, active bool) {
				t.inputs[at] = active
				t.senseParts(c, func(p slotParts) bool { return p.latch == at || p.present == at })
			}}
		}
	}
}

// sameSlots reports whether the cabinets' slots are wired alike in both.
func (w *wiring) sameSlots(other *wiring) bool {
	return maps.Equal(w.boards, other.boards) &&
		maps.EqualFunc(w.cabinets, other.cabinets, func(a, b *cabinetWiring) bool { return slices.Equal(a.parts, b.parts) })
}

// senseParts makes a reading of each chosen slot whose inputs are all known. A slot
// with an unknown input stays offline, since neither value is safe to assume.
func (t *turn) senseParts(c *cabinetWiring, chosen func(slotParts) bool) {
	unknown := func(at config.Point) bool {
		_, known := t.inputs[at]
		return !known
	}
	for i, p := range c.parts {
		if inputs := p.inputs(); chosen(p) && !slices.ContainsFunc(inputs, unknown) {
			t.sense(c, inputs[0].Device, device.Slot{Number: i + 1, Open: t.inputs[p.latch], Present: t.inputs[p.present]})
		}
	}
	t.settleSlots(false)
}

// slotsSensedBy returns the slots that a device reports, or has an input of.
func (w *wiring) slotsSensedBy(name string) (slots []slotID) {
	if b, ok := w.boards[name]; ok {
		for number := b.first; number <= b.last; number++ {
			slots = append(slots, slotID{b.cabinet, number})
		}
	}
	for _, c := range w.Cabinets {
		for i, p := range w.cabinets[c.Name].parts {
			if p.latch.Device == name || p.present.Device == name {
				slots = append(slots, slotID{c.Name, i + 1})
			}
		}
	}
	return slots
}

// reportLocks tells the machine which locks cannot be moved now. Their slots are
// still watched, since the sensors may be on other devices.
func (t *turn) reportLocks() {
	for _, c := range t.wiring.Cabinets {
		var offline []int
		for i, p := range t.wiring.cabinets[c.Name].parts {
			if !t.devices[p.lock.Device].Online {
				offline = append(offline, i+1)
			}
		}
		if len(c.Slots) > 0 {
			t.stepCabinets(cabinet.LocksOffline{Cabinet: c.Name, Slots: offline})
		}
	}
}

// resenseParts gives a new machine what is known of the locks and inputs.
func (t *turn) resenseParts() {
	t.reportLocks()
	for _, c := range t.wiring.Cabinets {
		t.senseParts(t.wiring.cabinets[c.Name], func(slotParts) bool { return true })
	}
}

// poweredLock is a lock of a cabinet's `slots` that its device has been told to time.
type poweredLock struct {
	slot slotID
	// open is what the latch said at the release.
	open bool
}

// power returns for how long to power the lock of a release. It notes the lock for
// [turn.cutPower], if its device can be told to stop.
func (t *turn) power(lock config.Point, r cabinet.Release) time.Duration {
	c := t.wiring.cabinets[r.Cabinet]
	if len(c.parts) > 0 && t.wiring.describe[lock.Device].Timed {
		if t.sensors.powered == nil {
			t.sensors.powered = map[config.Point]poweredLock{}
		}
		t.sensors.powered[lock] = poweredLock{slotID{r.Cabinet, r.Slot}, t.cabinets.Slot(r.Cabinet, r.Slot, t.now).Open}
	}
	if c.Pulse > 0 {
		return min(c.Pulse, r.For)
	}
	return r.For
}

// cutPower ends an unlock once the latch has moved or the release is over, so that a
// solenoid does not overheat, and a door that was shut cannot be opened again.
func (t *turn) cutPower() {
	for lock, p := range t.sensors.powered {
		if view := t.cabinets.Slot(p.slot.cabinet, p.slot.number, t.now); !view.Released || view.Open != p.open {
			delete(t.sensors.powered, lock)
			// It is not urgent, so that it cannot overtake an unlock that waits for the disk.
			t.send(relockOrder(lock), false)
		}
	}
}

// unheardInputs has a problem for each cabinet with an input that its device, although
// online, does not report.
func (t *turn) unheardInputs() (problems []*reason.Message) {
	unheard := func(at config.Point) bool {
		_, known := t.inputs[at]
		h := t.devices[at.Device]
		return !known && h.Online && t.now.Elapsed-h.since >= unheardAfter
	}
	for _, c := range t.wiring.Cabinets {
		for i, p := range t.wiring.cabinets[c.Name].parts {
			if j := slices.IndexFunc(p.inputs(), unheard); j >= 0 {
				problems = append(problems, reason.New("problem_slot_input_unknown",
					reason.Cabinet("cabinet", c.Name), reason.Number("slot", i+1), reason.Text("input", p.inputs()[j].String())))
				break
			}
		}
	}
	return problems
}
