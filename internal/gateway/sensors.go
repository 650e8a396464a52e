package gateway

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/gateway/settle"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// sensors holds the readings that have yet to settle. Exit buttons, fire,
// lockdown and tamper inputs never wait here. Like the drivers' polls, the
// waits run on the process's own clock.
type sensors struct {
	slots map[slotID]*slotFilter
	// waiting has the slots whose reading has not been passed on, in the order
	// of their latest changes.
	waiting []slotID
	powered map[config.Point]poweredLock
	// closing has the doors whose contact has just closed, oldest first.
	closing []closingDoor
	alarms  settle.Alarms
}

type slotID struct {
	cabinet string
	number  int
}

type slotFilter struct {
	settle.Slot
	// online says that there has been a reading since device, or another that
	// senses the slot, was last lost.
	online bool
	device string
}

type closingDoor struct {
	name  string
	since time.Time
}

// tickSensors passes on the doors that have stayed shut, and sums up the
// alarms that have stopped repeating.
func (t *turn) tickSensors() {
	t.sensors.closing = slices.DeleteFunc(t.sensors.closing, func(c closingDoor) bool {
		d, ok := t.wiring.doors[c.name]
		if !ok {
			return true
		}
		if open, known := t.inputs[d.Contact]; open || !known {
			return true
		}
		settled := time.Since(c.since) >= d.Settle
		if settled {
			t.causedBy(d.Contact.Device, func() { t.applyDoors(t.doors.Contact(t.now, d.Name, reader.Closed)) })
		}
		return settled
	})
	t.endAlarmRuns(false)
}

func (t *turn) endAlarmRuns(all bool) {
	for _, e := range t.sensors.alarms.End(t.now.Elapsed, all) {
		t.record(e)
	}
}

// causedBy attributes the events of do to a device, whatever began the turn.
func (t *turn) causedBy(name string, do func()) {
	cause := t.cause
	t.cause = event.Event{Device: name}
	do()
	t.cause = cause
}

// contactInput believes an opening at once, and a closing once the door has
// stopped bouncing.
func (t *turn) contactInput(door string, active bool) {
	t.sensors.closing = slices.DeleteFunc(t.sensors.closing, func(c closingDoor) bool { return c.name == door })
	switch {
	case active:
		t.applyDoors(t.doors.Contact(t.now, door, reader.Open))
	case t.wiring.doors[door].Settle > 0 && t.doors.View(door, t.now).Contact == reader.Open:
		t.doors.Closing(door)
		t.sensors.closing = append(t.sensors.closing, closingDoor{door, time.Now()})
	default:
		t.applyDoors(t.doors.Contact(t.now, door, reader.Closed))
	}
}

// slot takes a board's reading of a slot, and passes it on if it need not settle.
func (t *turn) slot(name string, s device.Slot) {
	at := config.Point{Device: name, Number: s.Number}
	t.slots[at] = s
	if c, number := t.wiring.slotAt(at); c != nil {
		s.Number = number
		t.sense(c, name, s)
		t.settleSlots(false)
	}
}

// sense starts the wait of a reading that the named device has given. s has the
// slot's number in its cabinet.
func (t *turn) sense(c *cabinetWiring, name string, s device.Slot) {
	// An input that the cabinet does not use may be unwired, and read anything.
	r := cabinet.Sensed{Cabinet: c.Name, Slot: s.Number, Open: s.Open, Present: s.Present && c.Presence != string(cabinet.PresenceNone)}
	if r.Present && c.Presence == string(cabinet.PresenceTag) {
		r.Tag = s.Tag
	}
	id := slotID{c.Name, s.Number}
	t.sensors.waiting = append(slices.DeleteFunc(t.sensors.waiting, func(other slotID) bool { return other == id }), id)
	filter := t.sensors.filter(id)
	if !filter.online {
		filter.online, filter.device = true, name
		filter.Start(time.Now(), r)
		return
	}
	ignored, unsteady := filter.Sense(time.Now(), r, t.cabinets.Slot(c.Name, s.Number, t.now))
	if ignored {
		t.metrics.faults.WithLabelValues(name, string(device.FaultGlitch)).Inc()
	}
	if unsteady {
		t.record(event.Event{
			Type: event.SlotUnsteady, Cabinet: c.Name, Slot: s.Number, Code: "unsteady", Alarm: true,
			Message: reason.New("slot_unsteady"),
		})
	}
}

func (s *sensors) filter(id slotID) *slotFilter {
	if s.slots == nil {
		s.slots = map[slotID]*slotFilter{}
	}
	if s.slots[id] == nil {
		s.slots[id] = &slotFilter{}
	}
	return s.slots[id]
}

// forgetSlots takes offline the slots that depend on what a device senses.
func (t *turn) forgetSlots(name string) {
	lost := t.wiring.slotsSensedBy(name)
	// All are marked first, so that no step passes on a reading of one that is still waiting.
	for _, id := range lost {
		t.sensors.filter(id).online = false
	}
	for _, id := range lost {
		t.stepCabinets(cabinet.Offline{Cabinet: id.cabinet, First: id.number, Last: id.number})
	}
}

// slotAt returns the cabinet and the number of a board's slot, or nil.
func (w *wiring) slotAt(at config.Point) (*cabinetWiring, int) {
	b, ok := w.boards[at.Device]
	if !ok || at.Number < 1 || at.Number > b.last-b.first+1 {
		return nil, 0
	}
	return w.cabinets[b.cabinet], b.first + at.Number - 1
}

// settleSlots passes on the readings that have settled. See [settle.Slot.Next]
// for hurry.
func (t *turn) settleSlots(hurry bool) {
	t.sensors.waiting = slices.DeleteFunc(t.sensors.waiting, func(id slotID) bool {
		c, number := t.wiring.cabinets[id.cabinet], id.number
		filter, now := t.sensors.slots[id], time.Now()
		if !filter.online || c == nil {
			return true
		}
		// The contents and the latch each take at most one step.
		for range 2 {
			if r, ok := filter.Next(now, t.cabinets.Slot(c.Name, number, t.now), c.Settle, hurry); ok {
				t.causedBy(filter.device, func() { t.applyToCabinets(r) })
			}
		}
		return !filter.Waiting(t.cabinets.Slot(c.Name, number, t.now))
	})
}

// missedPoll restarts the waits of a board that has not answered.
func (t *turn) missedPoll(name string) {
	for _, id := range t.wiring.slotsSensedBy(name) {
		t.sensors.filter(id).Missed(time.Now())
	}
}

// stepCabinets gives the cabinets' machine an input, after the readings that
// are due before it.
func (t *turn) stepCabinets(in cabinet.Input) {
	switch in.(type) {
	case cabinet.Badged, cabinet.Chosen, cabinet.Keypress, cabinet.Command:
		t.settleSlots(true)
	default:
		t.settleSlots(false)
	}
	t.applyToCabinets(in)
}
