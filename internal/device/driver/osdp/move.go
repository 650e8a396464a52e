package osdp

import (
	"context"
	"errors"
	"fmt"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// Move takes the reader that is now at this address and speed, as it may come
// from the factory, and gives it those of the configuration.
func (u Setup) Move(ctx context.Context, address, baud int) error {
	return u.run(func(to *Settings) (string, error) {
		from := *to
		from.Address, from.Baud = address, baud
		if err := from.Check(); err != nil {
			return "", fmt.Errorf("where the reader is now: %w", err)
		}
		// Two readers at one address would talk over each other.
		switch err := to.probe(ctx); {
		case err == nil:
			return "a reader already answers at " + to.place() + "; nothing was changed", nil
		case !errors.Is(err, serialbus.ErrNoReply):
			return "", err
		}
		c, err := from.dial(ctx)
		if err != nil {
			return "", err
		}
		sendErr := c.setLine(ctx, wire.Line{Address: byte(to.Address), Baud: uint32(to.Baud)}, to.keyPath(u.Dir))
		c.conn.Close()

		// Around a change of speed the answer may be garbled, so look at both places.
		if err = to.probe(ctx); err == nil {
			return "moved to " + to.place(), nil
		}
		if from.probe(ctx) == nil {
			return "", errors.Join(fmt.Errorf("the reader stays at %s (use its maker's tool, or configure these values)", from.place()), sendErr)
		}
		return "", fmt.Errorf("the reader answers at neither place (restart it, and run this command again): %w", err)
	})
}

func (s *Settings) place() string { return fmt.Sprintf("address %d, %d baud", s.Address, s.Baud) }

func (s *Settings) probe(ctx context.Context) error {
	c, err := s.dial(ctx)
	if err == nil {
		c.conn.Close()
	}
	return err
}

// setLine sends the command in plain text, which is all that a new reader takes,
// and again in a session if the reader turns out to be paired.
func (c *setupSession) setLine(ctx context.Context, line wire.Line, keyPath string) error {
	_, refusal := c.ask(ctx, line.Message())
	if !errors.Is(refusal, wire.RefusedWithoutSession) {
		return refusal
	}
	keys, err := readKeys(keyPath)
	for _, key := range keys {
		if held, err := c.holds(ctx, &key); err != nil {
			return err
		} else if held {
			_, err = c.ask(ctx, line.Message())
			return err
		}
	}
	return errors.Join(refusal, err)
}
