// Package serialdev holds what the drivers of plain serial devices share: the
// settings of a polled board, the judging of whether it is online, and the
// counting of what cannot be read.
package serialdev

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	// offlineAfter is how many unanswered requests in a row make a board offline.
	offlineAfter = 3
	// DefaultTimeout leaves room for a USB or Ethernet adapter's own delay.
	DefaultTimeout = 250 * time.Millisecond
)

// Polling are the settings of every board that is polled at an address.
type Polling struct {
	serialbus.Line `yaml:",inline"`
	Address        int `yaml:"address"`
	// Poll is the time between two readings of the board's state.
	Poll time.Duration `yaml:"poll"`
	// Timeout is how long the board may take to answer.
	Timeout time.Duration `yaml:"timeout"`
}

// Check reports the first invalid setting, given the range of addresses.
func (p Polling) Check(lowest, highest int) error {
	return FirstError(
		p.Line.Check(),
		Between("address", p.Address, lowest, highest),
		Between("poll", p.Poll, 10*time.Millisecond, 2*time.Second),
		Between("timeout", p.Timeout, 10*time.Millisecond, 2*time.Second),
	)
}

// Between checks that a setting is within its range.
func Between[T int | time.Duration](key string, value, lowest, highest T) error {
	if value < lowest || value > highest {
		return yamlfile.KeyErrorf(key, "must be from %v to %v, not %v", lowest, highest, value)
	}
	return nil
}

// FirstError returns the first of errs that is not nil.
func FirstError(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

// Decode passes each message that p completes to handle, and counts the rest.
func Decode[M any](report *device.Reporter, d *framing.Decoder[M], p []byte, handle func(M)) {
	for m, err := range d.Decode(p) {
		switch {
		case err == nil:
			handle(m)
		case errors.Is(err, framing.ErrCheck):
			report.Fault(device.FaultCheck)
		default:
			report.Fault(device.FaultNoise)
		}
	}
}

// Board is a driver's side of a polled board. It is a [serialbus.Station], and
// like one it is used only on the bus's goroutine.
type Board struct {
	Polling
	Bus    *serialbus.Bus
	Report *device.Reporter

	online bool
	misses int
}

// NewBoard finds the board's bus. The caller attaches its own station.
func NewBoard(env device.Env, p Polling) (*Board, error) {
	bus, err := env.Serial.Bus(p.Line)
	if err != nil {
		return nil, err
	}
	return &Board{Polling: p, Bus: bus, Report: env.Report}, nil
}

// Up leaves the board offline until it answers.
func (b *Board) Up() { b.misses = 0 }

// Down reports the board offline.
func (b *Board) Down(cause error) {
	b.online = false
	b.Report.Offline(cause)
}

// Answered reports the board online. Call it before reporting the board's state.
func (b *Board) Answered() {
	b.online = true
	b.Report.Online()
}

// Online reports whether the board has been answering.
func (b *Board) Online() bool { return b.online }

// Close does nothing: the bus runs all that the driver does.
func (*Board) Close() error { return nil }

// Ask sends a request, and passes each message that comes back to isReply until
// that has returned true. What arrives together with the reply is passed on too.
func Ask[M any](ctx context.Context, b *Board, c *serialbus.Conn, r serialbus.Request, d *framing.Decoder[M], isReply func(M) bool) error {
	answered := false
	err := c.Exchange(ctx, r, func(p []byte) bool {
		Decode(b.Report, d, p, func(m M) { answered = isReply(m) || answered })
		return answered
	})
	if !errors.Is(err, serialbus.ErrNoReply) {
		b.misses = 0
		return err
	}
	d.Reset()
	b.Report.Fault(device.FaultTimeout)
	err = fmt.Errorf("%w from address %d on %s at %d baud (check the board's power, address and settings, and try swapping A and B)",
		err, b.Address, b.Port, b.Baud)
	if b.misses++; b.misses >= offlineAfter {
		b.Down(err)
	}
	return err
}
