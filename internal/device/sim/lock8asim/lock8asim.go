// Package lock8asim simulates a lock board of the 8A family and the cabinet
// behind it.
package lock8asim

import (
	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/lock8a"
	"github.com/keyward-project/keyward/internal/device/sim"
)

// Model is one make of board and lock.
type Model struct {
	Bitmap lock8a.Bitmap
	// Invert is for locks whose switch opens when the door is shut.
	Invert bool
}

type board struct {
	Model
	cabinet *sim.Cabinet
}

// New wires a board to the port, and returns its compartments, all shut: eight
// for each byte of its bitmap. Several boards may share a port.
func New(port *sim.Port, address int, model Model) *sim.Cabinet {
	b := board{Model: model, cabinet: sim.NewCabinet(8 * model.Bitmap.Bytes)}
	decoder := framing.NewDecoder(lock8a.ParseRequest)
	port.Attach(func(p []byte) {
		for request, err := range decoder.Decode(p) {
			if err == nil && request.Board == address {
				port.Send(b.answer(request))
			}
		}
	})
	return b.cabinet
}

func (b board) answer(r lock8a.Request) []byte {
	before := b.switches()
	if r.Kind == lock8a.Open {
		for i := range b.cabinet.Slots() {
			if r.Channel == i+1 || r.Channel == 0 {
				b.cabinet.Release(i + 1)
			}
		}
	}
	reply := lock8a.Reply{Kind: r.Kind, Board: r.Board, Channel: r.Channel, Closed: b.switches()}
	frames := b.Bitmap.Encode(reply)
	// A latch that has just opened is announced right behind the reply.
	if r.Kind == lock8a.Open && reply.Closed != before {
		reply.Kind = lock8a.Event
		frames = append(frames, b.Bitmap.Encode(reply)...)
	}
	return frames
}

func (b board) switches() (closed uint64) {
	for i, slot := range b.cabinet.Slots() {
		if slot.Open == b.Invert {
			closed |= 1 << i
		}
	}
	return closed
}
