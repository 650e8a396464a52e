package osdp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// Setup is an installer's work on one reader. It needs the port to itself.
type Setup struct {
	// Name picks the reader among Devices, which are all that are configured.
	Name    string
	Devices map[string]device.Settings
	// Dir is the folder at which relative paths in settings start.
	Dir string
	// Out is told what was done.
	Out io.Writer
}

// run does a job on the reader, and prints what that returns.
func (u Setup) run(job func(*Settings) (string, error)) error {
	s, err := u.reader()
	if err != nil {
		return err
	}
	placed := *s
	placed.Line = s.In(u.Dir)
	done, err := job(&placed)
	if err != nil {
		return fmt.Errorf("device %q: %w", u.Name, err)
	}
	_, err = fmt.Fprintf(u.Out, "%s: %s\n", u.Name, done)
	return err
}

func (u Setup) reader() (*Settings, error) {
	s, ok := u.Devices[u.Name].(*Settings)
	if !ok {
		readers := strings.Join(slices.Sorted(maps.Keys(u.readers())), ", ")
		return nil, fmt.Errorf("the configuration has no device %q with `driver: osdp` (it has: [%s])", u.Name, readers)
	}
	return s, nil
}

func (u Setup) readers() map[string]*Settings {
	readers := map[string]*Settings{}
	for name, settings := range u.Devices {
		if s, ok := settings.(*Settings); ok {
			readers[name] = s
		}
	}
	return readers
}

// setupSession is a conversation with one reader on a port that nothing else uses, so
// each command is retried in place until it is answered.
type setupSession struct {
	*link
	conn *serialbus.Conn
	// identity describes the reader, as far as it has done so itself.
	identity string
}

// dial opens the port and greets the reader. The caller closes conn.
func (s *Settings) dial(ctx context.Context) (*setupSession, error) {
	conn, err := serialbus.Open(ctx, s.Line)
	if err != nil {
		return nil, err
	}
	c := &setupSession{link: s.newLink(func(device.Fault) {}), conn: conn, identity: "unidentified"}
	if err := c.retry(func() error { return c.greet(ctx) }); err != nil {
		conn.Close()
		return nil, err
	}
	return c, nil
}

// retry repeats a piece of conversation that line noise has cut short.
func (c *setupSession) retry(f func() error) (err error) {
	for range minTries {
		c.restart()
		if err = f(); !errors.Is(err, wire.ErrRestart) {
			break
		}
	}
	return err
}

func (c *setupSession) greet(ctx context.Context) error {
	for _, m := range greeting() {
		reply, err := c.ask(ctx, m)
		if err != nil && !refused(err) {
			return err
		}
		if id, err := wire.ParseIdentity(reply.Data); err == nil && reply.Code == wire.ReplyIdentity {
			c.identity = id.String()
		}
	}
	return nil
}

func (c *setupSession) ask(ctx context.Context, m wire.Message) (wire.Message, error) {
	if err := c.Send(m); err != nil {
		return wire.Message{}, err
	}
	return c.finish(ctx)
}

func (c *setupSession) finish(ctx context.Context) (reply wire.Message, err error) {
	for err == nil && c.Pending() != nil {
		if reply, err = c.try(ctx, c.conn); c.worthRetrying(err) {
			err = pause(ctx, retryAfter)
		}
	}
	return reply, err
}

// holds reports whether the reader holds key, and leaves a session open under it if
// so. After an error, whether it holds the key is unknown.
func (c *setupSession) holds(ctx context.Context, key *wire.Key) (bool, error) {
	if key == nil {
		return false, nil
	}
	err := c.retry(func() error {
		c.Challenge(*key)
		_, err := c.finish(ctx)
		return err
	})
	if keyRejected(err) {
		return false, nil
	}
	return err == nil, err
}
