package reader

import (
	"fmt"
	"math/big"

	"github.com/keyward-project/keyward/decision"
)

// layout is a Wiegand format. In each, the facility code and the card number
// end just before the last bit. Bit 0 is the first one sent.
type layout struct {
	bits, facilityBits, cardBits int
	// parities are in the order of calculation; one may cover another.
	parities []parity
}

// parity is one parity bit. It covers the bits from first to last, except
// those whose index modulo 3 is skip.
type parity struct {
	at, first, last, skip int
	odd                   uint64
}

const (
	even, odd = 0, 1
	skipNone  = -1
)

func (f Format) layout() (l layout, wiegand bool) {
	switch f {
	case H10301:
		return layout{26, 8, 16, outerParities(26)}, true
	case H10306:
		return layout{34, 16, 16, outerParities(34)}, true
	case H10302:
		return layout{37, 0, 35, outerParities(37)}, true
	case H10304:
		return layout{37, 16, 19, outerParities(37)}, true
	case Corporate35:
		return layout{35, 12, 20, []parity{{1, 2, 33, 1, even}, {34, 1, 32, 0, odd}, {0, 1, 34, skipNone, odd}}}, true
	case Corporate48:
		return layout{48, 22, 23, []parity{{1, 3, 46, 2, even}, {47, 2, 45, 1, odd}, {0, 1, 47, skipNone, odd}}}, true
	default:
		return layout{}, false
	}
}

// outerParities is the usual scheme: even over the first half, odd over the
// second. A middle bit belongs to both.
func outerParities(bits int) []parity {
	return []parity{{0, 1, (bits - 1) / 2, skipNone, even}, {bits - 1, bits / 2, bits - 2, skipNone, odd}}
}

// of returns the value that the parity bit must have.
func (p parity) of(bit func(index int) uint64) uint64 {
	sum := p.odd
	for i := p.first; i <= p.last; i++ {
		if i%3 != p.skip {
			sum ^= bit(i)
		}
	}
	return sum
}

func hasOuterParity(frame *big.Int, bits int) bool {
	bit := func(i int) uint64 { return uint64(frame.Bit(bits - 1 - i)) }
	for _, p := range outerParities(bits) {
		if p.of(bit) != bit(p.at) {
			return false
		}
	}
	return true
}

// withParity returns the frame with its parity bits set right.
func (l layout) withParity(frame uint64) uint64 {
	bit := func(i int) uint64 { return frame >> (l.bits - 1 - i) & 1 }
	for _, p := range l.parities {
		frame ^= (p.of(bit) ^ bit(p.at)) << (l.bits - 1 - p.at)
	}
	return frame
}

func (l layout) dataBits() int { return l.facilityBits + l.cardBits }

// badge reads the facility code and card number from the low bits of data.
func (l layout) badge(f Format, data uint64) (decision.Badge, error) {
	data &= 1<<l.dataBits() - 1
	switch {
	case data == 0:
		return "", ErrZero
	case l.facilityBits == 0:
		return decision.Badge(fmt.Sprintf("%s:%d", f, data)), nil
	}
	return decision.Badge(fmt.Sprintf("%s:%d:%d", f, data>>l.cardBits, data&(1<<l.cardBits-1))), nil
}
