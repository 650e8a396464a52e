// Package mqttlink connects the gateway's MQTT devices to a broker.
//
// Each device has a connection of its own, so that one which floods its topic,
// sends a huge message or is refused by the broker delays no other. Sessions
// are clean and everything travels at QoS 0: a message is sent now or never,
// and nothing is queued or sent again after a reconnect. A broker that is away,
// at the start or later, is tried until it answers.
package mqttlink

import (
	"context"
	"net/url"
	"sync"
)

// MaxPayload is the size in bytes of the largest message that is passed on.
const MaxPayload = 8 << 10

// Message is one MQTT message.
type Message struct {
	Topic   string
	Payload []byte
	// Retained marks a message that the broker kept from an earlier time. It never
	// describes something that has just happened.
	Retained bool
}

// Client is what one device wants from the link. Its functions may be nil.
// They are called in order from one goroutine, and may publish but must not
// wait for an answer.
type Client struct {
	// Filters are subscribed to on every connection.
	Filters []string
	// Up is called once the broker has accepted the filters, before the first
	// message of that connection.
	Up func(ctx context.Context)
	// Down is called when the connection is lost, and for each failed attempt.
	Down func(cause error)
	// Receive is called with each message.
	Receive func(ctx context.Context, m Message)
	// Dropped is called with [ErrTooLarge] or [ErrFlood] for messages that
	// were not passed on.
	Dropped func(cause error)
	// Will is what the broker publishes when the connection ends.
	Will *Message
}

// Link is the way to one broker.
type Link struct {
	options Options
	broker  *url.URL
	stalls  stallDetector

	mu    sync.Mutex // guards conns
	conns []*Conn
}

// New returns a link that is not running yet. It does no I/O.
func New(o Options) (*Link, error) {
	broker, err := o.parse()
	if err != nil {
		return nil, err
	}
	return &Link{options: o, broker: broker}, nil
}

// Attach adds a device's connection. It must be called before [Link.Run].
func (l *Link) Attach(c Client) *Conn {
	l.mu.Lock()
	defer l.mu.Unlock()
	conn := &Conn{link: l, client: c.withDefaults()}
	l.conns = append(l.conns, conn)
	return conn
}

// Run keeps every connection up until ctx ends, and returns once no function
// of a [Client] is running.
func (l *Link) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { l.stalls.run(ctx) })
	l.mu.Lock()
	for _, conn := range l.conns {
		running.Go(func() { conn.run(ctx) })
	}
	l.mu.Unlock()
	<-ctx.Done()
	running.Wait()
}

func (c Client) withDefaults() Client {
	if c.Up == nil {
		c.Up = func(context.Context) {}
	}
	if c.Down == nil {
		c.Down = func(error) {}
	}
	if c.Receive == nil {
		c.Receive = func(context.Context, Message) {}
	}
	if c.Dropped == nil {
		c.Dropped = func(error) {}
	}
	return c
}
