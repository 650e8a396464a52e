package tasmota

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/keyward-project/keyward/firmware-protocol/tasmota"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/mqttpeer"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/reader"
)

type board struct {
	settings Settings
	env      device.Env
	peer     *mqttpeer.Peer

	// Only receive touches these. asked says that the device has been asked for
	// its options since it connected.
	asked, warnedOfBareUID bool

	mu     sync.Mutex // guards relays
	relays [1 + tasmota.Channels]relay
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	b := &board{settings: *s, env: env}
	b.peer = mqttpeer.Attach(env, mqttpeer.Options{
		Topic:   s.Topic,
		Filters: tasmota.Reports(s.Topic),
		Receive: b.receive,
		Probe:   new(message(tasmota.Status(s.Topic))),
		Relock: func(output int) (mqttlink.Message, error) {
			off, err := tasmota.Power(s.Topic, output, false)
			return message(off), err
		},
	})
	return b, nil
}

func message(c tasmota.Command) mqttlink.Message {
	return mqttlink.Message{Topic: c.Topic, Payload: []byte(c.Payload)}
}

func (b *board) receive(ctx context.Context, raw mqttlink.Message) {
	m, err := tasmota.Decode(raw.Topic, raw.Payload)
	switch {
	case err != nil:
		b.env.Report.Fault(device.FaultNoise)
	case m.Gone:
		b.peer.Gone()
	case !raw.Retained:
		b.handle(ctx, m)
	case m.Connected:
		b.peer.HeardRetained()
	case m.Card != nil:
		b.env.Report.Fault(device.FaultStale)
	}
}

// handle acts on a live message from the device.
func (b *board) handle(ctx context.Context, m tasmota.Message) {
	news := b.peer.Heard(m.Time)
	if m.Connected || m.Toggled {
		b.peer.Probe(ctx)
	}
	b.checkOptions(ctx, m)
	b.notePulses(m.Pulses)
	for number, on := range m.Relays {
		b.peer.Answered(mqttpeer.Answer{Output: number, Unlocked: on})
	}
	for _, number := range slices.Sorted(maps.Keys(m.Switches)) {
		b.env.Report.Input(number, m.Switches[number])
	}
	switch {
	case m.Card == nil:
	case !news:
		b.env.Report.Fault(device.FaultStale)
	default:
		if err := b.read(*m.Card); err != nil {
			b.env.Report.Unreadable(err)
		}
	}
}

// checkOptions raises an alarm for a device that would not report its exit
// button or its door contact until the next probe.
func (b *board) checkOptions(ctx context.Context, m tasmota.Message) {
	if m.Connected {
		b.asked = false
	}
	if !b.asked && len(m.Switches) > 0 {
		b.asked = b.peer.Tell(ctx, message(tasmota.AskSwitchesMuted(b.settings.Topic))) == nil
	}
	if m.SwitchesMuted {
		b.env.Report.Alarm("the device does not report its switches, such as an exit button (enter SetOption19 0 in its console)")
	}
}

func (b *board) read(card tasmota.Card) (err error) {
	const keys = "0123456789*#"
	format := b.settings.format(card.Reader)
	if card.Bits == 32 && format[0] != reader.Raw && !b.warnedOfBareUID {
		b.warnedOfBareUID = true
		b.env.Log.Warn("Tasmota takes two bits of a 32-bit frame for parity, so the card is ignored (set the reader to 34 bits)")
	}
	var read device.Read
	switch {
	case card.Reader != tasmota.Wiegand:
		read.Badge, err = format.FromID(card.ID)
	case card.Bits == 4 || card.Bits == 8:
		// Without SetOption124 this is a whole PIN, its leading zeros lost.
		if !b.settings.Keypad || card.Number >= uint64(len(keys)) {
			return reader.ErrLength
		}
		b.env.Report.Keypress(keys[card.Number])
		return nil
	case card.Number == 0:
		return reader.ErrParity
	default:
		read.Badge, err = format.FromNumber(card.Number, card.Bits)
	}
	if err == nil {
		b.env.Report.Read(read)
	}
	return err
}
