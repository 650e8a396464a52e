package serialbus

import (
	"context"
	"io"
	"sync"
	"testing"
	"time"
)

// fakeWire is a wire for tests under synctest, whose clock a real port would stop.
type fakeWire struct {
	// respond returns the pieces that come back for a frame.
	respond func(frame string) []string
	in      chan string
	closed  chan struct{}
	once    sync.Once

	mu    sync.Mutex // guards the fields below
	sent  []string
	stuck bool
}

func newFakeWire(respond func(string) []string) *fakeWire {
	return &fakeWire{respond: respond, in: make(chan string, 100), closed: make(chan struct{})}
}

func (w *fakeWire) Read(p []byte) (int, error) {
	select {
	case piece := <-w.in:
		return copy(p, piece), nil
	case <-w.closed:
		return 0, io.EOF
	}
}

func (w *fakeWire) Close() error {
	w.once.Do(func() { close(w.closed) })
	return nil
}

func (w *fakeWire) send(frame []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sent = append(w.sent, string(frame))
	for _, piece := range w.respond(string(frame)) {
		w.in <- piece
	}
	return nil
}

func (w *fakeWire) frames() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return append([]string(nil), w.sent...)
}

func (w *fakeWire) stalled() bool               { return w.stuck }
func (*fakeWire) staleInputTime() time.Duration { return 50 * time.Millisecond }
func (*fakeWire) explain(err error) error       { return err }

func fakeLine() Line { return Line{Port: "fake", Baud: 115200} }

// runBus serves stations on whatever open returns, until the test ends.
func runBus(t *testing.T, open func() (wire, error), stations ...Station) *Bus {
	b := newBus(fakeLine())
	b.open = func(context.Context, Line) (wire, error) { return open() }
	for _, s := range stations {
		b.Attach(s)
	}
	var running sync.WaitGroup
	running.Go(func() { b.run(t.Context()) })
	t.Cleanup(running.Wait)
	return b
}

// poller sends its name every 100 ms, and records what happens to it.
type poller struct {
	name string

	mu       sync.Mutex // guards the fields below
	answered []time.Time
	heard    string
	links    []string
}

func (p *poller) note(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
}

func (p *poller) Up()              { p.note(func() { p.links = append(p.links, "up") }) }
func (p *poller) Down(cause error) { p.note(func() { p.links = append(p.links, cause.Error()) }) }

func (p *poller) Hear(_ context.Context, _ *Conn, b []byte) { p.note(func() { p.heard += string(b) }) }

func (p *poller) Poll(ctx context.Context, c *Conn) (time.Duration, error) {
	err := c.Exchange(ctx, Request{Frame: []byte(p.name), Timeout: 200 * time.Millisecond}, func([]byte) bool { return true })
	if err == nil {
		p.note(func() { p.answered = append(p.answered, time.Now()) })
	}
	return 100 * time.Millisecond, err
}
