package osdp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

const (
	// securityBackoff is the pause after a failed handshake or a frame that fails
	// authentication. It limits an attacker to one guess at a MAC in that time.
	securityBackoff = 2 * time.Second
	// maxBacklog bounds the reports thrown away before a reader is given up.
	maxBacklog = 100
)

var errBacklog = errors.New("the reader has a report at every poll, so old ones cannot be told from new (remove any card held to it, or restart it)")

// station runs the conversation with one reader, one exchange for each turn on the bus.
type station struct {
	settings *Settings
	log      *slog.Logger
	report   *device.Reporter
	bus      *serialbus.Bus
	// commanding holds a token while a command is under way.
	commanding chan struct{}

	// The fields below belong to the bus's goroutine.
	link *link
	// keys are those that the reader may hold, and rejections counts the
	// handshakes that have failed in a row.
	keys       []wire.Key
	rejections int
	keyedAt    time.Time

	// queue and then signal are sent before the next poll. A challenge in the queue
	// stands for the whole handshake.
	queue, signal []wire.Message
	// asked is the code of the open command. If a caller waits for it, that
	// is command, and only the caller may send it again.
	asked   wire.Code
	command *command

	// offline is why the reader is offline, or nil.
	offline error
	// polledAt is when the reader was last known to have no old reports. While
	// catchingUp, backlog counts those thrown away.
	polledAt   time.Time
	catchingUp bool
	backlog    int

	can                      wire.Capabilities
	caseOpen, attachedTamper bool
	warned                   map[string]bool
}

// Close implements [device.Device].
func (s *station) Close() error { return nil }

// Up implements [serialbus.Station].
func (s *station) Up() {
	s.offline, s.polledAt = errors.New("it has not answered yet"), time.Now()
	s.restart()
}

// Down implements [serialbus.Station].
func (s *station) Down(cause error) { s.setOffline(cause) }

func (s *station) setOffline(cause error) {
	s.offline = cause
	s.report.Offline(cause)
}

// greeting opens every conversation. Some readers ignore all else until they
// are polled, and some expect to be identified before a handshake.
func greeting() []wire.Message {
	return []wire.Message{
		{Code: wire.CmdPoll},
		{Code: wire.CmdIdentify, Data: []byte{0}},
		{Code: wire.CmdCapabilities, Data: []byte{0}},
	}
}

// restart drops the session, and with it every command that was meant for it.
func (s *station) restart() {
	s.link.restart()
	s.queue, s.signal, s.command = greeting(), nil, nil
	s.catchingUp, s.backlog = true, 0
	if s.settings.SecureChannel {
		// Ask again in the session, where the answers cannot be altered.
		s.queue = append(append(s.queue, wire.Message{Code: wire.CmdChallenge}), greeting()[1:]...)
	}
}

// trusted reports whether the link is as secure as the settings demand.
func (s *station) trusted() bool { return s.link.Secure() || !s.settings.SecureChannel }

// Poll implements [serialbus.Poller].
func (s *station) Poll(ctx context.Context, c *serialbus.Conn) (time.Duration, error) {
	if s.awaitsCaller() {
		return retryAfter, nil
	}
	return s.turn(ctx, c)
}

// turn makes the next exchange of the conversation, and returns how long to
// wait before another.
func (s *station) turn(ctx context.Context, c *serialbus.Conn) (time.Duration, error) {
	if s.link.Pending() == nil {
		if err := s.open(s.next()); err != nil {
			return s.resume(err), err
		}
	}
	reply, err := s.link.try(ctx, c)
	if err == nil && s.trusted() {
		err = s.handleReply(reply)
	}
	wait := s.handleOutcome(ctx, err)
	if err != nil || s.link.Pending() != nil || len(s.queue)+len(s.signal) > 0 {
		return wait, err
	}
	if s.asked != wire.CmdPoll || reply.Code != wire.ReplyAck {
		return s.settings.PollEvery / 5, nil // more reports may be waiting
	}
	return s.settings.PollEvery, nil
}

func (s *station) next() (m wire.Message) {
	switch {
	case len(s.queue) > 0:
		m, s.queue = s.queue[0], s.queue[1:]
	case len(s.signal) > 0:
		m, s.signal = s.signal[0], s.signal[1:]
	default:
		m.Code = wire.CmdPoll
	}
	return m
}

func (s *station) open(m wire.Message) error {
	if s.asked = m.Code; m.Code == wire.CmdChallenge {
		s.link.Challenge(s.keys[0])
		return nil
	}
	return s.link.Send(m)
}

// handleOutcome deals with the outcome of a try, and returns the pause that it calls for.
func (s *station) handleOutcome(ctx context.Context, err error) time.Duration {
	switch {
	case err == nil:
		return 0
	case s.link.worthRetrying(err), ctx.Err() != nil && s.link.Pending() != nil:
		return retryAfter
	// A reader with a key refuses the poll of the greeting, and any reader may
	// refuse a command. One that refuses ordinary polls is of no use.
	case refused(err) && (s.asked != wire.CmdPoll || len(s.queue) > 0):
		s.log.Debug("the reader refused a command", "command", fmt.Sprintf("%02X", s.asked), "reason", err)
		return 0
	}
	return s.resume(err)
}

// resume starts the conversation afresh after cause has ended it, and returns
// the pause before that. A brief break is not an outage.
func (s *station) resume(cause error) time.Duration {
	again := s.catchingUp
	s.restart()
	s.log.Debug("restarting the conversation", "cause", cause)
	switch {
	case keyRejected(cause):
		s.keys = append(s.keys[1:], s.keys[0])
		if s.rejections++; s.rejections < len(s.keys) {
			return 0
		}
		return s.backOff(fmt.Errorf("%w (if you replaced or reset it, run `keyward osdp pair --replace`; if not, inspect it and its cable)", cause))
	case errors.Is(cause, wire.ErrUntrusted):
		return s.backOff(fmt.Errorf("%w (inspect the reader and its cable for a device that does not belong)", cause))
	case errors.Is(cause, wire.RefusedWithoutSession):
		s.setOffline(fmt.Errorf("%w (remove `secure_channel: false`, and give it a key_file)", cause))
		return securityBackoff
	case errors.Is(cause, errBacklog), time.Since(s.polledAt) > commandTimeout:
		s.setOffline(cause)
	}
	if again {
		return s.settings.PollEvery
	}
	return 0
}

func (s *station) backOff(cause error) time.Duration {
	s.setOffline(cause)
	s.report.Alarm(cause.Error())
	return securityBackoff
}

// handleReply takes a reply that came over a trusted link.
func (s *station) handleReply(reply wire.Message) error {
	if s.asked == wire.CmdChallenge {
		s.keyedAt, s.rejections = time.Now(), 0
		return nil
	}
	if time.Since(s.polledAt) > commandTimeout {
		s.catchingUp = true
	}
	s.reportReply(reply)
	if s.asked != wire.CmdPoll || len(s.queue) > 0 {
		return nil
	}
	empty := reply.Code == wire.ReplyAck
	switch {
	case s.catchingUp && !empty:
		if s.backlog++; s.backlog >= maxBacklog {
			return errBacklog
		}
		return nil
	case s.catchingUp:
		s.caughtUp()
	// Renewing just after an empty poll loses no report.
	case empty && s.link.Secure() && time.Since(s.keyedAt) > s.settings.renewEvery:
		s.queue = append(s.queue, wire.Message{Code: wire.CmdChallenge})
	}
	s.polledAt = time.Now()
	return nil
}

// caughtUp puts the reader to work once it has no old reports left.
func (s *station) caughtUp() {
	s.catchingUp, s.backlog, s.offline = false, 0, nil
	s.report.Online()
	s.queue = append(s.queue, wire.Message{Code: wire.CmdLocalStatus})
	if s.can.Of(wire.FunctionInputs).Count > 0 {
		s.queue = append(s.queue, wire.Message{Code: wire.CmdInputStatus})
	}
	s.queue = append(s.queue, s.restingLight()...)
}
