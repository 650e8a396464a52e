package modbusrelay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/modbus"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

const (
	// RTU frames are told apart by a silence of 3.5 bytes, and at least 1.75 ms.
	quietBytes = 4
	minQuiet   = 1750 * time.Microsecond
	// writeAllowance is added to the timeout of a write, which is not repeated.
	writeAllowance = 500 * time.Millisecond
	// retryRefusedAfter spaces out the attempts to switch off a relay that the
	// board refuses.
	retryRefusedAfter = 5 * time.Second
)

var errRefused = errors.New("the board refused")

// board is a started relay board. Apart from Unlock and Relock, it runs on the
// bus's goroutine.
type board struct {
	*serialdev.Board
	log             *slog.Logger
	outputs, inputs int
	timesPulse      bool
	// offAt holds each relay that the driver has yet to switch off.
	offAt map[int]time.Time
}

// Up assumes that every relay is on, since a crash may have left any of them so.
func (b *board) Up() {
	b.Board.Up()
	if !b.timesPulse {
		for i := range b.outputs {
			b.offAt[i+1] = time.Now()
		}
	}
}

func (b *board) Poll(ctx context.Context, c *serialbus.Conn) (next time.Duration, err error) {
	if relay, wait := b.nextOff(); wait <= 0 && b.Online() {
		err = b.switchOff(ctx, c, relay)
	} else {
		err = b.read(ctx, c)
	}
	if !b.Online() {
		return b.Polling.Poll, err
	}
	_, next = b.nextOff()
	return next, err
}

// nextOff returns the relay to switch off first, and the time until then or
// until the next reading, whichever is less.
func (b *board) nextOff() (relay int, wait time.Duration) {
	wait = b.Polling.Poll
	for n, at := range b.offAt {
		if until := time.Until(at); until < wait {
			relay, wait = n, until
		}
	}
	return relay, wait
}

// Leave gives up at the first silence, since a dead board would hold up shutdown.
func (b *board) Leave(ctx context.Context, c *serialbus.Conn) {
	for relay := range b.offAt {
		if err := b.switchOff(ctx, c, relay); err != nil && !errors.Is(err, errRefused) {
			b.log.Warn("relays may have been left on", "error", err)
			return
		}
	}
}

// read also teaches the bus whether the adapter echoes, which a write cannot.
func (b *board) read(ctx context.Context, c *serialbus.Conn) error {
	r, what := modbus.Request{Function: modbus.ReadInputs, Channel: b.inputs}, "inputs"
	if b.inputs == 0 {
		r, what = modbus.Request{Function: modbus.ReadRelays, Channel: b.outputs}, "outputs"
	}
	bits, err := b.ask(ctx, c, r)
	if errors.Is(err, errRefused) {
		err = fmt.Errorf("reading %d %s: %w (set %s to the number that it has)", r.Channel, what, err, what)
		b.Down(err)
	}
	if err != nil {
		return err
	}
	b.Answered()
	for i := range b.inputs {
		b.Report.Input(i+1, bits>>i&1 == 1)
	}
	return nil
}

func (b *board) switchOff(ctx context.Context, c *serialbus.Conn, relay int) error {
	_, err := b.ask(ctx, c, modbus.Request{Function: modbus.WriteRelay, Channel: relay})
	if err == nil {
		delete(b.offAt, relay)
	} else if _, owed := b.offAt[relay]; owed && errors.Is(err, errRefused) {
		b.log.Warn("a relay cannot be switched off (set outputs to the number that the board has)", "relay", relay, "error", err)
		b.offAt[relay] = time.Now().Add(retryRefusedAfter)
	}
	return err
}

func (b *board) ask(ctx context.Context, c *serialbus.Conn, r modbus.Request) (bits uint64, err error) {
	r.Unit = b.Address
	request := serialbus.Request{Quiet: max(b.WireTime(quietBytes), minQuiet), Timeout: b.Timeout}
	if request.Frame, err = r.Encode(); err != nil {
		return 0, err
	}
	request.Mirrored = r.Function == modbus.WriteRelay
	if r.On {
		request.Timeout += writeAllowance
	}
	var reply modbus.Reply
	err = serialdev.Ask(ctx, b.Board, c, request, framing.NewDecoder(r.ParseReply), func(got modbus.Reply) bool {
		reply = got
		return true
	})
	if err == nil && reply.Exception != 0 {
		return 0, fmt.Errorf("%w: %v", errRefused, reply.Exception)
	}
	return reply.Bits, err
}

func (b *board) Unlock(ctx context.Context, relay int, d time.Duration) error {
	d = min(max(d, modbus.PulseStep), modbus.MaxPulse)
	on := modbus.Request{Function: modbus.WriteRelay, Channel: relay, On: true}
	return b.command(ctx, relay, func(c *serialbus.Conn) error {
		if b.timesPulse {
			on.Pulse = d
			_, err := b.ask(ctx, c, on)
			if err == nil {
				// A relock that failed earlier must not cut this pulse short.
				delete(b.offAt, relay)
			} else if errors.Is(err, errRefused) {
				return fmt.Errorf("pulsing relay %d: %w (only Waveshare boards time a pulse; for others set pulse: gateway)", relay, err)
			}
			return err
		}
		defer b.Bus.Wake(b)
		_, err := b.ask(ctx, c, on)
		if err == nil {
			b.offAt[relay] = time.Now().Add(d)
		} else if _, owed := b.offAt[relay]; !owed {
			// The relay may be on although the answer was lost.
			b.offAt[relay] = time.Now()
		}
		return err
	})
}

func (b *board) Relock(ctx context.Context, relay int) error {
	return b.command(ctx, relay, func(c *serialbus.Conn) error {
		// If this attempt fails, the polls keep trying.
		b.offAt[relay] = time.Now()
		return b.switchOff(ctx, c, relay)
	})
}

func (b *board) command(ctx context.Context, relay int, write func(*serialbus.Conn) error) error {
	if relay < 1 || relay > b.outputs {
		return fmt.Errorf("the board has %d outputs, and no output %d", b.outputs, relay)
	}
	return b.Bus.Do(ctx, func(c *serialbus.Conn) error {
		// A board that cannot be heard would open without anyone knowing.
		if !b.Online() {
			if err := b.read(ctx, c); err != nil {
				return err
			}
		}
		return write(c)
	})
}
