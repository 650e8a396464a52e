package mqttlink

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// The pause between attempts to connect doubles from firstPause to lastPause.
	firstPause = 100 * time.Millisecond
	lastPause  = time.Second
	// maxWait is the longest that a message may wait for its turn. Whoever
	// showed an older badge may have walked away.
	maxWait = 2 * time.Second
)

var (
	// ErrDown is the error of a message that was not sent for want of a broker.
	ErrDown = errors.New("no connection to the MQTT broker")
	// ErrTooLarge is a message above [MaxPayload].
	ErrTooLarge = errors.New("the message is too large")
	// ErrFlood is one or more messages that came faster than they were handled.
	ErrFlood = errors.New("messages come too fast")
)

// Conn is one device's connection. It is safe for concurrent use.
type Conn struct {
	link    *Link
	client  Client
	current atomic.Pointer[session]
}

// Publish writes a message to the broker now, or fails. Nil does not mean that
// the device has it: only the device's own answer shows that.
func (c *Conn) Publish(ctx context.Context, topic string, payload []byte) error {
	return c.Send(ctx, Message{Topic: topic, Payload: payload})
}

// Send is [Conn.Publish] for a message that may be retained, as a device's
// state is. A command must never be: it would run again on every reconnect.
func (c *Conn) Send(ctx context.Context, m Message) error {
	s := c.current.Load()
	if s == nil {
		return ErrDown
	}
	return s.send(ctx, m)
}

// Reset cuts the connection and makes a new one. Call it when a command goes
// unanswered: the command may be waiting in a stalled socket, and the cut
// discards it there.
func (c *Conn) Reset(cause error) {
	if s := c.current.Load(); s != nil {
		s.abort(cause)
	}
}

func (c *Conn) run(ctx context.Context) {
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		began := time.Now()
		err := c.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		c.client.Down(err)
		if time.Since(began) > lastPause {
			pause = firstPause
		}
		select {
		case <-time.After(max(pause, time.Until(c.link.stalls.check()))):
		case <-ctx.Done():
			return
		}
	}
}

// serve lasts for one connection, and returns why it ended. Messages that are
// still waiting then are dropped with it.
func (c *Conn) serve(ctx context.Context) error {
	s, err := c.link.open(ctx, c.client)
	if err != nil {
		return fmt.Errorf("MQTT broker %s: %w", c.link.broker, err)
	}
	defer s.close()
	c.current.Store(s)
	defer c.current.Store(nil)

	c.client.Up(ctx)
	for {
		select {
		case in := <-s.inbox:
			if in.at.Before(c.link.stalls.check()) {
				// Merely dropping it could lose a state. A new connection asks for those.
				s.abort(errStalled)
			}
			if s.ended() == nil {
				c.deliver(ctx, s, in)
			}
		case <-s.done:
			return s.ended()
		}
	}
}

func (c *Conn) deliver(ctx context.Context, s *session, in arrival) {
	if s.overflowed.Swap(false) {
		c.client.Dropped(ErrFlood)
	}
	switch {
	case in.tooLarge:
		c.client.Dropped(ErrTooLarge)
	case time.Since(in.at) > maxWait:
		c.client.Dropped(ErrFlood)
	default:
		c.client.Receive(ctx, in.Message)
	}
}
