package modbusrelay_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/modbusrelay"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/modbussim"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for _, pulse := range []string{"board", "gateway"} {
		t.Run("timed by the "+pulse, func(t *testing.T) {
			t.Parallel()
			drivertest.Run(t, drivertest.Subject{Driver: modbusrelay.Driver(), Serial: func(_ *testing.T, port *sim.Port, _ string) drivertest.Simulated {
				board := modbussim.New(port, 3, modbussim.Model{Relays: 8, Inputs: 12, Pulse: pulse == "board"})
				return drivertest.Simulated{
					Settings: "address: 3, inputs: 12, poll: 20ms, pulse: " + pulse,
					Unlocks:  board.Unlocks, SetInput: board.SetInput,
				}
			}})
		})
	}
}

// bench is a board of four relays that cannot time a pulse.
type bench struct {
	*drivertest.Watched
	t     *testing.T
	rig   *drivertest.Rig
	port  *sim.Port
	board *modbussim.Board
}

func newBench(t *testing.T, settings string) *bench {
	t.Helper()
	b := &bench{t: t, rig: drivertest.NewRig(t), port: drivertest.NewPort(t)}
	b.board = modbussim.New(b.port, 1, modbussim.Model{Relays: 4})
	b.Watched = b.rig.AddOn(b.port, modbusrelay.Driver(), settings)
	return b
}

func (b *bench) unlock(d time.Duration) {
	b.t.Helper()
	b.AwaitOnline()
	if err := b.Unlock(2, d); err != nil {
		b.t.Fatal(err)
	}
}

func TestTheGatewaySwitchesTheRelayOff(t *testing.T) {
	t.Parallel()
	for name, act := range map[string]func(b *bench, stop func()){
		"after the unlock time":         func(b *bench, _ func()) { b.unlock(100 * time.Millisecond) },
		"at the start, after its crash": func(*bench, func()) {},
		"when it stops": func(b *bench, stop func()) {
			b.unlock(time.Hour)
			stop()
		},
		"when told to relock": func(b *bench, _ func()) {
			b.unlock(time.Hour)
			if err := b.Device.(device.Relocker).Relock(b.t.Context(), 2); err != nil {
				b.t.Error(err)
			}
		},
		"once a cut cable is mended": func(b *bench, _ func()) {
			b.unlock(500 * time.Millisecond)
			b.port.SetWiring(sim.Wiring{Cut: true})
			b.AwaitOffline()
			b.port.SetWiring(sim.Wiring{})
		},
		"when the answer to an unlock is lost": func(b *bench, _ func()) {
			b.unlock(100 * time.Millisecond)
			testenv.Eventually(b.t, "the first pulse to end", func() bool { return !b.board.On(2) })
			b.board.OnUnlock(func(sim.Unlock) { b.port.SetWiring(sim.Wiring{Cut: true}) })
			if b.Unlock(2, time.Hour) == nil {
				b.t.Error("the unlock succeeded without an answer")
			}
			b.port.SetWiring(sim.Wiring{})
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, "outputs: 4, pulse: gateway")
			b.board.Switch(2, true, 0)
			act(b, b.rig.Run())
			testenv.Eventually(t, "the relay to be off", func() bool { return !b.board.On(2) })
		})
	}
}

func TestABoardThatTimesThePulseNeedsNoGateway(t *testing.T) {
	t.Parallel()
	rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
	board := modbussim.New(port, 1, modbussim.Model{Relays: 8, Pulse: true})
	relays := rig.AddOn(port, modbusrelay.Driver(), "")
	rig.Run()
	relays.AwaitOnline()
	if err := relays.Unlock(1, 250*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	port.SetWiring(sim.Wiring{Cut: true})
	testenv.Eventually(t, "the relay to be off", func() bool { return !board.On(1) })
	if got := board.Unlocks()[0].For; got != 300*time.Millisecond {
		t.Errorf("the pulse was %v", got)
	}
}

func TestAFailedRelockDoesNotEndTheNextPulse(t *testing.T) {
	t.Parallel()
	rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
	board := modbussim.New(port, 1, modbussim.Model{Relays: 8, Pulse: true})
	relays := rig.AddOn(port, modbusrelay.Driver(), "poll: 2s")
	stop := rig.Run()
	relays.AwaitOnline()
	port.SetWiring(sim.Wiring{Cut: true})
	if relays.Device.(device.Relocker).Relock(t.Context(), 1) == nil {
		t.Fatal("the relock succeeded on a cut cable")
	}
	port.SetWiring(sim.Wiring{})
	if err := relays.Unlock(1, 30*time.Minute); err != nil {
		t.Fatal(err)
	}
	stop() // This sends every switch-off that is still owed.
	if !board.On(1) {
		t.Error("the pulse was cut short")
	}
}

func TestAnAdaptersEchoIsNotTakenForTheBoardsAnswer(t *testing.T) {
	t.Parallel()
	b := newBench(t, "outputs: 4, pulse: gateway, poll: 2s")
	b.port.SetWiring(sim.Wiring{Echo: true})
	b.rig.Run()
	b.unlock(time.Hour)
	b.port.SetWiring(sim.Wiring{Echo: true, Cut: true})
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	if b.Device.(device.Unlocker).Unlock(ctx, 1, time.Second) == nil {
		t.Error("the unlock succeeded, but the board never heard it")
	}
}

func TestSettingsThatDoNotFitTheBoardAreExplained(t *testing.T) {
	t.Parallel()
	tooMany := newBench(t, "outputs: 8, timeout: 2s")
	tooMany.rig.Run()
	if cause := tooMany.AwaitOffline(); !strings.Contains(cause, "set outputs to the number") {
		t.Errorf("with too many outputs: %s", cause)
	}
	noPulse := newBench(t, "outputs: 4")
	noPulse.rig.Run()
	noPulse.AwaitOnline()
	if err := noPulse.Unlock(1, time.Second); err == nil || !strings.Contains(err.Error(), "pulse: gateway") {
		t.Errorf("without a timed pulse: %v", err)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for settings, want := range map[string]string{
		"address: 0":   "address: must be from 1 to 247",
		"outputs: 256": "outputs: must be from 0 to 64",
		"outputs: 0":   "needs inputs",
		"pulse: yes":   "pulse: must be board",
	} {
		if _, err := drivertest.Configure(modbusrelay.Driver(), "port: p, "+settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", settings, err, want)
		}
	}
}
