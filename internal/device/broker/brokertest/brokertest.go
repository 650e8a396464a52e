// Package brokertest runs a test on each kind of broker that a gateway meets,
// and gives it MQTT clients that record what happens to them.
package brokertest

import (
	"testing"

	"github.com/keyward-project/keyward/internal/device/broker"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/testenv"
)

// Broker is a broker that admits anyone, and keeps nothing across a restart.
type Broker struct {
	Options mqttlink.Options
	// Stop cuts every connection, and Start listens on the same port again.
	Stop, Start func(testing.TB)
}

// Each runs test twice in parallel: on Mosquitto, and on the embedded broker.
func Each(t *testing.T, test func(*testing.T, *Broker)) {
	t.Helper()
	EachKind(t, func(t *testing.T, start Starter) { test(t, start(t)) })
}

// Starter starts a broker that lasts as long as the test.
type Starter func(testing.TB) *Broker

// EachKind is [Each] for a test that starts its brokers itself.
func EachKind(t *testing.T, test func(*testing.T, Starter)) {
	t.Helper()
	for name, start := range map[string]Starter{"mosquitto": Mosquitto, "embedded": Embedded} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start)
		})
	}
}

// Mosquitto starts a Mosquitto that lasts as long as the test.
func Mosquitto(t testing.TB) *Broker {
	t.Helper()
	m := testenv.Mosquitto(t)
	return &Broker{Options: mqttlink.Options{Broker: m.URL}, Stop: m.Stop, Start: m.Start}
}

// Embedded starts an embedded broker that lasts as long as the test.
func Embedded(t testing.TB) *Broker {
	t.Helper()
	options := broker.Options{Listen: testenv.ReservedAddr(t), Dir: t.TempDir()}
	var running *broker.Broker
	b := &Broker{
		Start: func(t testing.TB) {
			t.Helper()
			var err error
			if running, err = broker.Start(t.Context(), options); err != nil {
				t.Fatal(err)
			}
		},
		Stop: func(testing.TB) {
			if running != nil {
				running.Close()
				running = nil
			}
		},
	}
	b.Start(t)
	t.Cleanup(func() { b.Stop(t) })
	b.Options.Broker = "tcp://" + running.Addr()
	return b
}
