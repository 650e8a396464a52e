package serialbus

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	reopenEvery = 500 * time.Millisecond
	// leaveWithin is the time that each station gets at shutdown.
	leaveWithin = time.Second
	// maxCommandRun is how many commands may overtake a poll that is due.
	maxCommandRun = 8
)

// Bus is one port and the stations on it.
type Bus struct {
	line     Line
	open     func(context.Context, Line) (wire, error)
	stations []Station
	turns    schedule
	commands chan command
	woken    chan struct{}

	// mu guards the fields below.
	mu sync.Mutex
	// down is why the port is closed, and nil while it is open.
	down error
	// lost is closed when the port is.
	lost chan struct{}
}

type command struct {
	run  func(*Conn) error
	done chan error
}

func newBus(line Line) *Bus {
	return &Bus{
		line:     line,
		open:     openWire,
		commands: make(chan command),
		woken:    make(chan struct{}, 1),
		down:     fmt.Errorf("%s is not open yet", line.Port),
	}
}

// Attach adds a station. Call it before [Ports.Run].
func (b *Bus) Attach(s Station) {
	b.stations = append(b.stations, s)
	if p, ok := s.(Poller); ok {
		b.turns.add(p)
	}
}

// Do runs f on the bus's goroutine as soon as the exchange in progress ends,
// and returns its error. It fails at once while the port is closed. When Do
// returns, f has either finished or will never run.
//
// f should pass ctx to the connection, which sends nothing once ctx has ended.
// A station's own methods must not call Do.
func (b *Bus) Do(ctx context.Context, f func(*Conn) error) error {
	lost, err := b.state()
	if err != nil {
		return err
	}
	cmd := command{run: f, done: make(chan error, 1)}
	select {
	case b.commands <- cmd:
		return <-cmd.done
	case <-lost:
		return fmt.Errorf("%s closed before the command could be sent", b.line.Port)
	case <-ctx.Done():
		return fmt.Errorf("waiting for %s: %w", b.line.Port, context.Cause(ctx))
	}
}

// Retract is [Conn.Retract] for a command that was sent, but that nothing has
// confirmed since. It works even if ctx has ended.
func (b *Bus) Retract(ctx context.Context) {
	// Do fails only if the port is closed, and then nothing is left to drop.
	_ = b.Do(context.WithoutCancel(ctx), func(c *Conn) error {
		c.Retract()
		return nil
	})
}

// Wake makes p's next turn due now. It may be called from any goroutine.
func (b *Bus) Wake(p Poller) {
	b.turns.wake(p)
	select {
	case b.woken <- struct{}{}:
	default:
	}
}

func (b *Bus) state() (lost <-chan struct{}, down error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.lost, b.down
}

// setState records why the port is closed, or nil once it is open, and reports whether
// that is a change.
func (b *Bus) setState(down error) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	old := b.down
	b.down = down
	switch {
	case down == nil:
		b.lost = make(chan struct{})
	case old == nil:
		close(b.lost)
	default:
		return old.Error() != down.Error()
	}
	return true
}

// run keeps the port open until ctx ends.
func (b *Bus) run(ctx context.Context) {
	for ctx.Err() == nil {
		if cause := b.session(ctx); b.setState(cause) && ctx.Err() == nil {
			for _, s := range b.stations {
				s.Down(cause)
			}
		}
		select {
		case <-ctx.Done():
		case <-time.After(reopenEvery):
		}
	}
}

// session opens the port, serves it, and returns why it is closed again.
func (b *Bus) session(ctx context.Context) error {
	w, err := b.open(ctx, b.line)
	if err != nil {
		return err
	}
	c, err := newConn(ctx, b.line, w)
	if err != nil {
		return err
	}
	defer c.Close()
	c.unasked = b.hear
	b.turns.reset()
	b.setState(nil)
	for _, s := range b.stations {
		s.Up()
	}
	for c.err == nil && ctx.Err() == nil {
		b.serve(ctx, c)
	}
	if c.err != nil {
		return c.err
	}
	b.leave(ctx, c)
	return fmt.Errorf("%s is closed: the gateway is stopping", b.line.Port)
}

// serve runs the waiting commands, then waits for one more thing to do.
func (b *Bus) serve(ctx context.Context, c *Conn) {
	b.runWaiting(c)
	turn, wait := b.turns.next()
	if turn != nil && wait <= 0 {
		b.turns.take(ctx, c, turn)
		c.handOver(ctx)
		return
	}
	var due <-chan time.Time
	if turn != nil {
		due = c.after(wait)
	}
	select {
	case cmd := <-b.commands:
		cmd.execute(c)
	case in := <-c.incoming:
		if c.accept(in) {
			b.hear(ctx, c, in.data)
		}
	case <-due:
	case <-b.woken:
	case <-ctx.Done():
	}
}

func (b *Bus) runWaiting(c *Conn) {
	for range maxCommandRun {
		select {
		case cmd := <-b.commands:
			cmd.execute(c)
		default:
			return
		}
	}
}

func (cmd command) execute(c *Conn) {
	err := cmd.run(c)
	if err != nil {
		c.Retract()
	}
	cmd.done <- err
}

func (b *Bus) hear(ctx context.Context, c *Conn, p []byte) {
	for _, s := range b.stations {
		if l, ok := s.(Listener); ok {
			l.Hear(ctx, c, p)
		}
	}
}

func (b *Bus) leave(ctx context.Context, c *Conn) {
	for _, s := range b.stations {
		if l, ok := s.(Leaver); ok {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveWithin)
			l.Leave(ctx, c)
			cancel()
		}
	}
}
