package gateway

import (
	"context"
	"fmt"
	"maps"
	"strings"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// restore builds the state machines from the state in the journal.
func (g *Gateway) restore(ctx context.Context) error {
	values, err := g.journal.State(ctx, "")
	state, c := &stored{values: values}, g.wiring.Gateway
	if err != nil {
		if g.journal.Health().Err == nil {
			return err
		}
		// A corrupt journal on a disk that cannot be written. People must still get out.
		values, state.damaged = map[string][]byte{}, []string{fmt.Sprintf("all of it (%v)", err)}
	}

	g.restoreClock(state)
	now, _ := g.clock.Now()
	g.policy = g.client.Policy()
	g.wiring = g.wiring.withCabinetIDs(g.policy)
	g.engine = g.empty
	g.names = namesKey.read(state)[""]
	g.doors = reader.NewDoors(g.wiring.doorLayout(), reader.State{
		Doors:  doorsKey.read(state),
		People: byNumber[decision.PersonID](whereaboutsKey.read(state)),
	})
	g.pins = reader.NewPINs(c.PINLockout, wrongPINsKey.read(state)[""], now)
	g.keypads, g.codes = reader.NewKeypads(wrongCodesKey.read(state)[""], now), restoreCodeLedger(state)
	g.fire, g.lockdowns, g.commands = fireKey.read(state), lockdownsKey.read(state), commandsKey.read(state)
	g.inputs, g.slots, g.devices = map[config.Point]bool{}, map[config.Point]device.Slot{}, map[string]health{}
	for name, tampered := range tamperKey.read(state) {
		g.devices[name] = health{tampered: tampered}
	}
	g.hardware = hardware.New(hardware.Options{Config: g.source.inForce, Log: g.log, Remembered: memoryKey.read(state), Deliver: g.report})
	g.actuators.find = g.hardware.Device

	maps.DeleteFunc(values, func(key string, _ []byte) bool { return !strings.HasPrefix(key, cabinet.StatePrefix) })
	g.cabinetState = values
	if g.cabinets, err = cabinet.New(g.wiring.cabinetLayout(), values); err != nil {
		return err
	}
	g.runTurn(func(t *turn) {
		t.record(event.Event{Type: event.GatewayStarted, Code: "started", Message: reason.New("gateway_started", reason.Text("version", g.options.Version))})
		if fault := g.config.Fault; fault != nil {
			t.refuseConfig(fault, config.FaultProblem(fault))
		}
		if fault := g.source.fault; fault != nil {
			t.record(ConfigRefused(storedHardwareProblem(fault)))
		}
		if len(state.damaged) > 0 {
			why := reason.New("state_damaged", reason.Detail("parts", strings.Join(state.damaged, ", ")))
			t.record(event.Event{Type: event.StateDamaged, Code: "state_damaged", Message: why, Alarm: true})
		}
	})
	return nil
}

func (g *Gateway) restoreClock(state *stored) {
	host := g.options.Host
	if host == nil {
		host = clock.NewSystem()
	}
	g.savedClock = clockKey.read(state)[""]
	last := g.savedClock
	// The clock's own state is stored only now and then.
	if t := g.journal.LastTime(); t.After(last.Last) {
		last.Last = t
	}
	g.clock = clock.New(host, clock.Options{Always: g.config.Gateway.TrustClock, SharedWithServer: g.options.Beside != nil}, last)
}

func (t *turn) start() {
	t.noteClock()
	t.bindNames(nil)
	t.enforce()
	t.releaseForFire()
}

func (t *turn) stop() {
	t.endAlarmRuns(true)
	clockKey.put(t, "", t.clock.State())
	t.record(event.Event{Type: event.GatewayStopped, Code: "stopped", Message: reason.New("gateway_stopped")})
}
