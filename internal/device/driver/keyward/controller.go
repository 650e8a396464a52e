package keyward

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
)

var (
	errSilent   = errors.New("the controller does not answer (check its power and connection, and its baud or topic; an Arduino needs bootloader: true)")
	errWrongKey = errors.New("the controller answers with another key (give it the key in key_file; if it had that, it may have been replaced)")
	errVersion  = errors.New("the controller speaks another version of the protocol (its firmware must offer version 1)")
)

// The silences that let a bootloader start the firmware. An Arduino Mega resets when
// its port is opened, and its bootloader then listens for a second. Once that has
// heard a byte, it stays until the line has been silent for about five.
const (
	silenceAfterOpening = 2 * time.Second
	silenceAfterSending = 8 * time.Second
)

// controller is a started device. It ignores errors from sending its own heartbeats
// and calls: the link reports its own faults, and the next tick tries again.
type controller struct {
	settings Settings
	key      [keySize]byte
	log      *slog.Logger
	report   *device.Reporter
	link     link
	started  time.Time

	// mu guards the fields below. It is held from sealing a packet to sending
	// it, because the device drops one that has been overtaken.
	mu sync.Mutex
	// end is nil while the link is down.
	end  *protocol.Gateway
	upAt time.Time
	// callFrom is the earliest time for a Call to a controller with a bootloader.
	callFrom time.Time
	session
}

// session is what the driver knows only until the next handshake.
type session struct {
	// hello is set while the controller is online.
	hello *protocol.Hello
	// awaited holds the commands that wait for an Ack, by counter.
	awaited map[uint32]chan<- protocol.Result
	// behind is set when a report was lost, so a Query is needed.
	behind bool
	// query is the counter of the Query that is still being answered.
	query *uint32
}

func newController(s Settings, env device.Env, key [keySize]byte) *controller {
	return &controller{settings: s, key: key, log: env.Log, report: env.Report, started: time.Now()}
}

// Close implements [device.Device].
func (c *controller) Close() error {
	c.link.close()
	return nil
}

func (c *controller) now() time.Duration { return time.Since(c.started) }

// up starts without a session, so that nothing from before the outage counts.
func (c *controller) up() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.end, c.upAt, c.session = protocol.NewGateway(c.key), time.Now(), session{}
	c.callFrom = c.upAt.Add(silenceAfterOpening)
}

func (c *controller) down(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.end = nil
	c.offline(cause)
}

func (c *controller) offline(cause error) {
	c.hello = nil
	c.report.Offline(cause)
}

// tick calls the controller, or keeps its session alive and its state known.
func (c *controller) tick(ctx context.Context, send sender) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.end == nil {
		return
	}
	var command protocol.Message = protocol.Heartbeat{}
	querying := c.behind && c.query == nil
	if querying {
		command = protocol.Query{}
	}
	packet, counter, err := c.end.Seal(c.now(), protocol.MaxLife, command)
	switch {
	case err != nil:
		if c.hello != nil || time.Since(c.upAt) >= protocol.Timeout {
			c.offline(errSilent)
		}
		if c.settings.Bootloader && time.Now().Before(c.callFrom) {
			return
		}
		packet = c.end.Call()
	case querying:
		c.behind, c.query = false, &counter
	}
	c.callFrom = time.Now().Add(silenceAfterSending)
	_ = send(ctx, packet)
}

func (c *controller) receive(ctx context.Context, send sender, packet []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.end == nil {
		return
	}
	received, err := c.end.Open(c.now(), packet)
	switch {
	case err != nil:
		c.dropped(err)
	case received.Reply != nil:
		// The reply holds the session's first Query, whose counter is 0.
		c.session = session{awaited: map[uint32]chan<- protocol.Result{}, query: new(uint32)}
		_ = send(ctx, received.Reply)
	default:
		c.behind = c.behind || received.Missed
		for _, m := range received.Messages {
			c.handle(m)
		}
	}
}

func (c *controller) dropped(err error) {
	if errors.Is(err, protocol.ErrEcho) {
		return
	}
	c.report.Fault(faultOf(err))
	switch {
	case c.hello != nil:
		// Anyone can send these packets, so they must not take a device offline.
	case errors.Is(err, protocol.ErrWrongKey):
		c.offline(errWrongKey)
		c.report.Alarm(errWrongKey.Error())
	case errors.Is(err, protocol.ErrVersion):
		c.offline(errVersion)
	}
}

func faultOf(err error) device.Fault {
	switch {
	case errors.Is(err, protocol.ErrChecksum), errors.Is(err, protocol.ErrForged), errors.Is(err, protocol.ErrWrongKey):
		return device.FaultCheck
	case errors.Is(err, protocol.ErrReplayed), errors.Is(err, protocol.ErrLate), errors.Is(err, protocol.ErrNoSession):
		return device.FaultStale
	default:
		return device.FaultNoise
	}
}
