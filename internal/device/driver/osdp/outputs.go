package osdp

import (
	"context"
	"errors"
	"fmt"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// timedOutputs is the lowest level of output that ends a pulse by itself.
const timedOutputs = 3

var (
	errUnconfirmed = errors.New("the session ended before the reader confirmed the command")
	errTooLate     = errors.New("the reader did not confirm the command in time")
)

// command is an output command whose caller is waiting.
type command struct {
	output int
	action wire.Action
	length time.Duration
	// over is closed once the command must not be sent any more.
	over <-chan struct{}
	// sent is set by the first try, and again says that another is due.
	sent, again bool
}

// Unlock implements [device.Unlocker]. The reader times the pulse.
func (s *station) Unlock(ctx context.Context, output int, d time.Duration) error {
	return s.drive(ctx, &command{output: output, action: wire.Pulse, length: d})
}

// Relock implements [device.Relocker].
func (s *station) Relock(ctx context.Context, output int) error {
	return s.drive(ctx, &command{output: output, action: wire.SwitchOff})
}

// drive gives the bus back between tries, so that a busy or silent reader does
// not hold up the others.
func (s *station) drive(ctx context.Context, cmd *command) error {
	ctx, cancel := context.WithTimeoutCause(ctx, commandTimeout, errTooLate)
	defer cancel()
	cmd.over = ctx.Done()
	select {
	case s.commanding <- struct{}{}:
		defer func() { <-s.commanding }()
	case <-ctx.Done():
		return fmt.Errorf("waiting for the reader's previous command: %w", context.Cause(ctx))
	}
	for {
		cmd.again = false
		err := s.bus.Do(ctx, func(c *serialbus.Conn) error { return s.try(ctx, c, cmd) })
		if !cmd.again {
			return err
		}
		if pause(ctx, retryAfter) != nil {
			return err
		}
	}
}

// awaitsCaller reports whether the open command belongs to a caller who is still
// waiting. If the caller has left, the command may neither be repeated nor have
// its sequence number reused, which leaves only a new session.
func (s *station) awaitsCaller() bool {
	if s.command == nil {
		return false
	}
	select {
	case <-s.command.over:
		s.restart()
		return false
	default:
		return true
	}
}

func (s *station) try(ctx context.Context, c *serialbus.Conn, cmd *command) error {
	if !cmd.sent {
		if err := s.begin(ctx, c, cmd); err != nil {
			return err
		}
	}
	if s.command != cmd {
		return errUnconfirmed
	}
	reply, err := s.link.try(ctx, c)
	s.handleOutcome(ctx, err)
	if cmd.again = s.link.Pending() != nil; cmd.again {
		return err
	}
	s.command = nil
	switch {
	case err != nil:
		return fmt.Errorf("output %d: %w", cmd.output, err)
	case reply.Code != wire.ReplyAck && reply.Code != wire.ReplyOutputStatus:
		return errors.Join(fmt.Errorf("output %d: the reader answered %02X in place of a confirmation", cmd.output, reply.Code), s.handleReply(reply))
	}
	return nil
}

// begin opens cmd, after finishing any exchange or handshake that is under way.
func (s *station) begin(ctx context.Context, c *serialbus.Conn, cmd *command) error {
	if s.command != nil { // its caller has given up the token
		s.restart()
	}
	for s.offline == nil && (s.link.Pending() != nil || !s.trusted() || s.catchingUp) {
		if _, err := s.turn(ctx, c); err != nil && !refused(err) {
			cmd.again = true
			return err
		}
	}
	switch outputs := s.can.Of(wire.FunctionOutputs); {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case s.offline != nil:
		return fmt.Errorf("the reader is offline: %w", s.offline)
	case cmd.output < 1 || cmd.output > int(outputs.Count):
		return fmt.Errorf("the reader has no output %d (it has %d)", cmd.output, outputs.Count)
	case cmd.action == wire.Pulse && outputs.Level < timedOutputs:
		return errors.New("the reader cannot time its outputs, so a crash would leave the door unlocked (wire the lock to a relay board)")
	}
	cmd.sent, s.command = true, cmd
	return s.open(wire.Output{Number: byte(cmd.output - 1), Action: cmd.action, For: cmd.length}.Message())
}
