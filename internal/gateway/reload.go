package gateway

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/sync/event"
)

// followChanges takes up the file when asked to, and hardware from the server.
func (g *Gateway) followChanges(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case offer := <-g.offers:
			g.takeOffer(ctx, offer)
			g.client.HardwareChanged()
		case <-g.options.Reload:
			if waiting, err := g.Reload(ctx); err == nil {
				g.log.Info("the configuration is reloaded", "waiting_for_a_restart", strings.Join(waiting, ", "))
			}
		}
	}
}

// Reload takes up the devices, doors and cabinets that the configuration file
// has now or, if it has no devices, the server's. Those that it leaves as they were do
// not notice. If the file has a fault, nothing changes. It returns the changed settings
// that need a restart.
func (g *Gateway) Reload(ctx context.Context) (waiting []string, err error) {
	g.changing.Lock()
	defer g.changing.Unlock()
	var next *source
	file, waiting, err := g.config.Reload()
	if err == nil {
		next, err = newSource(file, g.currentSource().taken)
	}
	if err == nil {
		err = g.switchSource(ctx, next, func(t *turn) {
			t.record(event.Event{Type: event.ConfigReloaded, Code: "reloaded", Message: reason.New("config_reloaded")})
			t.configFault = nil
		})
	}
	if err != nil {
		g.runTurn(func(t *turn) { t.refuseConfig(err, reason.New("config_refused", reason.Detail("fault", err.Error()))) })
		return waiting, fmt.Errorf("the configuration stays as it was: %w", err)
	}
	if err := file.SaveLastGood(); err != nil {
		g.log.Warn("the last good configuration stays an older one", "error", err)
	}
	return waiting, nil
}

// ConfigRefused returns the alarm about a faulty configuration file.
func ConfigRefused(why *reason.Message) event.Event {
	return event.Event{Type: event.ConfigRefused, Code: "config_refused", Message: why, Alarm: true}
}

// refuseConfig raises the alarm, and makes the fault a problem until a reload works.
func (t *turn) refuseConfig(fault error, why *reason.Message) {
	t.configFault = fault
	t.record(ConfigRefused(why))
}

// rewire moves the state machines to a new wiring. The stopped devices are
// gone, or about to start afresh.
func (t *turn) rewire(next *wiring, stopped []string) {
	next = next.withCabinetIDs(t.policy)
	t.pins.SetLockout(next.PINLockout)
	t.forgetDevices(stopped)
	for name, p := range t.wiring.readers {
		// A PIN must not be finished at a reader that has come to serve another door.
		if !reflect.DeepEqual(p, next.readers[name]) {
			if outcome, ok := t.pins.Abandon(name); ok {
				t.pinEntered(outcome)
			}
		}
	}
	before := t.wiring
	t.wiring = next
	t.metrics.startDevices(next.Devices)
	if next.needsHoldings() {
		t.client.WantHoldings()
	}
	t.rewireDoors(before)
	t.bindNames(nil)
	t.rewireCabinets(before)
	for at, active := range t.inputs {
		if use, ok := next.inputs[at]; ok && use.purpose != before.inputs[at].purpose {
			use.react(t, active)
		}
	}
	t.releaseForFire()
}

func (t *turn) rewireDoors(before *wiring) {
	for name, was := range before.doors {
		is, kept := t.wiring.doors[name]
		if !kept {
			doorsKey.remove(t, name)
			is = &config.Door{}
		}
		if is.Lock != was.Lock && t.doors.View(name, t.now).Unlocked {
			t.send(relockOrder(was.Lock), true)
		}
		if is.Contact != was.Contact {
			t.doors.ContactLost(name)
		}
	}
	t.doors.SetLayout(t.wiring.doorLayout())
}

// rewireCabinets has changed cabinets carry on from their stored state, as after a restart.
func (t *turn) rewireCabinets(before *wiring) {
	layout := t.wiring.cabinetLayout()
	if slices.Equal(layout, before.cabinetLayout()) && t.wiring.sameSlots(before) {
		return
	}
	machine, err := cabinet.New(layout, t.cabinetState)
	if err != nil {
		// The old machine would release the slots of other boards, and one without cabinets releases none.
		why := reason.New("cabinets_out_of_use", reason.Detail("fault", err.Error()))
		t.record(event.Event{Type: event.StateDamaged, Code: "state_damaged", Message: why, Alarm: true})
		machine, _ = cabinet.New(nil, nil)
	}
	// The waiting readings name the old slots, and are taken again below.
	t.cabinets, t.sensors.slots, t.sensors.waiting = machine, nil, nil
	// Until its first step it has no policy, and would tell an exit reader of no loan.
	t.stepCabinets(cabinet.Tick{})
	for at, slot := range t.slots {
		t.slot(at.Device, slot)
	}
	t.resenseParts()
}
