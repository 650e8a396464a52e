// Package drivertest is the conformance test that every driver passes, and the
// rig on which drivers' own tests run.
//
// [Run] starts the production driver against its simulator, through a real
// pty, TCP connection or broker, or on a fake of the kernel's device. The driver's [device.Description] decides what
// is tested, and so which parts of [Simulated] must be filled in.
package drivertest

import (
	"sync"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// Subject is a driver, and how to make a device for it. Set one of Serial, MQTT
// and Local. Each case of the test gets a fresh device, which must stop when t ends.
// dir is where the files named in its settings belong.
type Subject struct {
	Driver device.Driver
	Serial func(t *testing.T, port *sim.Port, dir string) Simulated
	MQTT   func(t *testing.T, broker mqttlink.Options, dir string) Simulated
	// Local is for a part of the gateway's own machine. It returns the driver too,
	// since that stands on the simulated device.
	Local func(t *testing.T) (device.Driver, Simulated)
	// Unconfirmed says that the device never answers a command, so that the
	// driver cannot tell when it has missed one.
	Unconfirmed bool
}

// Simulated lets the test operate a simulated device. Its inputs start inactive, and its slots shut.
type Simulated struct {
	// Settings are as for [Configure], without the port.
	Settings string

	// Badges are two cards that the device can read, and Tap presents one. A
	// device that queues cards while it is not polled should do so here too.
	Badges [2]decision.Badge
	Tap    func(decision.Badge) error
	// TapZero presents a card whose id is all zeros.
	TapZero func()
	// Press types one key.
	Press func(key byte)

	Unlocks  func() []sim.Unlock
	SetInput func(number int, active bool)
	SetSlot  func(device.Slot)
	// Momentary is an input that reports only presses, or 0. It is left to the
	// driver's own tests.
	Momentary int

	// Noise sends something that is no message. On a serial port it is optional.
	Noise func()

	// SetPlugged removes a local device, or brings it back.
	SetPlugged func(bool)

	// The rest is for MQTT only.

	// Connected reports whether the device is connected and subscribed.
	Connected func() bool
	// SetDeaf makes a device with outputs ignore commands, or stop ignoring them.
	SetDeaf func(bool)
	// RetainBadge leaves a read of the badge as a retained message, and waits
	// until the broker has it (see [brokertest.Retain]).
	RetainBadge func(decision.Badge)
}

// bench is one driver wired to one simulated device.
type bench struct {
	Simulated
	*Watched
	t   *testing.T
	rig *Rig
	// One of port and broker is set, unless the device is local.
	port   *sim.Port
	broker *brokertest.Broker
}

type testCase struct {
	name    string
	applies bool
	// tcp puts a serial device behind a serial-to-Ethernet adapter.
	tcp bool
	// missing has a local device unplugged before its driver starts.
	missing bool
	run     func(*bench)
}

func (s Subject) cases(d device.Description) []testCase {
	serial := s.Serial != nil
	unlocks := outputs(d) > 0
	return []testCase{
		{name: "it does all that it describes", applies: true, run: (*bench).works},
		{name: "behind a serial-to-Ethernet adapter", applies: serial, tcp: true, run: (*bench).survivesOutage},
		{name: "frames arrive a byte at a time", applies: serial, run: wired(sim.Wiring{Split: true})},
		{name: "the adapter echoes", applies: serial && d.Address != nil, run: wired(sim.Wiring{Echo: true})},
		{name: "a held card is one read", applies: d.Badges && d.RepeatGap > 0, run: (*bench).heldCard},
		{name: "noise and zero ids are counted and not read", applies: true, run: (*bench).noise},
		{name: "a cancelled or impossible unlock opens nothing", applies: unlocks, run: (*bench).refusesUnlocks},
		{name: "an unanswered unlock fails and is not sent later", applies: unlocks && !s.Unconfirmed, run: (*bench).unanswered},
		{name: "the link is missing at the start", applies: true, missing: true, run: (*bench).missingAtStart},
		{name: "nothing queued during an outage happens after it", applies: true, run: (*bench).survivesOutage},
		{name: "a retained badge is not read", applies: s.MQTT != nil && d.Badges, run: (*bench).retained},
	}
}

// Run runs the conformance test, for an MQTT device on each kind of broker.
func Run(t *testing.T, s Subject) {
	t.Helper()
	if s.MQTT == nil {
		s.run(t, nil)
		return
	}
	brokertest.EachKind(t, s.run)
}

func (s Subject) run(t *testing.T, start brokertest.Starter) {
	described := s.newBench(t, testCase{}, start).Description
	var all sync.WaitGroup
	for _, c := range s.cases(described) {
		run := func(t *testing.T) { c.run(s.newBench(t, c, start)) }
		switch {
		case !c.applies:
		case s.MQTT == nil:
			// These only wait, and t.Parallel would run just one for each core.
			all.Go(func() { t.Run(c.name, run) })
		default:
			t.Run(c.name, func(t *testing.T) {
				t.Parallel()
				run(t)
			})
		}
	}
	all.Wait()
}

// newBench wires everything up, but does not run the link.
func (s Subject) newBench(t *testing.T, c testCase, start brokertest.Starter) *bench {
	t.Helper()
	b := &bench{t: t, rig: NewRig(t)}
	if s.Local != nil {
		s.Driver, b.Simulated = s.Local(t)
		b.SetPlugged(!c.missing)
		b.SetDeaf = func(deaf bool) { b.SetPlugged(!deaf) }
		b.Watched = b.rig.Add(s.Driver, b.Settings)
		// It runs from the start, also if the rig never does.
		t.Cleanup(func() { must.Do(t, b.Device.Close()) })
		return b
	}
	if s.MQTT != nil {
		b.broker = start(t)
		b.rig.MQTT = brokertest.NewLink(t, b.broker.Options)
		b.Simulated = s.MQTT(t, b.broker.Options, b.rig.Dir)
		b.awaitConnected()
		b.Watched = b.rig.Add(s.Driver, b.Settings)
		return b
	}
	if c.tcp {
		b.port = NewAdapter(t)
	} else {
		b.port = NewPort(t)
	}
	b.Simulated = s.Serial(t, b.port, b.rig.Dir)
	b.Watched = b.rig.AddOn(b.port, s.Driver, b.Settings)
	if b.Noise == nil {
		b.Noise = b.port.Noise
	}
	b.SetDeaf = func(deaf bool) { b.port.SetWiring(sim.Wiring{Cut: deaf}) }
	return b
}

func (b *bench) start() {
	b.rig.Run()
	b.AwaitOnline()
}

func (b *bench) awaitConnected() {
	if b.Connected != nil {
		testenv.Eventually(b.t, "the simulated device to connect", b.Connected)
	}
}

func (b *bench) cutLink() {
	switch {
	case b.port != nil:
		must.Do(b.t, b.port.Unplug())
	case b.broker != nil:
		b.broker.Stop(b.t)
	default:
		b.SetPlugged(false)
	}
}

func (b *bench) restoreLink() {
	switch {
	case b.port != nil:
		must.Do(b.t, b.port.Replug())
	case b.broker != nil:
		b.broker.Start(b.t)
		b.awaitConnected()
	default:
		b.SetPlugged(true)
	}
	b.AwaitOnline()
}

// outputs is the highest number that Unlock takes.
func outputs(d device.Description) int { return max(d.Outputs, d.Slots) }
