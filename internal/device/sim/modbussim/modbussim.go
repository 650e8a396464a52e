// Package modbussim simulates a Modbus RTU board of relays and inputs.
package modbussim

import (
	"sync"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/modbus"
	"github.com/keyward-project/keyward/internal/device/sim"
)

// Model is one make of board.
type Model struct {
	Relays, Inputs int
	// Pulse says that the board has Waveshare's timed pulse.
	Pulse bool
}

// Board is a simulated board. It is safe for concurrent use.
type Board struct {
	sim.UnlockLog
	model Model

	mu     sync.Mutex // guards the fields below
	inputs uint64
	// on holds the relays that were switched on, with the end of their pulse
	// or the zero time.
	on map[int]time.Time
}

// New wires a board to the port, with everything off. Several may share a port.
func New(port *sim.Port, unit int, model Model) *Board {
	b := &Board{model: model, on: map[int]time.Time{}}
	decoder := framing.NewDecoder(modbus.ParseRequest)
	port.Attach(func(p []byte) {
		for request, err := range decoder.Decode(p) {
			if err != nil || request.Unit != unit {
				continue
			}
			if frame, err := request.EncodeReply(b.answer(request)); err == nil {
				port.Send(frame)
			}
		}
	})
	return b
}

func (b *Board) answer(r modbus.Request) (reply modbus.Reply) {
	channels := b.model.Relays
	if r.Function == modbus.ReadInputs {
		channels = b.model.Inputs
	}
	if r.Channel > channels || r.Pulse > 0 && !b.model.Pulse {
		return modbus.Reply{Exception: modbus.IllegalAddress}
	}
	switch r.Function {
	case modbus.ReadInputs:
		b.mu.Lock()
		defer b.mu.Unlock()
		reply.Bits = b.inputs
	case modbus.ReadRelays:
		for i := range channels {
			if b.On(i + 1) {
				reply.Bits |= 1 << i
			}
		}
	case modbus.WriteRelay:
		b.Switch(r.Channel, r.On, r.Pulse)
		if r.On {
			b.Record(sim.Unlock{Output: r.Channel, For: r.Pulse})
		}
	}
	return reply
}

// Switch sets a relay, as an earlier gateway might have. A pulse of 0 never ends.
func (b *Board) Switch(relay int, on bool, pulse time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case !on:
		delete(b.on, relay)
	case pulse == 0:
		b.on[relay] = time.Time{}
	default:
		b.on[relay] = time.Now().Add(pulse)
	}
}

// On reports whether a relay is on.
func (b *Board) On(relay int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	end, on := b.on[relay]
	return on && (end.IsZero() || time.Now().Before(end))
}

// SetInput sets the state of an input.
func (b *Board) SetInput(number int, active bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.inputs &^= 1 << (number - 1)
	if active {
		b.inputs |= 1 << (number - 1)
	}
}
