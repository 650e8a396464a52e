package lockboard

import (
	"context"
	"errors"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/lock8a"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// pulseAllowance is added to the timeout of an unlock, which a board answers
// only as its pulse ends.
const pulseAllowance = 500 * time.Millisecond

// Lock8A is the driver of the boards whose command to open starts with 8A.
func Lock8A() device.Driver {
	return device.Driver{Name: "lock-8a", Label: "Lock board of the 8A family", Fields: lock8AFields(), Settings: func() device.Settings {
		return &Lock8ASettings{Settings: defaults(9600, 1, 24), BitmapBytes: 3}
	}}
}

// Lock8ASettings are the keys of such a board. Makes differ in all three.
type Lock8ASettings struct {
	Settings `yaml:",inline"`
	// Invert is for locks whose switch opens when the door is shut.
	Invert      bool `yaml:"invert"`
	BitmapBytes int  `yaml:"bitmap_bytes"`
	// LowFirst says that locks 1 to 8 are in the bitmap's first byte.
	LowFirst bool `yaml:"low_first"`
}

// Check implements [device.Settings].
func (s *Lock8ASettings) Check() error {
	err := serialdev.FirstError(
		s.Polling.Check(1, lock8a.MaxBoard),
		serialdev.Between("slots", s.Slots, 1, lock8a.MaxChannel),
		serialdev.Between("bitmap_bytes", s.BitmapBytes, 1, lock8a.MaxChannel/8),
	)
	if err == nil && s.Slots > 8*s.BitmapBytes {
		return yamlfile.KeyErrorf("slots", "%d do not fit in %d bytes (set bitmap_bytes to what the board sends)", s.Slots, s.BitmapBytes)
	}
	return err
}

// Describe implements [device.Settings].
func (s *Lock8ASettings) Describe() device.Description { return s.describe() }

// Start implements [device.Settings].
func (s *Lock8ASettings) Start(env device.Env) (device.Device, error) {
	bitmap := lock8a.Bitmap{Bytes: s.BitmapBytes, LowFirst: s.LowFirst}
	return start(env, s.Settings, func(b *board) protocol {
		return &board8A{board: b, decoder: framing.NewDecoder(bitmap.Parse), invert: s.Invert}
	})
}

type board8A struct {
	*board
	decoder *framing.Decoder[lock8a.Reply]
	invert  bool
}

func (b *board8A) read(ctx context.Context, c *serialbus.Conn) error {
	// Reading one channel is the only request that no reply resembles, so it
	// teaches the bus whether the adapter echoes.
	if !b.Online() {
		if err := b.ask(ctx, c, lock8a.Read, 1); err != nil {
			return err
		}
	}
	return b.ask(ctx, c, lock8a.Read, 0)
}

// release holds the line until the board answers. What the answer says depends
// on the lock and comes too early for a slow one, so a reading decides instead.
func (b *board8A) release(ctx context.Context, c *serialbus.Conn, slot int) error {
	err := b.ask(ctx, c, lock8a.Open, slot)
	if errors.Is(err, serialbus.ErrNoReply) {
		return nil
	}
	return err
}

func (b *board8A) ask(ctx context.Context, c *serialbus.Conn, kind lock8a.Kind, channel int) error {
	frame, err := lock8a.Request{Kind: kind, Board: b.Address, Channel: channel}.Encode()
	if err != nil {
		return err
	}
	r, decoder := b.request(frame), b.decoder
	switch {
	case kind == lock8a.Open:
		r.Mirrored, r.Timeout = true, r.Timeout+pulseAllowance
	case channel == 0:
		r.Mirrored = true
	default:
		decoder = framing.NewDecoder(lock8a.Bitmap{}.Parse)
	}
	return serialdev.Ask(ctx, b.Board, c, r, decoder, func(reply lock8a.Reply) bool {
		b.apply(reply)
		return reply.Kind == kind && reply.Board == b.Address && reply.Channel == channel
	})
}

func (b *board8A) hear(p []byte) { serialdev.Decode(b.Report, b.decoder, p, b.apply) }

func (b *board8A) apply(r lock8a.Reply) {
	slot := func(n int) device.Slot {
		closed := r.Closed>>(n-1)&1 == 1
		return device.Slot{Number: n, Open: closed == b.invert}
	}
	switch {
	case r.Board != b.Address:
	case r.Channel == 0:
		b.Answered()
		for i := range b.slots {
			b.sense(slot(i + 1))
		}
	case r.Kind == lock8a.Event && b.Online():
		b.sense(slot(r.Channel))
	}
}
