// Package gpiosim simulates a GPIO chip with relays, switches and a Wiegand reader.
// Like a Raspberry Pi's, it goes on driving an output that has been given back.
package gpiosim

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/device/gpioline"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/reader"
)

const (
	bitGap = 2 * time.Millisecond
	// frameGap is the least time between two frames.
	frameGap = 50 * time.Millisecond
)

var (
	errGone = errors.New("no such device")
	errBusy = errors.New("the lines are in use")
)

// Chip serves one request at a time. Its log has each output that left its starting level.
type Chip struct {
	sim.UnlockLog
	start time.Time

	mu        sync.Mutex // guards the fields below, and those of lines
	unplugged bool
	failures  int
	// high has the level of each line that something drives.
	high map[int]bool
	held *lines
}

// New returns a chip whose lines nothing drives.
func New() *Chip { return &Chip{start: time.Now(), high: map[int]bool{}} }

// Open is a [gpioline.Opener].
func (c *Chip) Open(r gpioline.Request) (gpioline.Lines, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.unplugged:
		return nil, errGone
	case c.held != nil:
		return nil, errBusy
	}
	for _, n := range r.Outputs {
		c.high[n] = r.StartHigh
	}
	c.held = &lines{chip: c, request: r}
	return c.held, nil
}

// SetPlugged removes the chip, or brings it back. Its outputs stay as they are.
func (c *Chip) SetPlugged(plugged bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.unplugged = !plugged; c.unplugged {
		c.held = nil
	}
}

// FailNextSet makes one switching of an output fail.
func (c *Chip) FailNextSet() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failures++
}

// High returns a line's level.
func (c *Chip) High(line int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.high[line]
}

// Drive holds an input at a level, against its pull.
func (c *Chip) Drive(line int, high bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.high[line] = high
}

// Send has the reader send a frame, from now or after the previous one. The bits with
// these indexes are lost, as when the kernel's queue overflows.
func (c *Chip) Send(frame reader.Bits, lost ...int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l := c.held
	if l == nil {
		return
	}
	l.last.At = max(time.Since(c.start), l.last.At+frameGap)
	for i := range frame.Count {
		bit := frame.Data[i/8] >> (7 - i%8) & 1
		l.last = gpioline.Edge{Line: l.request.Pulses[bit], At: l.last.At + bitGap, Sequence: l.last.Sequence + 1}
		if !slices.Contains(lost, i) {
			l.queue = append(l.queue, l.last)
		}
	}
}

type lines struct {
	chip    *Chip
	request gpioline.Request
	// queue includes the edges that have yet to happen.
	queue []gpioline.Edge
	last  gpioline.Edge
}

func (l *lines) Set(line int, high bool) error {
	c := l.chip
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.held != l:
		return errGone
	case c.failures > 0:
		c.failures--
		return errors.New("input/output error")
	case high != l.request.StartHigh:
		c.Record(sim.Unlock{Output: slices.Index(l.request.Outputs, line) + 1})
	}
	c.high[line] = high
	return nil
}

func (l *lines) Read() (gpioline.Reading, error) {
	c := l.chip
	c.mu.Lock()
	defer c.mu.Unlock()
	r := gpioline.Reading{Now: time.Since(c.start)}
	if c.held != l {
		return r, errGone
	}
	for _, n := range l.request.Inputs {
		high, driven := c.high[n]
		r.High = append(r.High, high || !driven && l.request.PullUp)
	}
	for len(l.queue) > 0 && l.queue[0].At <= r.Now {
		r.Edges, l.queue = append(r.Edges, l.queue[0]), l.queue[1:]
	}
	return r, nil
}

func (l *lines) Close() {
	l.chip.mu.Lock()
	defer l.chip.mu.Unlock()
	if l.chip.held == l {
		l.chip.held = nil
	}
}
