package lockboard

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/kerong"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// KerongCU16 is the driver of the Kerong KR-CU16.
func KerongCU16() device.Driver {
	return device.Driver{Name: "kerong-cu16", Label: "Kerong KR-CU16 lock board", Fields: kerongFields(), Settings: func() device.Settings {
		return &KerongSettings{defaults(19200, 0, kerong.Locks)}
	}}
}

// KerongSettings are the keys of a CU16.
type KerongSettings struct {
	Settings `yaml:",inline"`
}

// Check implements [device.Settings].
func (s *KerongSettings) Check() error {
	return serialdev.FirstError(s.Polling.Check(0, kerong.MaxBoard), serialdev.Between("slots", s.Slots, 1, kerong.Locks))
}

// Describe implements [device.Settings].
func (s *KerongSettings) Describe() device.Description {
	d := s.describe()
	d.Presence = true
	return d
}

// Start implements [device.Settings].
func (s *KerongSettings) Start(env device.Env) (device.Device, error) {
	return start(env, s.Settings, func(b *board) protocol {
		return &cu16{board: b, decoder: framing.NewDecoder(kerong.ParseStatus)}
	})
}

type cu16 struct {
	*board
	decoder    *framing.Decoder[kerong.Status]
	releasedAt time.Time
}

func (k *cu16) read(ctx context.Context, c *serialbus.Conn) error {
	frame, err := kerong.Request{Board: k.Address}.Encode()
	if err != nil {
		return err
	}
	r := k.request(frame)
	// The board is given a moment after an unlock, which some answer.
	r.Quiet = max(r.Quiet, latchEvery-time.Since(k.releasedAt))
	return serialdev.Ask(ctx, k.Board, c, r, k.decoder, k.apply)
}

func (k *cu16) release(ctx context.Context, c *serialbus.Conn, slot int) error {
	frame, err := kerong.Request{Board: k.Address, Lock: slot}.Encode()
	if err != nil {
		return err
	}
	if err := c.AwaitQuiet(ctx, k.WireTime(quietBytes)); err != nil {
		return err
	}
	k.releasedAt = time.Now()
	return c.Send(ctx, frame)
}

func (k *cu16) hear(p []byte) {
	serialdev.Decode(k.Report, k.decoder, p, func(s kerong.Status) { k.apply(s) })
}

func (k *cu16) apply(s kerong.Status) (ours bool) {
	if s.Board != k.Address {
		return false
	}
	k.Answered()
	for i := range k.slots {
		k.sense(device.Slot{Number: i + 1, Open: s.Latched>>i&1 == 0, Present: s.Occupied>>i&1 == 1})
	}
	return true
}
