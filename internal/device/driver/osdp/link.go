package osdp

import (
	"context"
	"errors"
	"fmt"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

const (
	// A command is given up once it has been open for commandTimeout and sent minTries
	// times. The second keeps a stall of this machine from being blamed on the reader.
	commandTimeout = 3 * time.Second
	minTries       = 3
	// retryAfter leaves the bus to the other readers between two tries.
	retryAfter = 20 * time.Millisecond
	// quietBytes is the silence that the standard asks for before a command.
	quietBytes = 2
)

// link carries the conversation with one reader over a port.
type link struct {
	wire.Controller
	replyWithin time.Duration
	fault       func(device.Fault)

	// tries counts how often the open command has been sent, first at opened.
	tries  int
	opened time.Time
}

func (s *Settings) newLink(fault func(device.Fault)) *link {
	return &link{
		Controller:  wire.Controller{Address: byte(s.Address), Checksum: s.Checksum},
		replyWithin: s.ReplyWithin,
		fault:       fault,
	}
}

func (l *link) restart() {
	l.Restart()
	l.tries = 0
}

// try sends the open command once, and returns the answer.
func (l *link) try(ctx context.Context, c *serialbus.Conn) (wire.Message, error) {
	if l.tries++; l.tries == 1 {
		l.opened = time.Now()
	}
	in := replyScanner{link: l}
	request := serialbus.Request{Frame: l.Pending(), Quiet: c.Line().WireTime(quietBytes), Timeout: l.replyWithin}
	err := c.Exchange(ctx, request, in.take)
	if err == nil || errors.Is(err, serialbus.ErrNoReply) && in.salvage() {
		err = in.err
	}
	switch {
	case in.damaged, errors.Is(err, wire.ErrDamaged), errors.Is(err, wire.ErrUntrusted):
		l.fault(device.FaultCheck)
	case in.noisy:
		l.fault(device.FaultNoise)
	case errors.Is(err, serialbus.ErrNoReply):
		l.fault(device.FaultTimeout)
	}
	if !unanswered(err) {
		l.tries = 0
	}
	if errors.Is(err, serialbus.ErrNoReply) {
		err = fmt.Errorf("%w from address %d on %s (check the reader's power, its A and B wires, its address, and that it runs at %d baud)",
			err, l.Address, c.Line().Port, c.Line().Baud)
	}
	return in.reply, err
}

// unanswered reports whether err left the command open.
func unanswered(err error) bool {
	return errors.Is(err, serialbus.ErrNoReply) || errors.Is(err, wire.ErrBusy) || errors.Is(err, wire.ErrDamaged)
}

// worthRetrying reports whether to send the same bytes again after err.
func (l *link) worthRetrying(err error) bool {
	return unanswered(err) && (l.tries < minTries || time.Since(l.opened) < commandTimeout)
}

// refused reports whether err is a NAK, after which the conversation goes on.
func refused(err error) bool { return errors.As(err, new(wire.Refusal)) }

// keyRejected reports whether err is a handshake that the reader took part in
// and that failed.
func keyRejected(err error) bool {
	return errors.Is(err, wire.ErrWrongKey) || errors.Is(err, wire.ErrHandshake)
}

// replyScanner finds the answer among the bytes of one exchange.
type replyScanner struct {
	link           *link
	buf            []byte
	damaged, noisy bool
	reply          wire.Message
	err            error
}

// take reports whether the answer has come.
func (in *replyScanner) take(p []byte) bool {
	in.buf = append(in.buf, p...)
	for {
		frame, n, err := wire.Decode(in.buf)
		in.buf = in.buf[n:]
		switch {
		case errors.Is(err, wire.ErrShort):
			return false
		case errors.Is(err, wire.ErrCheck):
			in.damaged = true
		case err != nil:
			in.noisy = true
		default:
			if in.reply, in.err = in.link.Receive(frame); !errors.Is(in.err, wire.ErrStray) {
				return true
			}
		}
	}
}

// salvage looks for the answer after noise that looked like the start of a longer frame.
func (in *replyScanner) salvage() bool {
	for len(in.buf) > 0 {
		in.buf, in.noisy = in.buf[1:], true
		if in.take(nil) {
			return true
		}
	}
	return false
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
