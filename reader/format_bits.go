package reader

import (
	"fmt"
	"math/big"
)

// maxBits bounds a frame.
const maxBits = 256

// Bits is a frame from a card or a keypad. Its first bit is the top bit of
// Data[0], and spare bits come last.
type Bits struct {
	Count int
	Data  []byte
}

// String returns the count and the bytes, as "26:BDD93740".
func (b Bits) String() string { return fmt.Sprintf("%d:%X", b.Count, b.Data) }

// value returns the frame as a number.
func (b Bits) value() *big.Int {
	size := (b.Count + 7) / 8
	value := new(big.Int).SetBytes(b.Data[:size])
	return value.Rsh(value, uint(8*size-b.Count))
}

func bitsOf(value *big.Int, count int) Bits {
	size := (count + 7) / 8
	return Bits{Count: count, Data: new(big.Int).Lsh(value, uint(8*size-count)).FillBytes(make([]byte, size))}
}

// keypadKeys are the keys in the order of their codes.
const keypadKeys = "0123456789*#"

// Key reads the burst that a Wiegand keypad sends for one key: four bits, or
// those four after their complement. It returns '0' to '9', '*' or '#', and
// [ErrLength] for a frame that is no burst and may be a card.
func (b Bits) Key() (byte, error) {
	if b.Count != 4 && b.Count != 8 || len(b.Data) == 0 {
		return 0, ErrLength
	}
	code := b.Data[0] >> 4
	if b.Count == 8 {
		if code = b.Data[0] & 0x0F; b.Data[0]>>4 != code^0x0F {
			return 0, ErrParity
		}
	}
	if int(code) >= len(keypadKeys) {
		return 0, fmt.Errorf("no key has the code %X", code)
	}
	return keypadKeys[code], nil
}
