package esphome

import (
	"context"
	"encoding/binary"
	"strings"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/esphome"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/mqttpeer"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/reader"
)

type board struct {
	settings Settings
	report   *device.Reporter
	peer     *mqttpeer.Peer
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	b := &board{settings: *s, report: env.Report}
	b.peer = mqttpeer.Attach(env, mqttpeer.Options{
		Topic:   s.Topic,
		Filters: esphome.Reports(s.Topic),
		Receive: b.receive,
		Probe:   new(message(esphome.Report(s.Topic))),
		Relock: func(output int) (mqttlink.Message, error) {
			lock, err := esphome.Lock(s.Topic, output)
			return message(lock), err
		},
	})
	return b, nil
}

func message(c esphome.Command) mqttlink.Message {
	return mqttlink.Message{Topic: c.Topic, Payload: []byte(c.Payload)}
}

func (b *board) Close() error { return b.peer.Close() }

func (b *board) Unlock(ctx context.Context, output int, d time.Duration) error {
	unlock, err := esphome.Unlock(b.settings.Topic, output, d)
	if err != nil {
		return err
	}
	return b.peer.Ask(ctx, mqttpeer.Answer{Output: output, Unlocked: true}, message(unlock))
}

func (b *board) Relock(ctx context.Context, output int) error { return b.peer.Relock(ctx, output) }

func (b *board) receive(_ context.Context, raw mqttlink.Message) {
	m, err := esphome.Decode(strings.TrimPrefix(raw.Topic, b.settings.Topic), raw.Payload)
	switch {
	case err != nil:
		b.report.Fault(device.FaultNoise)
	case m.Kind == esphome.Gone:
		b.peer.Gone()
	case !raw.Retained:
		b.handle(m)
	case m.Kind == esphome.Online:
		b.peer.HeardRetained()
	case m.Kind != esphome.Input:
		b.report.Fault(device.FaultStale)
	}
}

// handle acts on a live message from the device.
func (b *board) handle(m esphome.Message) {
	news := b.peer.Heard(m.Uptime)
	switch {
	case m.Kind == esphome.Online:
	case m.Kind == esphome.Input:
		b.report.Input(m.Channel, m.Active)
	case m.Kind == esphome.Output:
		b.peer.Answered(mqttpeer.Answer{Output: m.Channel, Unlocked: m.Active})
	case !news:
		b.report.Fault(device.FaultStale)
	default:
		if err := b.read(m); err != nil {
			b.report.Unreadable(err)
		}
	}
}

func (b *board) read(m esphome.Message) (err error) {
	var read device.Read
	switch m.Kind {
	case esphome.UID:
		read.Badge, err = b.settings.Format.FromID(m.ID)
	case esphome.Number:
		read.Badge, err = b.settings.Format.FromNumber(m.Number, 0)
	default:
		data := binary.BigEndian.AppendUint64(nil, m.Number<<(64-m.Bits))
		frame := reader.Bits{Count: m.Bits, Data: data[:(m.Bits+7)/8]}
		if m.Bits == 4 || m.Bits == 8 {
			return b.press(frame)
		}
		read.Raw = frame.String()
		read.Badge, err = b.settings.Format.FromBits(frame)
	}
	if err == nil {
		b.report.Read(read)
	}
	return err
}

func (b *board) press(frame reader.Bits) error {
	if !b.settings.Keypad {
		return reader.ErrLength
	}
	key, err := frame.Key()
	if err == nil {
		b.report.Keypress(key)
	}
	return err
}
