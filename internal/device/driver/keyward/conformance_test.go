package keyward

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

const (
	cabinetSettings = "key_file: cabinet.key, format: h10301, slots: 40, outputs: 41, inputs: 2"

	first, second decision.Badge = "h10301:123:45678", "h10301:1:2"
)

func cabinetOptions() keywardsim.Options {
	return keywardsim.Options{Key: [keySize]byte{1, 2, 3}, Format: reader.H10301, Slots: 40, Outputs: 41, Inputs: 2}
}

// newCabinet returns a controller whose key is in dir.
func newCabinet(t *testing.T, dir string) *keywardsim.Controller {
	t.Helper()
	options := cabinetOptions()
	must.Do(t, keyfile.Write(filepath.Join(dir, "cabinet.key"), options.Key[:]))
	return keywardsim.New(options)
}

func simulated(t *testing.T, c *keywardsim.Controller) drivertest.Simulated {
	return drivertest.Simulated{
		Settings: cabinetSettings,
		Badges:   [2]decision.Badge{first, second},
		Tap:      c.Tap,
		TapZero:  func() { must.Do(t, c.Report(protocol.Badge{Bits: 26, Data: make([]byte, 4)})) },
		Press:    func(key byte) { must.Do(t, c.Type(string(key))) },
		Unlocks:  c.Unlocks,
		SetInput: c.SetInput,
		SetSlot:  func(s device.Slot) { must.Do(t, c.Set(s)) },
	}
}

func TestConformanceOverSerial(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{Driver: Driver(), Serial: func(t *testing.T, port *sim.Port, dir string) drivertest.Simulated {
		c := newCabinet(t, dir)
		c.AttachSerial(port)
		return simulated(t, c)
	}})
}

func TestConformanceOverMQTT(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{Driver: Driver(), MQTT: func(t *testing.T, broker mqttlink.Options, dir string) drivertest.Simulated {
		c := newCabinet(t, dir)
		link := brokertest.NewLink(t, broker)
		c.AttachMQTT(link, "office")
		powerOff := brokertest.Go(t, link.Run)

		s := simulated(t, c)
		s.Settings += ", topic: office"
		s.Noise = func() { brokertest.Connect(t, broker).Say("office/report", "noise") }
		s.SetDeaf = func(deaf bool) {
			if deaf {
				powerOff()
			} else {
				powerOff = brokertest.Go(t, link.Run)
			}
		}
		s.RetainBadge = func(badge decision.Badge) {
			brokertest.Retain(t, broker, "office/report", string(recordTap(t, badge)))
		}
		return s
	}})
}

// recordTap returns a true report of a badge, from an earlier session.
func recordTap(t *testing.T, badge decision.Badge) (packet []byte) {
	options := cabinetOptions()
	g, c := protocol.NewGateway(options.Key), keywardsim.New(options)
	c.Attach(func(p []byte) { packet = p })
	c.Hear(g.Call())
	accept, err := g.Open(0, packet)
	must.Do(t, err)
	c.Hear(accept.Reply)
	must.Do(t, c.Tap(badge))
	return packet
}

func TestAnAdapterThatEchoesDoesNoHarm(t *testing.T) {
	t.Parallel()
	rig, port := drivertest.NewRig(t), drivertest.NewPort(t)
	port.SetWiring(sim.Wiring{Echo: true})
	c := newCabinet(t, rig.Dir)
	c.AttachSerial(port)
	w := rig.AddOn(port, Driver(), cabinetSettings)
	rig.Run()
	w.AwaitOnline()
	must.Do(t, w.Unlock(1, unlockFor))
	must.Do(t, c.Tap(first))
	w.ExpectReads(first)
	expect(t, "unlocks", c.Unlocks(), sim.Unlock{Output: 1, For: unlockFor})
}

func TestSettingsThatAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"key_file: k":                            "port: is missing",
		"key_file: k, port: p, topic: t":         "not both",
		"key_file: k, topic: doors/#":            "topic:",
		"key_file: k, port: p, baud: 1":          "baud:",
		"port: p":                                "key_file: is missing",
		"key_file: k, port: p, slots: 256":       "slots: 256",
		"key_file: k, port: p, inputs: -1":       "inputs:",
		"key_file: k, port: p, format: magnetic": "not a badge format",
	} {
		if _, err := drivertest.Configure(Driver(), settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}

func TestAMissingKeyFileIsNamed(t *testing.T) {
	s, err := drivertest.Configure(Driver(), "key_file: lost.key, port: p")
	must.Do(t, err)
	if _, err := s.Start(device.Env{Dir: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "lost.key") {
		t.Errorf("got %v", err)
	}
}
