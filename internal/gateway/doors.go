package gateway

import (
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	doorsKey       stateKey[reader.DoorState]   = "door/"
	whereaboutsKey stateKey[reader.Whereabouts] = "whereabouts/"
	// fireKey has an entry for each fire input that is active.
	fireKey stateKey[bool] = "fire/"
)

// applyDoors records a result of the doors' machine, and orders its actions.
func (t *turn) applyDoors(r reader.Result) {
	for _, e := range r.Events {
		t.record(event.Event{
			Type: event.Type(e.Type), Door: e.Door, Area: e.Area, Person: e.Person, Key: e.Key,
			Reason: e.Reason, Message: e.Message, Code: e.Code, Rule: e.Rule, Alarm: e.Alarm, Personal: event.Personal{Badge: e.Badge},
		})
	}
	for name, state := range r.Changed.Doors {
		doorsKey.put(t, name, state)
	}
	for person, at := range r.Changed.People {
		if at.Area == "" {
			whereaboutsKey.remove(t, numberName(person))
		} else {
			whereaboutsKey.put(t, numberName(person), at)
		}
	}
	for _, a := range r.Actions {
		t.send(t.doorOrder(a), a.Urgent)
	}
}

func (t *turn) doorOrder(a reader.Action) order {
	d := t.wiring.doors[a.Door]
	at := d.Reader
	if a.Side == reader.Exit {
		at = d.ExitReader
	}
	switch a.Kind {
	case reader.Unlock:
		spent := t.spending
		return t.unlock(d.Lock, a.For, func(t *turn, err error) {
			t.applyDoors(t.doors.Unlocked(t.now, a.Ticket, err))
			if err != nil {
				t.countUse(spent, true, event.Event{Door: a.Door})
			}
		})
	case reader.Relock:
		return relockOrder(d.Lock)
	case reader.SignalGranted:
		return signalOrder(at, device.SignalGranted)
	case reader.SignalAlarm:
		return signalOrder(at, device.SignalAlarm)
	default:
		return signalOrder(at, device.SignalDenied)
	}
}

// unlock returns the order that moves a lock. Its outcome is a turn of its own.
func (t *turn) unlock(lock config.Point, d time.Duration, outcome func(*turn, error)) order {
	g, began, cause := t.Gateway, t.deadline.Add(-unlockLifetime), t.cause
	timed := slices.ContainsFunc(t.batch.Events, func(e event.Event) bool { return e.Type == event.AccessGranted })
	return unlockOrder(lock, d, func(err error) {
		if err == nil && timed {
			g.metrics.unlockTime.Observe(time.Since(began).Seconds())
		}
		g.runTurn(func(t *turn) {
			t.cause = cause
			t.cause.Device = lock.Device
			outcome(t, err)
		})
	})
}

// fireInput keeps a fire input's state until the input itself says otherwise,
// so neither a restart nor a dead device locks a door during a fire.
func (t *turn) fireInput(f config.Fire, active bool) {
	name := f.Input.String()
	if t.fire[name] == active {
		return
	}
	t.fire[name] = active
	if active {
		fireKey.put(t, name, true)
		t.record(event.Event{Type: event.FireStarted, Code: "fire", Message: reason.New("fire_started", reason.Text("input", name)), Alarm: true})
	} else {
		fireKey.remove(t, name)
		t.record(event.Event{Type: event.FireCleared, Code: "fire_cleared", Message: reason.New("fire_cleared", reason.Text("input", name))})
	}
	t.releaseForFire()
}

func (t *turn) releaseForFire() {
	// Nothing could clear an input that is no longer configured, and it would
	// release its doors as soon as it was configured again.
	for _, name := range slices.Sorted(maps.Keys(t.fire)) {
		if t.fire[name] && !slices.ContainsFunc(t.wiring.Fire, func(f config.Fire) bool { return f.Input.String() == name }) {
			delete(t.fire, name)
			fireKey.remove(t, name)
			t.record(event.Event{Type: event.FireCleared, Code: "fire_cleared", Message: reason.New("fire_input_removed", reason.Text("input", name))})
		}
	}
	for _, d := range t.wiring.Doors {
		active := slices.ContainsFunc(t.wiring.Fire, func(f config.Fire) bool {
			return t.fire[f.Input.String()] && slices.Contains(f.Doors, d.Name)
		})
		t.applyDoors(t.doors.Fire(t.engine, t.now, d.Name, active))
	}
}
