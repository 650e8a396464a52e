// Package keywardsim simulates a cabinet or door controller that speaks
// Keyward's own protocol. It is also the model of what firmware has to do.
//
// Slots, outputs and inputs are numbered from 1, and a number that the
// controller does not have is ignored. Everything is safe for concurrent use.
package keywardsim

import (
	"context"
	"errors"
	"sync"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/reader"
)

// Options say how a controller is built.
type Options struct {
	Key [16]byte
	// Format is the kind of card that its reader reads.
	Format reader.Format
	// Every slot counts as an output, whatever Outputs says.
	Slots, Outputs, Inputs int
	// Without is the feedback that it lacks: signals, a display or slot lights.
	Without protocol.Features
}

// Controller is a simulated controller. Its slots start shut and empty, and its
// inputs inactive. It has no goroutine of its own.
type Controller struct {
	sim.UnlockLog

	options Options

	// mu guards the fields below, and is held from sealing a packet to sending it.
	mu       sync.Mutex
	send     func(packet []byte)
	slots    []protocol.Slot
	inputs   []bool
	tampered bool
	signals  []protocol.Signal
	memory
}

// memory is what a reboot clears.
type memory struct {
	end    *protocol.Device
	booted time.Time
	// poweredUntil is by output.
	poweredUntil map[int]time.Time
	lit          expiring[[]int]
	text         expiring[string]
}

type expiring[T any] struct {
	value T
	until time.Time
}

func (e expiring[T]) get() (value T) {
	if time.Now().Before(e.until) {
		return e.value
	}
	return value
}

// New returns a controller that is switched on, but not attached to a link.
func New(o Options) *Controller {
	o.Outputs = max(o.Outputs, o.Slots)
	c := &Controller{options: o, send: func([]byte) {}, inputs: make([]bool, o.Inputs)}
	for i := range o.Slots {
		c.slots = append(c.slots, protocol.Slot{Number: i + 1})
	}
	c.Reboot()
	return c
}

// Reboot locks every output and forgets the session. Keys stay where they are.
func (c *Controller) Reboot() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.memory = memory{end: protocol.NewDevice(c.options.Key), booted: time.Now(), poweredUntil: map[int]time.Time{}}
}

// Attach makes send the way to the gateway, whose packets go to
// [Controller.Hear]. send must not call the controller.
func (c *Controller) Attach(send func(packet []byte)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.send = send
}

// AttachSerial wires the controller to a port.
func (c *Controller) AttachSerial(port *sim.Port) {
	c.Attach(func(packet []byte) { port.Send(protocol.AppendFrame(nil, packet)) })
	var frames protocol.Deframer
	port.Attach(func(p []byte) {
		for packet, err := range frames.Feed(p) {
			if err == nil {
				c.Hear(packet)
			}
		}
	})
}

// AttachMQTT gives the controller a connection on a link, which the caller then runs.
func (c *Controller) AttachMQTT(link *mqttlink.Link, topic string) {
	conn := link.Attach(mqttlink.Client{
		Filters: []string{topic + "/command"},
		Receive: func(_ context.Context, m mqttlink.Message) { c.Hear(m.Payload) },
	})
	c.Attach(func(packet []byte) {
		// Without a broker the packet is lost, and the gateway asks again.
		_ = conn.Publish(context.Background(), topic+"/report", packet)
	})
}

// Connected reports whether the controller has a session.
func (c *Controller) Connected() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.end.Connected(time.Since(c.booted))
}

// Hear takes one packet from the gateway.
func (c *Controller) Hear(packet []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	received, err := c.end.Open(time.Since(c.booted), packet)
	switch {
	case errors.Is(err, protocol.ErrLate):
		c.reportState(protocol.Ack{Counter: received.Counter, Result: protocol.ResultLate})
	case err != nil:
	case received.Reply != nil:
		c.send(received.Reply)
	default:
		c.execute(received.Counter, received.Messages[0])
	}
}

// Report sends any messages, as faulty firmware might.
func (c *Controller) Report(messages ...protocol.Message) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.report(messages...)
}

func (c *Controller) report(messages ...protocol.Message) error {
	packets, err := c.end.Seal(time.Since(c.booted), messages...)
	for _, packet := range packets {
		c.send(packet)
	}
	return err
}

// reportState is report for changes of state. Without a session they are dropped, since the
// next session's Query asks for the whole state.
func (c *Controller) reportState(messages ...protocol.Message) { _ = c.report(messages...) }
