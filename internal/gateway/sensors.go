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
	slots map[config.Point]*settle.Slot
	// waiting has the slots whose reading has not been passed on, in the order
	// of their latest changes.
	waiting []config.Point
	// closing has the doors whose contact has just closed, oldest first.
	closing []closingDoor
	alarms  settle.Alarms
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

// slot takes a slot's reading, and passes it on if it need not settle.
func (t *turn) slot(name string, s device.Slot) {
	at := config.Point{Device: name, Number: s.Number}
	_, known := t.slots[at]
	t.slots[at] = s
	c, number := t.wiring.slotAt(at)
	if c == nil {
		return
	}
	// An input that the cabinet does not use may be unwired, and read anything.
	r := cabinet.Sensed{Cabinet: c.Name, Slot: number, Open: s.Open, Present: s.Present && c.Presence != string(cabinet.PresenceNone)}
	if r.Present && c.Presence == string(cabinet.PresenceTag) {
		r.Tag = s.Tag
	}
	if filter := t.sensors.slots[at]; filter == nil || !known {
		t.sensors.start(at, r)
	} else {
		ignored, unsteady := filter.Sense(time.Now(), r, t.cabinets.Slot(c.Name, number, t.now))
		if ignored {
			t.metrics.faults.WithLabelValues(name, string(device.FaultGlitch)).Inc()
		}
		if unsteady {
			t.record(event.Event{
				Type: event.SlotUnsteady, Cabinet: c.Name, Slot: number, Code: "unsteady", Alarm: true,
				Message: reason.New("slot_unsteady"),
			})
		}
	}
	t.sensors.waiting = append(slices.DeleteFunc(t.sensors.waiting, func(p config.Point) bool { return p == at }), at)
	t.settleSlots(false)
}

func (s *sensors) start(at config.Point, r cabinet.Sensed) {
	if s.slots == nil {
		s.slots = map[config.Point]*settle.Slot{}
	}
	if s.slots[at] == nil {
		s.slots[at] = &settle.Slot{}
	}
	s.slots[at].Start(time.Now(), r)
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
	t.sensors.waiting = slices.DeleteFunc(t.sensors.waiting, func(at config.Point) bool {
		c, number := t.wiring.slotAt(at)
		if _, online := t.slots[at]; !online || c == nil {
			return true
		}
		filter, now := t.sensors.slots[at], time.Now()
		// The contents and the latch each take at most one step.
		for range 2 {
			if r, ok := filter.Next(now, t.cabinets.Slot(c.Name, number, t.now), c.Settle, hurry); ok {
				t.causedBy(at.Device, func() { t.applyToCabinets(r) })
			}
		}
		return !filter.Waiting(t.cabinets.Slot(c.Name, number, t.now))
	})
}

// missedPoll restarts the waits of a board that has not answered.
func (t *turn) missedPoll(name string) {
	for _, at := range t.sensors.waiting {
		if at.Device == name {
			t.sensors.slots[at].Missed(time.Now())
		}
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
