// Package mqttsim is the board under each simulated third-party MQTT firmware:
// a connection that comes back by itself, and relays with timers.
//
// The firmware simulators spell out their messages themselves and use no
// codec, so that a codec's mistake is not made on both sides.
package mqttsim

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
)

// Firmware is what runs on a board.
type Firmware struct {
	Filters []string
	Will    *mqttlink.Message
	// Greet is called on each connection, and Obey with each command.
	Greet   func()
	Execute func(mqttlink.Message)
	// Read returns the message for a card.
	Read func(decision.Badge) (mqttlink.Message, error)
	// Switched, if set, is called each time that a relay is switched.
	Switched func(relay int, on bool)
	// Beat, if set, is called at each BeatEvery.
	Beat      func()
	BeatEvery time.Duration
}

// Board is a simulated microcontroller. It is safe for concurrent use.
type Board struct {
	sim.UnlockLog

	firmware        Firmware
	link            *mqttlink.Link
	conn            *mqttlink.Conn
	connected, deaf atomic.Bool

	// mu guards the maps. It is held during Firmware.Switched and Sense.
	mu      sync.Mutex
	inputs  map[int]bool
	powered map[int]bool
	timers  map[int]*time.Timer
}

// NewBoard returns a board that is switched off.
func NewBoard(broker mqttlink.Options, f Firmware) (*Board, error) {
	link, err := mqttlink.New(broker)
	if err != nil {
		return nil, err
	}
	b := &Board{firmware: f, link: link, inputs: map[int]bool{}, powered: map[int]bool{}, timers: map[int]*time.Timer{}}
	b.conn = link.Attach(mqttlink.Client{
		Filters: f.Filters,
		Will:    f.Will,
		Up: func(context.Context) {
			f.Greet()
			b.connected.Store(true)
		},
		Down: func(error) { b.connected.Store(false) },
		Receive: func(_ context.Context, m mqttlink.Message) {
			if !b.deaf.Load() {
				f.Execute(m)
			}
		},
	})
	return b, nil
}

// Run powers the board until ctx ends, which is a power cut. It may then run again.
func (b *Board) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { b.link.Run(ctx) })
	for beat := time.Tick(b.firmware.BeatEvery); ctx.Err() == nil; {
		select {
		case <-beat:
			b.firmware.Beat()
		case <-ctx.Done():
		}
	}
	running.Wait()
	b.connected.Store(false)
	b.mu.Lock()
	defer b.mu.Unlock()
	clear(b.powered)
	clear(b.timers)
}

// Connected reports whether the board is connected and subscribed.
func (b *Board) Connected() bool { return b.connected.Load() }

// SetDeaf makes the board ignore commands, or stop ignoring them.
func (b *Board) SetDeaf(deaf bool) { b.deaf.Store(deaf) }

// Send publishes a message. Without a connection it is lost.
func (b *Board) Send(m mqttlink.Message) error { return b.conn.Send(context.Background(), m) }

// Tap presents a card.
func (b *Board) Tap(badge decision.Badge) error {
	m, err := b.firmware.Read(badge)
	if err != nil {
		return err
	}
	return b.Send(m)
}

// Sayf is [Board.Send] for firmware, which does not care whether it was heard.
func (b *Board) Sayf(topic, format string, args ...any) {
	_ = b.Send(mqttlink.Message{Topic: topic, Payload: fmt.Appendf(nil, format, args...)})
}

// Sense lends f the state of the inputs, so that it can change or publish
// them without an older state overtaking a newer one.
func (b *Board) Sense(f func(inputs map[int]bool)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f(b.inputs)
}

// Powered reports whether a relay, counted from 1, is on.
func (b *Board) Powered(relay int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.powered[relay]
}

// SwitchOn records an unlock, and powers its relay for d or, if d is 0, for good.
func (b *Board) SwitchOn(u sim.Unlock, d time.Duration) {
	b.Record(u)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.set(u.Output, true)
	if d == 0 {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.timers[u.Output] == timer {
			b.set(u.Output, false)
		}
	})
	b.timers[u.Output] = timer
}

// SwitchOff ends an unlock.
func (b *Board) SwitchOff(relay int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.set(relay, false)
}

func (b *Board) set(relay int, on bool) {
	if timer := b.timers[relay]; timer != nil {
		timer.Stop()
		delete(b.timers, relay)
	}
	b.powered[relay] = on
	if b.firmware.Switched != nil {
		b.firmware.Switched(relay, on)
	}
}

// OnOff is a state in the words of Tasmota and ESPHome.
func OnOff(on bool) string {
	if on {
		return "ON"
	}
	return "OFF"
}
