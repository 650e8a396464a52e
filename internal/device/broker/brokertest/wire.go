package brokertest

import (
	"context"
	"net"
	"strings"
	"sync"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

// Wire is a way to a broker that can stall without breaking, as Wi-Fi does.
type Wire struct {
	// Options lead through the wire.
	Options mqttlink.Options
	flowing sync.RWMutex
}

// NewWire returns a wire to a broker without TLS. It lasts as long as the test.
func NewWire(t testing.TB, broker mqttlink.Options) *Wire {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	w := &Wire{Options: broker}
	w.Options.Broker = "tcp://" + listener.Addr().String()
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go w.join(t.Context(), near, strings.TrimPrefix(broker.Broker, "tcp://"))
		}
	}()
	return w
}

// Stall holds all bytes back until resume is called.
func (w *Wire) Stall() (resume func()) {
	w.flowing.Lock()
	return w.flowing.Unlock
}

func (w *Wire) join(ctx context.Context, near net.Conn, addr string) {
	defer near.Close()
	if far, err := new(net.Dialer).DialContext(ctx, "tcp", addr); err == nil {
		go w.carry(far, near)
		w.carry(near, far)
	}
}

func (w *Wire) carry(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, 4<<10)
	for n, err := from.Read(buffer); err == nil; n, err = from.Read(buffer) {
		w.flowing.RLock()
		_, _ = to.Write(buffer[:n]) // the other direction notices a broken end
		w.flowing.RUnlock()
	}
}

// SayAnySize publishes a message that a link would refuse to send.
func SayAnySize(t testing.TB, o mqttlink.Options, topic, payload string) {
	t.Helper()
	client := paho.NewClient(paho.NewClientOptions().AddBroker(o.Broker).SetAutoReconnect(false))
	if token := client.Connect(); token.Wait() && token.Error() != nil {
		t.Fatal(token.Error())
	}
	t.Cleanup(func() { client.Disconnect(0) })
	client.Publish(topic, 0, false, payload).Wait()
}
