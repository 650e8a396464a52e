package drivertest

import (
	"context"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// Board is a simulator of third-party MQTT firmware.
type Board interface {
	Run(context.Context)
	Connected() bool
	SetDeaf(bool)
	Send(mqttlink.Message) error
	Read(decision.Badge) (mqttlink.Message, error)
	Tap(decision.Badge) error
	SetInput(number int, active bool)
	Unlocks() []sim.Unlock
	Powered(output int) bool
}

// PowerUp runs a board until cut is called or the test ends, and waits for it
// to connect.
func PowerUp(t testing.TB, board Board) (cut func()) {
	t.Helper()
	cut = brokertest.Go(t, board.Run)
	testenv.Eventually(t, "the simulated device to connect", board.Connected)
	return cut
}

// OnBoard runs a board whose reader takes the two badges. zero is a badge of
// their format whose id is all zeros.
func OnBoard(t *testing.T, broker mqttlink.Options, board Board, settings string, first, second, zero decision.Badge) Simulated {
	t.Helper()
	PowerUp(t, board)
	read := func(badge decision.Badge) mqttlink.Message {
		m, err := board.Read(badge)
		must.Do(t, err)
		return m
	}
	return Simulated{
		Settings:  settings,
		Badges:    [2]decision.Badge{first, second},
		Tap:       board.Tap,
		TapZero:   func() { must.Do(t, board.Tap(zero)) },
		Unlocks:   board.Unlocks,
		SetInput:  board.SetInput,
		Connected: board.Connected,
		SetDeaf:   board.SetDeaf,
		Noise: func() {
			m := read(first)
			m.Payload = m.Payload[:len(m.Payload)/2]
			must.Do(t, board.Send(m))
		},
		RetainBadge: func(badge decision.Badge) {
			m := read(badge)
			brokertest.Retain(t, broker, m.Topic, string(m.Payload))
		},
	}
}

// Watch starts a driver on a broker, and returns once it hears topic: that is,
// once it has counted some noise sent there.
func (r *Rig) Watch(broker mqttlink.Options, d device.Driver, settings, topic string) (w *Watched, stop func()) {
	r.t.Helper()
	r.MQTT = brokertest.NewLink(r.t, broker)
	w = r.Add(d, settings)
	stop = r.Run()
	sender := brokertest.Connect(r.t, broker)
	defer sender.Stop()
	testenv.Eventually(r.t, "the driver to subscribe", func() bool {
		sender.Say(topic, "noise")
		return len(Reports[device.Fault](w)) > 0
	})
	return w, stop
}

// ExpectRefused requires that each of these settings is refused, with an error
// that holds the text beside it.
func ExpectRefused(t *testing.T, d device.Driver, errorBySettings map[string]string) {
	t.Helper()
	for settings, want := range errorBySettings {
		if _, err := Configure(d, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("{%s}: got error %v, want one with %q", settings, err, want)
		}
	}
}
