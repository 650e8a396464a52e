package gateway

import (
	"maps"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	memoryKey stateKey[string] = "memory/"
	tamperKey stateKey[bool]   = "tamper/"
)

// health is what a device last said of itself.
type health struct {
	device.Link
	// since is when Link last changed, as [decision.Moment.Elapsed].
	since    time.Duration
	tampered bool
}

// report takes what a device has sensed. This is where a badge enters.
func (g *Gateway) report(name string, r device.Report) {
	if fault, ok := r.(device.Fault); ok {
		g.metrics.faults.WithLabelValues(name, string(fault)).Inc()
		g.views.show(name, r, func() readKind { return readKind{} })
		if fault == device.FaultTimeout {
			g.runTurn(func(t *turn) { t.missedPoll(name) })
		}
		return
	}
	g.runTurn(func(t *turn) {
		t.cause = event.Event{Device: name, Authenticated: t.wiring.describe[name].Authenticated}
		t.show(name, r)
		switch r := r.(type) {
		case device.Read:
			t.read(name, r)
		case device.Scan:
			t.scan(name, r)
		case device.Keypress:
			t.keypress(name, r.Key)
		case device.Input:
			t.input(config.Point{Device: name, Number: r.Number}, r.Active)
		case device.Slot:
			t.slot(name, r)
		case device.Link:
			t.link(name, r)
		case device.Tamper:
			t.tamper(name, r.Active)
		case device.Alarm:
			t.record(event.Event{Type: event.DeviceAlarm, Code: "device_alarm", Message: reason.New("device_fault", reason.Text("cause", r.Reason)), Alarm: true})
		case device.Memory:
			memoryKey.put(t, name, r.Value)
		}
	})
}

func (t *turn) input(at config.Point, active bool) {
	if use, ok := t.wiring.inputs[at]; ok {
		use.react(t, active)
	}
	t.inputs[at] = active
}

func (t *turn) link(name string, link device.Link) {
	h := t.devices[name]
	h.Link, h.since = link, t.now.Elapsed
	t.devices[name] = h
	if link.Online {
		t.record(event.Event{Type: event.DeviceOnline, Code: "online", Message: reason.New("device_online")})
		t.reportLocks()
		return
	}
	t.record(event.Event{Type: event.DeviceOffline, Code: "offline", Message: reason.New("device_fault", reason.Text("cause", link.Cause))})
	t.forgetSensorState(name)
}

// forgetDevices forgets the health and the readings of devices that have been stopped.
func (t *turn) forgetDevices(stopped []string) {
	for _, name := range stopped {
		t.devices[name] = health{tampered: t.devices[name].tampered}
		t.forgetSensorState(name)
	}
}

// forgetSensorState forgets what a device has sensed.
func (t *turn) forgetSensorState(name string) {
	maps.DeleteFunc(t.inputs, func(at config.Point, _ bool) bool { return at.Device == name })
	maps.DeleteFunc(t.slots, func(at config.Point, _ device.Slot) bool { return at.Device == name })
	for _, d := range t.wiring.doors {
		if d.Contact.Device == name {
			t.doors.ContactLost(d.Name)
		}
	}
	t.forgetSlots(name)
	t.reportLocks()
}

func (t *turn) tamper(name string, active bool) {
	h := t.devices[name]
	if h.tampered == active {
		return
	}
	h.tampered = active
	t.devices[name] = h
	tamperKey.put(t, name, active)
	if active {
		t.record(event.Event{Type: event.DeviceTamper, Code: "tamper", Message: reason.New("device_tampered"), Alarm: true})
	} else {
		t.record(event.Event{Type: event.DeviceRestored, Code: "tamper_cleared", Message: reason.New("device_shut")})
	}
}
