package keyward

import (
	"context"
	"errors"
	"sync"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// sender sends one packet now, or fails.
type sender func(ctx context.Context, packet []byte) error

// link carries a controller's packets. It calls the controller's up, down and
// receive as things happen, and its tick every [protocol.Interval].
type link interface {
	// do runs f as soon as the link is free to send.
	do(ctx context.Context, f func(sender) error) error
	close()
}

// serialLink is a station on a port of its own.
type serialLink struct {
	controller *controller
	bus        *serialbus.Bus
	frames     protocol.Deframer
}

func attachSerial(c *controller, bus *serialbus.Bus) *serialLink {
	l := &serialLink{controller: c, bus: bus}
	bus.Attach(l)
	return l
}

func framed(conn *serialbus.Conn) sender {
	return func(ctx context.Context, packet []byte) error {
		return conn.Send(ctx, protocol.AppendFrame(nil, packet))
	}
}

func (l *serialLink) Up() {
	l.frames = protocol.Deframer{}
	l.controller.up()
}

func (l *serialLink) Down(cause error) { l.controller.down(cause) }

func (l *serialLink) Poll(ctx context.Context, conn *serialbus.Conn) (time.Duration, error) {
	l.controller.tick(ctx, framed(conn))
	return protocol.Interval, nil
}

func (l *serialLink) Hear(ctx context.Context, conn *serialbus.Conn, p []byte) {
	for packet, err := range l.frames.Feed(p) {
		if err != nil {
			l.controller.report.Fault(faultOf(err))
			continue
		}
		l.controller.receive(ctx, framed(conn), packet)
	}
}

func (l *serialLink) do(ctx context.Context, f func(sender) error) error {
	return l.bus.Do(ctx, func(conn *serialbus.Conn) error { return f(framed(conn)) })
}

func (*serialLink) close() {}

// mqttLink is a connection to the broker, and the goroutine that ticks.
type mqttLink struct {
	controller *controller
	conn       *mqttlink.Conn
	connected  chan struct{}
	stop       context.CancelFunc
	ticking    sync.WaitGroup
}

func attachMQTT(c *controller, broker *mqttlink.Link) *mqttLink {
	ctx, stop := context.WithCancel(context.Background())
	l := &mqttLink{controller: c, connected: make(chan struct{}, 1), stop: stop}
	l.conn = broker.Attach(mqttlink.Client{
		Filters: []string{c.settings.reportTopic()},
		Up:      l.up, Down: c.down, Receive: l.receive, Dropped: l.dropped,
	})
	l.ticking.Go(func() { l.runTicker(ctx) })
	return l
}

func (l *mqttLink) up(context.Context) {
	l.controller.up()
	select {
	case l.connected <- struct{}{}:
	default:
	}
}

func (l *mqttLink) runTicker(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.connected:
		case <-time.After(protocol.Interval):
		}
		l.controller.tick(ctx, l.publish)
	}
}

func (l *mqttLink) receive(ctx context.Context, m mqttlink.Message) {
	if m.Retained {
		l.controller.report.Fault(device.FaultStale)
		return
	}
	l.controller.receive(ctx, l.publish, m.Payload)
}

func (l *mqttLink) dropped(cause error) {
	fault := device.FaultNoise
	if errors.Is(cause, mqttlink.ErrFlood) {
		fault = device.FaultFlood
	}
	l.controller.report.Fault(fault)
}

func (l *mqttLink) publish(ctx context.Context, packet []byte) error {
	return l.conn.Publish(ctx, l.controller.settings.commandTopic(), packet)
}

func (l *mqttLink) do(_ context.Context, f func(sender) error) error { return f(l.publish) }

func (l *mqttLink) close() {
	l.stop()
	l.ticking.Wait()
}
