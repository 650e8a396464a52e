package mqttpeer_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/esphome"
	"github.com/keyward-project/keyward/internal/device/driver/esprfid"
	"github.com/keyward-project/keyward/internal/device/driver/mqttpeer"
	"github.com/keyward-project/keyward/internal/device/driver/tasmota"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/esphomesim"
	"github.com/keyward-project/keyward/internal/device/sim/esprfidsim"
	"github.com/keyward-project/keyward/internal/device/sim/tasmotasim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// These are the faults seen in the field that the conformance test leaves out.

const ann, ben = decision.Badge("uid:BA839D17"), decision.Badge("uid:94D8FC5F")

const pulse = 200 * time.Millisecond

type firmware struct {
	driver   device.Driver
	settings string
	board    func(mqttlink.Options) (drivertest.Board, error)
}

func oldESPRFID() firmware {
	return firmware{esprfid.Driver(), "topic: door, version: 1.3", func(o mqttlink.Options) (drivertest.Board, error) {
		return esprfidsim.New(esprfidsim.Options{Broker: o, Topic: "door", Pulse: pulse, Old: true})
	}}
}

func all() map[string]firmware {
	firmwares := withRelock()
	firmwares["esp-rfid 1.3"] = oldESPRFID()
	firmwares["esp-rfid"] = firmware{esprfid.Driver(), "topic: door", func(o mqttlink.Options) (drivertest.Board, error) {
		return esprfidsim.New(esprfidsim.Options{Broker: o, Topic: "door", Pulse: pulse})
	}}
	return firmwares
}

// withRelock are those that can end an unlock. They also have a last will.
func withRelock() map[string]firmware {
	return map[string]firmware{
		"tasmota": {tasmota.Driver(), "topic: door", func(o mqttlink.Options) (drivertest.Board, error) {
			return tasmotasim.New(tasmotasim.Options{Broker: o, Topic: "door"})
		}},
		"esphome": {esphome.Driver(), "topic: door", func(o mqttlink.Options) (drivertest.Board, error) {
			return esphomesim.New(esphomesim.Options{Broker: o, Topic: "door"})
		}},
	}
}

// door is a driver and its device, both online.
type door struct {
	*drivertest.Watched
	board                  drivertest.Board
	cutPower, crashGateway func()
}

func (f firmware) start(t *testing.T, gateway, board mqttlink.Options) *door {
	t.Helper()
	d := &door{}
	var err error
	d.board, err = f.board(board)
	must.Do(t, err)
	d.cutPower = drivertest.PowerUp(t, d.board)
	rig := drivertest.NewRig(t)
	rig.MQTT = brokertest.NewLink(t, gateway)
	d.Watched = rig.Add(f.driver, f.settings)
	d.crashGateway = rig.Run()
	d.AwaitOnline()
	return d
}

func each(t *testing.T, firmwares map[string]firmware, test func(*testing.T, firmware, *brokertest.Broker)) {
	t.Parallel()
	for name, f := range firmwares {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) { test(t, f, b) })
		})
	}
}

func (d *door) awaitLocked(t *testing.T) {
	t.Helper()
	testenv.Eventually(t, "the lock to be released and then locked", func() bool {
		return len(d.board.Unlocks()) > 0 && !d.board.Powered(1)
	})
}

func TestACrashOfTheGatewayLeavesNoLockPowered(t *testing.T) {
	each(t, all(), func(t *testing.T, f firmware, b *brokertest.Broker) {
		d := f.start(t, b.Options, b.Options)
		must.Do(t, d.Unlock(1, pulse))
		testenv.Eventually(t, "the unlock", func() bool { return len(d.board.Unlocks()) > 0 })
		d.crashGateway()
		b.Stop(t)
		d.awaitLocked(t)
	})
}

func TestAnUnlockCanBeEndedEarly(t *testing.T) {
	each(t, withRelock(), func(t *testing.T, f firmware, b *brokertest.Broker) {
		d := f.start(t, b.Options, b.Options)
		must.Do(t, d.Unlock(1, time.Hour))
		if want := []sim.Unlock{{Output: 1, For: time.Hour}}; !d.board.Powered(1) || !slices.Equal(d.board.Unlocks(), want) {
			t.Fatalf("unlocks %v, want %v and a powered lock", d.board.Unlocks(), want)
		}
		must.Do(t, d.Device.(device.Relocker).Relock(t.Context(), 1))
		if d.board.Powered(1) {
			t.Error("the lock is still powered")
		}
	})
}

func TestALastWillTakesTheDeviceOfflineAndNoUnlockWaitsForIt(t *testing.T) {
	each(t, withRelock(), func(t *testing.T, f firmware, b *brokertest.Broker) {
		d := f.start(t, b.Options, b.Options)
		d.cutPower()
		d.AwaitOffline()
		if err := d.Unlock(1, time.Hour); !errors.Is(err, mqttpeer.ErrGone) {
			t.Errorf("got %v, want %v", err, mqttpeer.ErrGone)
		}
		drivertest.PowerUp(t, d.board)
		d.AwaitOnline()
		must.Do(t, d.Unlock(1, pulse))
		if got, want := d.board.Unlocks(), []sim.Unlock{{Output: 1, For: pulse}}; !slices.Equal(got, want) {
			t.Errorf("unlocks %v, want %v", got, want)
		}
	})
}

func TestAnUnlockHeldUpBeyondTheBrokerIsUndoneAtOnce(t *testing.T) {
	each(t, withRelock(), func(t *testing.T, f firmware, b *brokertest.Broker) {
		wifi := brokertest.NewWire(t, b.Options)
		d := f.start(t, b.Options, wifi.Options)
		resume := wifi.Stall()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := d.Device.(device.Unlocker).Unlock(ctx, 1, time.Hour); !errors.Is(err, mqttpeer.ErrNoAnswer) {
			t.Fatalf("got %v, want %v", err, mqttpeer.ErrNoAnswer)
		}
		resume()
		d.awaitLocked(t)
	})
}

func TestACardHeldUpOnItsWayOpensNothing(t *testing.T) {
	t.Parallel()
	// All the cards wait together, because the delay has to be real.
	type heldUp struct {
		*door
		read mqttlink.Message
	}
	brokertest.EachKind(t, func(t *testing.T, start brokertest.Starter) {
		var cards []heldUp
		for _, f := range withRelock() {
			b := start(t)
			d := f.start(t, b.Options, b.Options)
			d.AwaitInput(1, false) // which comes with the device's clock
			cards = append(cards, heldUp{door: d})
		}
		await(t, 1100*time.Millisecond)
		for i := range cards {
			var err error
			cards[i].read, err = cards[i].board.Read(ann)
			must.Do(t, err)
		}
		await(t, 7*time.Second)
		for _, c := range cards {
			must.Do(t, c.board.Send(c.read))
			c.AwaitFault(device.FaultStale)
			must.Do(t, c.board.Tap(ben))
			c.ExpectReads(ben)
		}
	})
}

// await lets the simulated devices' clocks advance.
func await(t *testing.T, d time.Duration) {
	t.Helper()
	start := time.Now()
	testenv.Eventually(t, "the devices' clocks to advance", func() bool { return time.Since(start) > d })
}

func TestAHugeMessageIsNoise(t *testing.T) {
	each(t, map[string]firmware{"esp-rfid": oldESPRFID()}, func(t *testing.T, f firmware, b *brokertest.Broker) {
		d := f.start(t, b.Options, b.Options)
		brokertest.SayAnySize(t, b.Options, "door/send", strings.Repeat(" ", mqttlink.MaxPayload)+`{"type":"access","uid":"ba839d17"}`)
		d.AwaitFault(device.FaultNoise)
		must.Do(t, d.board.Tap(ben))
		d.ExpectReads(ben)
	})
}

func TestADeviceWorksWithinTheTopicsOfItsPassword(t *testing.T) {
	t.Parallel()
	for name, f := range all() {
		t.Run(name, func(t *testing.T) {
			settings, err := drivertest.Configure(f.driver, f.settings)
			must.Do(t, err)
			b, err := broker.Start(t.Context(), broker.Options{
				Listen:  "127.0.0.1:0",
				Devices: []broker.Device{{Name: "Gym door", Password: "secret", Topics: *settings.Describe().Topics}},
			})
			must.Do(t, err)
			t.Cleanup(b.Close)
			d := f.start(t, b.Link(), mqttlink.Options{Broker: "tcp://" + b.Addr(), Username: "Gym door", Password: "secret"})
			must.Do(t, d.board.Tap(ann))
			d.ExpectReads(ann)
			d.board.SetInput(1, true)
			d.AwaitInput(1, true)
			must.Do(t, d.Unlock(1, pulse))
			d.awaitLocked(t)
		})
	}
}
