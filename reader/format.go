package reader

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// Format says how a reader's bits become a badge. It is a setting of the
// reader, because neither length nor parity identifies it. For cards of several
// lengths, see [FormatList].
type Format string

// The formats.
const (
	// EM4100 is a 125 kHz card, known by the low 32 of its 40 bits.
	EM4100 Format = "em4100"
	// UID is the serial number of a 13.56 MHz card. UIDReversed gives the same
	// badges from a reader that sends the last byte first.
	UID         Format = "uid"
	UIDReversed Format = "uid-reversed"

	H10301      Format = "h10301" // Wiegand, 26 bits
	H10306      Format = "h10306" // Wiegand, 34 bits
	H10302      Format = "h10302" // Wiegand, 37 bits without a facility code
	H10304      Format = "h10304" // Wiegand, 37 bits with a facility code
	Corporate35 Format = "c1k35"  // Corporate 1000, 35 bits
	Corporate48 Format = "c1k48"  // Corporate 1000, 48 bits

	// Raw takes any bits as they come, unchecked.
	Raw Format = "raw"
)

// Why a card is no badge. These are faults to count, not badges to refuse.
var (
	// ErrZero is an all-zero id, which noise makes with a valid checksum.
	ErrZero = errors.New("the id is all zeros")
	// ErrParity is a damaged read, or a card of another format of that length.
	ErrParity = errors.New("the parity is wrong")
	// ErrLength is a card with more or fewer bits than its format has.
	ErrLength = errors.New("the length does not fit the format")
)

const minUIDBytes, maxUIDBytes = 3, 16

// allFormats lists every format.
func allFormats() []Format {
	return []Format{EM4100, UID, UIDReversed, H10301, H10306, H10302, H10304, Corporate35, Corporate48, Raw}
}

// UnmarshalText reads the name of a format, in any case.
func (f *Format) UnmarshalText(text []byte) error {
	format := Format(strings.ToLower(string(text)))
	if !slices.Contains(allFormats(), format) {
		return fmt.Errorf("%q is not a badge format (use one of %s)", text, allFormats())
	}
	*f = format
	return nil
}

// FromBits reads a frame as it comes over Wiegand or OSDP, parity included. An
// EM4100 id or a UID may come bare, or between two parity bits.
func (f Format) FromBits(b Bits) (decision.Badge, error) {
	if b.Count < 1 || b.Count > maxBits || len(b.Data) < (b.Count+7)/8 {
		return "", f.wrongLength(b.Count)
	}
	value := b.value()
	if value.Sign() == 0 {
		return "", ErrZero
	}
	layout, wiegand := f.layout()
	switch {
	case f == Raw:
		return decision.Badge(fmt.Sprintf("raw:%d:%0*X", b.Count, (b.Count+3)/4, value)), nil
	case wiegand && b.Count == layout.bits:
		frame := value.Uint64()
		if layout.withParity(frame) != frame {
			return "", ErrParity
		}
		return layout.badge(f, frame>>1)
	case !wiegand && b.Count%8 == 0:
		return f.FromID(b.Data[:b.Count/8])
	case !wiegand && b.Count%8 == 2:
		if !hasOuterParity(value, b.Count) {
			return "", ErrParity
		}
		value.SetBit(value, b.Count-1, 0).Rsh(value, 1)
		return f.FromID(value.FillBytes(make([]byte, b.Count/8)))
	}
	return "", f.wrongLength(b.Count)
}

// FromID reads a card's id as whole bytes, without parity. H10301 and H10306
// take its last three or four bytes, as a Wiegand reader does with an EM4100
// card, so that one badge can serve on both kinds of reader.
func (f Format) FromID(id []byte) (decision.Badge, error) {
	value := new(big.Int).SetBytes(id)
	layout, _ := f.layout()
	switch n := len(id); {
	case n > 0 && value.Sign() == 0:
		return "", ErrZero
	case f == Raw:
		return f.FromBits(Bits{Count: 8 * n, Data: id})
	case f == EM4100 && (n == 4 || n == 5):
		number := uint32(value.Uint64())
		if number == 0 {
			return "", ErrZero
		}
		return decision.Badge(fmt.Sprintf("em4100:%010d", number)), nil
	case (f == UID || f == UIDReversed) && n >= minUIDBytes && n <= maxUIDBytes:
		return decision.Badge(fmt.Sprintf("uid:%X", f.ordered(id))), nil
	case (f == H10301 || f == H10306) && n <= 8 && 8*n >= layout.dataBits():
		return layout.badge(f, value.Uint64())
	}
	return "", f.wrongLength(8 * len(id))
}

// FromNumber reads a frame whose first and last bits, the parity, the device
// has already checked and removed. frameBits counts them too. It is 0 if the
// device does not say: the frame is then as long as the format's, and an id is
// four bytes, or as many more as the number needs.
func (f Format) FromNumber(number uint64, frameBits int) (decision.Badge, error) {
	if number == 0 {
		return "", ErrZero
	}
	value := new(big.Int).SetUint64(number)
	layout, wiegand := f.layout()
	switch {
	case frameBits == 0 && wiegand:
		frameBits = layout.bits
	case frameBits == 0:
		frameBits = 8*max(4, len(value.Bytes())) + 2
	}
	dataBits := frameBits - 2
	switch {
	case frameBits > maxBits || value.BitLen() > dataBits:
	case f == Raw:
		return f.FromBits(bitsOf(value, dataBits))
	case wiegand && frameBits == layout.bits:
		return layout.badge(f, number)
	case !wiegand && dataBits%8 == 0:
		return f.FromID(value.FillBytes(make([]byte, dataBits/8)))
	}
	return "", f.wrongLength(frameBits)
}

// ordered converts between a UID and the order in which the reader sends it.
func (f Format) ordered(id []byte) []byte {
	if f == UIDReversed {
		id = slices.Clone(id)
		slices.Reverse(id)
	}
	return id
}

func (f Format) wrongLength(bits int) error {
	return fmt.Errorf("%w: %d bits are not %s", ErrLength, bits, f)
}
