package gateway

import (
	"context"
	"errors"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/sync/event"
)

// applyToCabinets gives the cabinets' machine an input, records the result, and
// orders its releases.
func (t *turn) applyToCabinets(in cabinet.Input) {
	engine := t.engine
	if t.policy == nil {
		engine = nil
	}
	t.cabinets.UseCodes(t.codes.known())
	r := t.cabinets.Step(engine, t.now, in)
	for _, e := range r.Events {
		t.record(custody.ToJournal(e))
	}
	for _, use := range r.CodeUses {
		t.countUse(use.Code, use.Refund, event.Event{Cabinet: use.Cabinet})
	}
	for key, encoded := range r.State {
		t.store(key, encoded)
		if t.cabinetState[key] = encoded; encoded == nil {
			delete(t.cabinetState, key)
		}
	}
	for _, release := range r.Releases {
		lock := t.wiring.cabinets[release.Cabinet].slots[release.Slot-1]
		t.send(t.unlock(lock, t.power(lock, release), func(t *turn, err error) {
			if err != nil {
				t.releaseFailed(release, r.Events, err)
			}
		}), false)
	}
	t.cutPower()
	for _, f := range r.Feedback {
		// Nobody is told "granted" before the grant is on disk.
		t.feedback(f, len(r.Releases) == 0)
	}
}

// releaseFailed records a release that the board did not confirm. cause holds
// the events that came with it.
func (t *turn) releaseFailed(release cabinet.Release, cause []cabinet.Event, err error) {
	failure := event.Event{
		Type: event.LockFailed, Cabinet: release.Cabinet, Slot: release.Slot,
		Code: "lock_failed", Message: reason.New("device_fault", reason.Text("cause", err.Error())), Alarm: true,
	}
	for _, e := range cause {
		if e.Type == cabinet.AccessGranted && e.Slot == release.Slot {
			failure.Person, failure.Key = e.Person, e.Key
		}
	}
	t.record(failure)
	t.stepCabinets(cabinet.UnlockFailed{Cabinet: release.Cabinet, Slot: release.Slot, NotSent: errors.Is(err, errNotSent)})
}

// interruptChoice ends the previous person's choice of keys, so that what the next
// person types cannot choose a key in the previous person's name.
func (t *turn) interruptChoice(name string) {
	if screen, _ := t.cabinets.Screen(name, t.now); screen.Session != nil || screen.Prompt != nil {
		t.stepCabinets(cabinet.Dismiss{Cabinet: name})
	}
}

func (t *turn) feedback(f cabinet.Feedback, urgent bool) {
	c := t.wiring.cabinets[f.Cabinet]
	if signal, ok := deviceSignal(f.Signal); ok {
		t.send(signalOrder(c.Reader, signal), urgent)
	}
	t.send(showOrder(c.Reader, t.displayText(t.localeOf(f.Person), f), f.For), urgent)
	for _, name := range c.Boards {
		b := t.wiring.boards[name]
		var lit []int
		for _, slot := range f.Lights {
			if slot >= b.first && slot <= b.last {
				lit = append(lit, slot-b.first+1)
			}
		}
		t.send(order{device: name, do: using(func(ctx context.Context, d device.SlotLights) error { return d.Light(ctx, lit, f.For) })}, urgent)
	}
}

func deviceSignal(s cabinet.Signal) (device.Signal, bool) {
	switch s {
	case cabinet.SignalGranted:
		return device.SignalGranted, true
	case cabinet.SignalDenied:
		return device.SignalDenied, true
	case cabinet.SignalWaiting:
		return device.SignalWaiting, true
	case cabinet.SignalAlarm:
		return device.SignalAlarm, true
	}
	return 0, false
}
