package serialbus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"
)

// ErrNoReply means that an exchange timed out on a port that still works.
var ErrNoReply = errors.New("no reply")

const (
	readSize = 512
	// maxReply bounds the bytes whose wire time extends an exchange, so that
	// endless noise cannot hold the line.
	maxReply = 1500
)

// Conn is an open port. It is not safe for concurrent use: a station uses it
// only during the call that lent it.
type Conn struct {
	line     Line
	wire     wire
	incoming chan chunk
	timer    *time.Timer
	// unasked receives the bytes that belong to no exchange.
	unasked func(context.Context, *Conn, []byte)
	echo    echoFilter
	// busyUntil is when the line last carried a byte, or will have.
	busyUntil time.Time
	// err is the fault that ended the connection. Nothing is written after it.
	err error
}

// chunk is the result of one read.
type chunk struct {
	data []byte
	err  error
}

// Request is the first half of an exchange.
type Request struct {
	Frame []byte
	// Quiet is how long the line must have been idle before Frame is sent.
	Quiet time.Duration
	// Timeout is how long the device may take. The wire time of the request
	// and of the reply is added to it.
	Timeout time.Duration
	// Mirrored says that a true reply can begin with the bytes of Frame. It
	// is then told from an adapter's echo by what other exchanges have shown.
	Mirrored bool
}

// Open opens a line for the caller alone, as a probe or a pairing does; drivers
// use a [Bus]. It throws away what the port or the adapter had queued, because
// a card read while the link was down must open nothing.
func Open(ctx context.Context, line Line) (*Conn, error) {
	if err := line.Check(); err != nil {
		return nil, err
	}
	w, err := openWire(ctx, line)
	if err != nil {
		return nil, err
	}
	return newConn(ctx, line, w)
}

func newConn(ctx context.Context, line Line, w wire) (*Conn, error) {
	c := &Conn{
		line: line, wire: w, incoming: make(chan chunk, 16), timer: time.NewTimer(0),
		unasked: func(context.Context, *Conn, []byte) {},
	}
	go c.readLoop()
	if err := c.discardStale(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// discardStale discards input until the line has been quiet for a while. A held card
// never leaves it quiet, so there is a limit.
func (c *Conn) discardStale(ctx context.Context) error {
	quiet := c.wire.staleInputTime()
	for limit := time.Now().Add(4 * quiet); time.Now().Before(limit); {
		if p, err := c.Receive(ctx, quiet); p == nil {
			return err
		}
	}
	return nil
}

// readLoop turns blocking reads into something that a select can wait for.
func (c *Conn) readLoop() {
	defer close(c.incoming)
	buf := make([]byte, readSize)
	for {
		n, err := c.wire.Read(buf)
		if n > 0 {
			c.incoming <- chunk{data: bytes.Clone(buf[:n])}
		}
		if err != nil {
			c.incoming <- chunk{err: err}
			return
		}
	}
}

// Close closes a connection from [Open].
func (c *Conn) Close() {
	if c.err == nil {
		c.err = fmt.Errorf("%s is closed", c.line.Port)
	}
	_ = c.wire.Close() // Nothing can be done about it, and the port may be gone.
	for open := true; open; {
		_, open = <-c.incoming
	}
}

// Line returns the port and its speed.
func (c *Conn) Line() Line { return c.line }

// Send writes a frame without waiting for a reply, unless ctx has ended. An
// adapter's echo of it is not removed.
func (c *Conn) Send(ctx context.Context, frame []byte) error {
	if c.err != nil {
		return c.err
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	// A deadline can pass a moment before its timer fires.
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		return context.DeadlineExceeded
	}
	if err := c.wire.send(frame); err != nil {
		return c.fail(err)
	}
	c.busyUntil = time.Now().Add(c.line.WireTime(len(frame)))
	return nil
}

// Retract drops whatever was sent but is still stuck on this side of a network,
// so that it cannot arrive late. That costs the connection, if there was any.
// [Bus.Do] calls it after a command that failed.
func (c *Conn) Retract() {
	if c.err == nil && c.wire.stalled() {
		_ = c.fail(errStalled)
		_ = c.wire.Close()
	}
}

// Receive returns the next bytes to arrive, or nil if none do within d.
func (c *Conn) Receive(ctx context.Context, d time.Duration) ([]byte, error) {
	if c.err != nil {
		return nil, c.err
	}
	var in chunk
	select {
	case in = <-c.incoming:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-c.after(d):
		// On a busy machine the reply and the timer can be ready together.
		if len(c.incoming) == 0 {
			return nil, nil
		}
		in = <-c.incoming
	}
	c.accept(in)
	return in.data, c.err
}

// Exchange sends a request, and passes what comes back to take, cut anywhere and
// without the adapter's echo, until take returns true. take must not keep p.
// Bytes from before the request go to the listeners instead.
func (c *Conn) Exchange(ctx context.Context, r Request, take func(p []byte) (done bool)) error {
	if err := c.AwaitQuiet(ctx, r.Quiet); err != nil {
		return err
	}
	if err := c.Send(ctx, r.Frame); err != nil {
		return err
	}
	c.echo.expect(r)
	deadline := c.busyUntil.Add(r.Timeout)
	for received := 0; received < maxReply; {
		p, err := c.Receive(ctx, time.Until(deadline.Add(c.line.WireTime(received))))
		if err != nil {
			return err
		}
		received += len(p)
		timedOut := p == nil
		if timedOut {
			p = c.echo.release()
		} else {
			p = c.echo.filter(p)
		}
		if len(p) > 0 && take(p) {
			c.echo.answered()
			return nil
		}
		if timedOut {
			break
		}
	}
	return ErrNoReply
}

// AwaitQuiet waits until the line has been idle for d, and passes what arrives
// meanwhile to the listeners. On a line that never rests it gives up waiting.
func (c *Conn) AwaitQuiet(ctx context.Context, d time.Duration) error {
	c.handOver(ctx)
	if d <= 0 {
		return c.err
	}
	limit := time.Now().Add(max(time.Until(c.busyUntil), 0) + 10*d)
	for time.Since(c.busyUntil) < d && time.Now().Before(limit) {
		p, err := c.Receive(ctx, time.Until(c.busyUntil.Add(d)))
		if p == nil {
			return err
		}
		c.unasked(ctx, c, p)
	}
	return c.err
}

// handOver passes the bytes that have already arrived to the listeners.
func (c *Conn) handOver(ctx context.Context) {
	for range len(c.incoming) {
		if in := <-c.incoming; c.accept(in) {
			c.unasked(ctx, c, in.data)
		}
	}
}

// accept notes the result of a read, and reports whether it holds data.
func (c *Conn) accept(in chunk) bool {
	if in.err != nil {
		_ = c.fail(in.err)
	}
	c.busyUntil = time.Now()
	return c.err == nil
}

func (c *Conn) fail(err error) error {
	if c.err == nil {
		c.err = c.wire.explain(err)
	}
	return c.err
}

func (c *Conn) after(d time.Duration) <-chan time.Time {
	c.timer.Reset(d)
	return c.timer.C
}
