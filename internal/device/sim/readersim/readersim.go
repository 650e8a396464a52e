// Package readersim simulates the serial readers that only talk.
package readersim

import (
	"bytes"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/reader"
)

// versionByte is the part of an EM4100 id that is not in its badge.
const versionByte = 0x14

// Reader is a simulated reader. It is safe for concurrent use.
type Reader struct {
	port   *sim.Port
	encode func(id []byte) []byte
	// em4100 says that the reader sees no other kind of card.
	em4100 bool
}

// NewRDM6300 returns an RDM6300, which sends a card twice even for a short tap.
func NewRDM6300(port *sim.Port) *Reader {
	return newEM4100(port, func(id [5]byte) []byte { return bytes.Repeat(idreader.RDM6300(id), 2) })
}

// NewID12LA returns an ID-12LA.
func NewID12LA(port *sim.Port) *Reader { return newEM4100(port, idreader.ID12LA) }

// NewEL125 returns an EL125.
func NewEL125(port *sim.Port) *Reader { return newEM4100(port, idreader.EL125) }

// New7941E returns a Gwiot 7941E.
func New7941E(port *sim.Port) *Reader { return &Reader{port: port, encode: idreader.Gwiot7941E} }

// NewLine returns a reader that sends lines of digits.
func NewLine(port *sim.Port, line idreader.Line) *Reader {
	return &Reader{port: port, encode: line.Encode}
}

func newEM4100(port *sim.Port, encode func([5]byte) []byte) *Reader {
	return &Reader{port: port, em4100: true, encode: func(id []byte) []byte { return encode([5]byte(id)) }}
}

// Tap presents a card. The driver takes taps of one card that are less than its
// repeat_gap apart for one held card.
func (r *Reader) Tap(badge decision.Badge) error {
	format := reader.Format(badge.Format())
	id, err := format.ID(badge)
	if err != nil {
		return err
	}
	if r.em4100 {
		if format != reader.EM4100 && format != reader.H10301 && format != reader.H10306 {
			return fmt.Errorf("a 125 kHz reader cannot see the badge %s", badge)
		}
		card := [5]byte{versionByte}
		copy(card[len(card)-len(id):], id)
		id = card[:]
	}
	r.port.Send(r.encode(id))
	return nil
}

// TapZero sends the all-zero id that electrical noise makes.
func (r *Reader) TapZero() { r.port.Send(r.encode(make([]byte, 5))) }

// Scan presents the QR of a code to a line reader.
func (r *Reader) Scan(digits string) { r.port.Send([]byte(idreader.CodePrefix + digits + "\r\n")) }
