// Package kerongsim simulates a Kerong KR-CU16 and the cabinet behind it.
package kerongsim

import (
	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/kerong"
	"github.com/keyward-project/keyward/internal/device/sim"
)

// New wires a board to the port, and returns its 16 compartments, shut and
// empty. Several boards may share a port.
func New(port *sim.Port, address int) *sim.Cabinet {
	cabinet := sim.NewCabinet(kerong.Locks)
	decoder := framing.NewDecoder(kerong.ParseRequest)
	port.Attach(func(p []byte) {
		for request, err := range decoder.Decode(p) {
			switch {
			case err != nil || request.Board != address:
			case request.Lock > 0:
				cabinet.Release(request.Lock)
			default:
				port.Send(status(address, cabinet).Encode())
			}
		}
	})
	return cabinet
}

func status(address int, cabinet *sim.Cabinet) kerong.Status {
	s := kerong.Status{Board: address}
	for i, slot := range cabinet.Slots() {
		if !slot.Open {
			s.Latched |= 1 << i
		}
		if slot.Present {
			s.Occupied |= 1 << i
		}
	}
	return s
}
