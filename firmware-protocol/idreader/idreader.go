// Package idreader reads and writes the frames of serial card readers that only
// talk: each sends the id of a card when it sees one. Every Parse function is a
// [framing.Parser] of such ids.
package idreader

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

const (
	stx, etx = 0x02, 0x03
	// em4100Size is a version byte and four data bytes.
	em4100Size = 5
)

// Shapes of frames: h is a hex digit, ? any byte, and the rest itself.
const (
	shapeRDM6300 = "\x02hhhhhhhhhhhh\x03"
	shapeID12LA  = "\x02hhhhhhhhhhhh\r\n\x03"
	shapeEL125   = "\x02hhhhhhhhhh?\x03"
)

// ParseRDM6300 reads a frame of the RDM6300, RDM630 or Grove 125 kHz reader.
func ParseRDM6300(buf []byte) (id []byte, n int, err error) { return parseHex(buf, shapeRDM6300) }

// ParseID12LA reads a frame of the ID-12LA or ID-20LA.
func ParseID12LA(buf []byte) (id []byte, n int, err error) { return parseHex(buf, shapeID12LA) }

// ParseEL125 reads a frame of the EL125 or RF125-PS.
func ParseEL125(buf []byte) (id []byte, n int, err error) { return parseHex(buf, shapeEL125) }

// parseHex gives up at the first byte that does not fit, so that the start of a
// frame which was cut short cannot hold back the next one.
func parseHex(buf []byte, shape string) (id []byte, n int, err error) {
	for i, b := range buf[:min(len(buf), len(shape))] {
		fits := b == shape[i]
		switch shape[i] {
		case 'h':
			fits = strings.IndexByte("0123456789ABCDEFabcdef", b) >= 0
		case '?':
			fits = true
		}
		if !fits {
			return nil, 0, framing.ErrNoise
		}
	}
	if len(buf) < len(shape) {
		return nil, 0, nil
	}
	digits := strings.Count(shape, "h")
	checked, err := hex.AppendDecode(nil, buf[1:1+digits])
	if shape == shapeEL125 {
		checked = append(checked, buf[1+digits])
	}
	if err != nil || xor(checked) != 0 {
		return nil, len(shape), framing.ErrCheck
	}
	return checked[:em4100Size], len(shape), nil
}

// RDM6300 returns the frame for an EM4100 id.
func RDM6300(id [5]byte) []byte { return fmt.Appendf(nil, "\x02%X%02X\x03", id, xor(id[:])) }

// ID12LA returns the frame for an EM4100 id.
func ID12LA(id [5]byte) []byte { return fmt.Appendf(nil, "\x02%X%02X\r\n\x03", id, xor(id[:])) }

// EL125 returns the frame for an EM4100 id.
func EL125(id [5]byte) []byte { return append(fmt.Appendf(nil, "\x02%X", id), xor(id[:]), etx) }

// A 7941E frame is STX, its own length, the card's type, the id, a check and ETX.
const (
	gwiotOverhead            = 5
	gwiotMinID, gwiotMaxID   = 4, 10
	gwiotMIFARE, gwiotEM4100 = 0x01, 0x02
)

// Parse7941E reads a frame of the Gwiot 7941E, whatever the type of card.
func Parse7941E(buf []byte) (id []byte, n int, err error) {
	if buf[0] != stx {
		return nil, 0, framing.ErrNoise
	}
	if len(buf) < 2 {
		return nil, 0, nil
	}
	switch n = int(buf[1]); {
	case n < gwiotOverhead+gwiotMinID || n > gwiotOverhead+gwiotMaxID:
		return nil, 0, framing.ErrNoise
	case len(buf) < n:
		return nil, 0, nil
	case buf[n-1] != etx:
		return nil, 0, framing.ErrNoise
	case xor(buf[1:n-1]) != 0:
		return nil, 0, framing.ErrCheck
	}
	return slices.Clone(buf[3 : n-2]), n, nil
}

// Gwiot7941E returns the frame for an id of 4 to 10 bytes. Five make an EM4100 card.
func Gwiot7941E(id []byte) []byte {
	kind := byte(gwiotMIFARE)
	if len(id) == em4100Size {
		kind = gwiotEM4100
	}
	frame := append([]byte{stx, byte(gwiotOverhead + len(id)), kind}, id...)
	return append(frame, xor(frame[1:]), etx)
}

func xor(p []byte) (sum byte) {
	for _, b := range p {
		sum ^= b
	}
	return sum
}
