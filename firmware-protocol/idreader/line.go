package idreader

import (
	"bytes"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

const (
	// MaxLine is the length of the longest line that is read.
	MaxLine = 48
	// padding is what readers put around a number.
	padding = "\x00\x02\x03\t "
	// overflow marks the remains of a line that is too long.
	overflow = 0xFF
	// shortestDecimalID is the size in bytes of a decimal id that needs no more.
	shortestDecimalID = 4
)

// Line describes a reader that sends each id as a number on a line of its own,
// ended by CR, LF or both. Such lines carry no check.
type Line struct {
	// Radix is 10 or 16.
	Radix int
	// Digits, unless 0, is the exact length of the number. It catches a lost digit.
	Digits int
	// Bytes, unless 0, is the size of every id. Otherwise hex digits make as
	// many bytes as they spell, and a decimal number at least four.
	Bytes int
	// Reversed says that the number's lowest byte is the id's first.
	Reversed bool
}

// Parse reads one line. It drops a damaged line whole, since the rest of it
// would be some other card's id. It may overwrite bytes of such a line.
func (l Line) Parse(buf []byte) (id []byte, n int, err error) {
	if strings.IndexByte(padding+"\r\n", buf[0]) >= 0 {
		return nil, 0, framing.ErrSkip
	}
	end := bytes.IndexAny(buf, "\r\n")
	if end < 0 {
		// A parser keeps no state, so the remaining bytes must show that the line is
		// too long. They cannot begin with padding, which is skipped.
		if len(buf) > MaxLine+1 {
			excess := len(buf) - (MaxLine + 1)
			buf[excess] = overflow
			return nil, excess, framing.ErrNoise
		}
		return nil, 0, nil
	}
	if end <= MaxLine {
		id = l.id(strings.TrimRight(string(buf[:end]), padding))
	}
	if id == nil {
		return nil, end + 1, framing.ErrNoise
	}
	return id, end + 1, nil
}

// id returns nil for anything but a number of the right size.
func (l Line) id(digits string) []byte {
	if l.Radix != 10 && l.Radix != 16 || l.Digits != 0 && len(digits) != l.Digits {
		return nil
	}
	value, ok := new(big.Int).SetString(digits, l.Radix)
	if !ok || digits[0] == '+' || digits[0] == '-' {
		return nil
	}
	size, needed := l.Bytes, len(value.Bytes())
	switch {
	case size == 0 && l.Radix == 16:
		size = (len(digits) + 1) / 2
	case size == 0:
		size = max(needed, shortestDecimalID)
	case size < needed:
		return nil
	}
	return l.ordered(value.FillBytes(make([]byte, size)))
}

// Encode returns the line for an id.
func (l Line) Encode(id []byte) []byte {
	value := new(big.Int).SetBytes(l.ordered(id))
	if l.Radix == 10 {
		return fmt.Appendf(nil, "%0*d\r\n", l.Digits, value)
	}
	return fmt.Appendf(nil, "%0*X\r\n", max(l.Digits, 2*len(id)), value)
}

func (l Line) ordered(id []byte) []byte {
	if l.Reversed {
		id = slices.Clone(id)
		slices.Reverse(id)
	}
	return id
}
