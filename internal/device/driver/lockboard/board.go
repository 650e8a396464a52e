// Package lockboard drives the boards of compartment locks: the Kerong CU16
// and the 8A family. Each times its own pulse, and an unlock counts as done
// once a reading of the board shows the latch open.
package lockboard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

const (
	// latchEvery and latchReadings say how a released latch is watched.
	latchEvery    = 25 * time.Millisecond
	latchReadings = 40
	// quietBytes is the pause before a request, in which a board that has just
	// spoken lets go of the line.
	quietBytes = 2
)

// Settings are the keys of every lock board.
type Settings struct {
	serialdev.Polling `yaml:",inline"`
	// Slots is how many locks are wired, counted from the first.
	Slots int `yaml:"slots"`
	// CheckLatch is false for locks whose switch changes only when someone
	// pulls the door. Any answer from the board then confirms an unlock.
	CheckLatch bool `yaml:"check_latch"`
}

func defaults(baud, address, slots int) Settings {
	return Settings{
		Polling: serialdev.Polling{
			Line: serialbus.Line{Baud: baud}, Address: address,
			Poll: 200 * time.Millisecond, Timeout: serialdev.DefaultTimeout,
		},
		Slots: slots, CheckLatch: true,
	}
}

func (s *Settings) describe() device.Description {
	return device.Description{Outputs: s.Slots, Slots: s.Slots, Poll: s.Poll, Serial: &s.Line, Address: &s.Address}
}

// protocol is what differs between the boards. Its methods report the slots
// that they learn of through [board.sense].
type protocol interface {
	read(ctx context.Context, c *serialbus.Conn) error
	release(ctx context.Context, c *serialbus.Conn, slot int) error
	hear(p []byte)
}

// board is a started lock board. Apart from Unlock, it runs on the bus's goroutine.
type board struct {
	*serialdev.Board
	protocol   protocol
	slots      int
	checkLatch bool
	// opened has, for each slot, whether it was seen open since its last release.
	opened []bool
}

func start(env device.Env, s Settings, speak func(*board) protocol) (device.Device, error) {
	polled, err := serialdev.NewBoard(env, s.Polling)
	if err != nil {
		return nil, err
	}
	b := &board{Board: polled, slots: s.Slots, checkLatch: s.CheckLatch, opened: make([]bool, s.Slots)}
	b.protocol = speak(b)
	b.Bus.Attach(b)
	return b, nil
}

func (b *board) Poll(ctx context.Context, c *serialbus.Conn) (time.Duration, error) {
	return b.Polling.Poll, b.protocol.read(ctx, c)
}

func (b *board) Hear(_ context.Context, _ *serialbus.Conn, p []byte) { b.protocol.hear(p) }

func (b *board) request(frame []byte) serialbus.Request {
	return serialbus.Request{Frame: frame, Quiet: b.WireTime(quietBytes), Timeout: b.Timeout}
}

func (b *board) sense(slot device.Slot) {
	if slot.Number <= b.slots {
		b.opened[slot.Number-1] = b.opened[slot.Number-1] || slot.Open
		b.Report.Slot(slot)
	}
}

// Unlock sends the command once. It is never repeated, because the first may
// have worked and the door have been shut again.
func (b *board) Unlock(ctx context.Context, slot int, _ time.Duration) error {
	if slot < 1 || slot > b.slots {
		return fmt.Errorf("the board has locks 1 to %d, not %d", b.slots, slot)
	}
	err := b.Bus.Do(ctx, func(c *serialbus.Conn) error {
		// A board that cannot be heard would open without anyone knowing.
		if !b.Online() {
			if err := b.protocol.read(ctx, c); err != nil {
				return err
			}
		}
		b.opened[slot-1] = false
		return b.protocol.release(ctx, c, slot)
	})
	if err != nil {
		return err
	}
	if err := b.awaitLatch(ctx, slot); err != nil {
		b.Bus.Retract(ctx)
		return err
	}
	return nil
}

// awaitLatch leaves the line to other commands between its readings.
func (b *board) awaitLatch(ctx context.Context, slot int) error {
	for range latchReadings {
		select {
		case <-time.After(latchEvery):
		case <-ctx.Done():
			return fmt.Errorf("lock %d was not seen to open: %w", slot, context.Cause(ctx))
		}
		var opened, online bool
		err := b.Bus.Do(ctx, func(c *serialbus.Conn) error {
			err := b.protocol.read(ctx, c)
			opened, online = b.opened[slot-1] || err == nil && !b.checkLatch, b.Online()
			return err
		})
		switch {
		case opened:
			return nil
		case err != nil && (!online || !errors.Is(err, serialbus.ErrNoReply)):
			return fmt.Errorf("lock %d was not seen to open: %w", slot, err)
		}
	}
	return fmt.Errorf("lock %d stayed shut (look for a jammed door or a weak supply; "+
		"if the door does not spring open by itself, set check_latch: false)", slot)
}
