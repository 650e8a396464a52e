package reader

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// FormatList is the formats of one reader. A list of one reads as that [Format] does.
// In a longer one the length of a frame chooses the format, so no frame is ever tried
// in two. Ask [FormatList.Check] before use.
type FormatList []Format

// UnmarshalText reads the name of one format.
func (l *FormatList) UnmarshalText(text []byte) error {
	*l = make(FormatList, 1)
	return (*l)[0].UnmarshalText(text)
}

func (l FormatList) String() string {
	names := make([]string, len(l))
	for i, f := range l {
		names[i] = string(f)
	}
	return strings.Join(names, " or ")
}

// Check refuses an empty list, and formats that length cannot tell apart.
func (l FormatList) Check() error {
	if len(l) == 0 {
		return errors.New("the list is empty (name at least one format)")
	}
	if len(l) > 1 && slices.Contains(l, Raw) {
		return errors.New("raw takes cards of every length, so it cannot be listed with another format (use it alone)")
	}
	taken := map[int]Format{}
	for _, f := range l {
		for _, bits := range f.lengths() {
			if first, ok := taken[bits]; ok {
				return fmt.Errorf("%s and %s both have %d bits, so a card could be either (keep one of them)", first, f, bits)
			}
			taken[bits] = f
		}
	}
	return nil
}

// lengths returns those of a format's frames among other formats. An id comes bare or
// between two parity bits. A UID has the 4, 7 or 10 bytes of a real card, since a
// shortened one would have the length of H10301.
func (f Format) lengths() []int {
	switch layout, wiegand := f.layout(); {
	case wiegand:
		return []int{layout.bits}
	case f == EM4100:
		return []int{32, 34, 40, 42}
	case f == UID || f == UIDReversed:
		return []int{32, 34, 56, 58, 80, 82}
	default:
		return nil
	}
}

func (l FormatList) ofLength(bits int) (Format, error) {
	for _, f := range l {
		if len(l) == 1 || slices.Contains(f.lengths(), bits) {
			return f, nil
		}
	}
	return "", fmt.Errorf("%w: %d bits are not %s", ErrLength, bits, l)
}

// FromBits is [Format.FromBits] in the format of the frame's length.
func (l FormatList) FromBits(b Bits) (decision.Badge, error) {
	f, err := l.ofLength(b.Count)
	if err != nil {
		return "", err
	}
	return f.FromBits(b)
}

// FromID is [Format.FromID] in the format of the id's length.
func (l FormatList) FromID(id []byte) (decision.Badge, error) {
	f, err := l.ofLength(8 * len(id))
	if err != nil {
		return "", err
	}
	return f.FromID(id)
}

// FromNumber is [Format.FromNumber] in the format of the frame's length. A number
// without a length counts as an id of four bytes.
func (l FormatList) FromNumber(number uint64, frameBits int) (decision.Badge, error) {
	length := frameBits
	if length == 0 {
		length = 32
	}
	f, err := l.ofLength(length)
	if err != nil {
		return "", err
	}
	return f.FromNumber(number, frameBits)
}
