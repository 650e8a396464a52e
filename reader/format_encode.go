package reader

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// Bits returns the frame that a reader of this format sends for a badge. It is
// the inverse of [Format.FromBits].
func (f Format) Bits(badge decision.Badge) (Bits, error) {
	value, count, err := f.content(badge)
	if err != nil {
		return Bits{}, err
	}
	if layout, wiegand := f.layout(); wiegand {
		value.SetUint64(layout.withParity(value.Uint64() << 1))
		count = layout.bits
	}
	return bitsOf(value, count), nil
}

// ID returns a badge's bits without parity, as a number in the fewest bytes
// that its format allows. It is the inverse of [Format.FromID].
func (f Format) ID(badge decision.Badge) ([]byte, error) {
	value, count, err := f.content(badge)
	if err != nil {
		return nil, err
	}
	return value.FillBytes(make([]byte, (count+7)/8)), nil
}

// content returns the bits that a badge stands for, without parity.
func (f Format) content(badge decision.Badge) (value *big.Int, count int, err error) {
	if badge, err = decision.ParseBadge(string(badge)); err != nil {
		return nil, 0, err
	}
	if badge.Format() != strings.TrimSuffix(string(f), "-reversed") {
		return nil, 0, fmt.Errorf("a reader of format %q cannot read the badge %s", f, badge)
	}
	// ParseBadge has vouched for every number below.
	fields := strings.Split(string(badge), ":")
	last := fields[len(fields)-1]
	value = new(big.Int)
	switch f {
	case EM4100:
		value.SetString(last, 10)
		return value, 32, nil
	case UID, UIDReversed:
		value.SetString(last, 16)
		return value.SetBytes(f.ordered(value.FillBytes(make([]byte, len(last)/2)))), 4 * len(last), nil
	case Raw:
		value.SetString(last, 16)
		count, err = strconv.Atoi(fields[1])
		return value, count, err
	default:
		layout, _ := f.layout()
		value.SetString(last, 10)
		if layout.facilityBits > 0 {
			facility, _ := new(big.Int).SetString(fields[1], 10)
			value.Or(value, facility.Lsh(facility, uint(layout.cardBits)))
		}
		return value, layout.dataBits(), nil
	}
}

// Printed returns the numbers that a card may have printed on it, to help a
// person match the two. They are not for matching at a door.
func Printed(badge decision.Badge) []string {
	f := Format(badge.Format())
	value, count, err := f.content(badge)
	if err != nil {
		return nil
	}
	n := value.Uint64()
	comma := fmt.Sprintf("%03d,%05d", uint8(n>>16), uint16(n))
	layout, _ := f.layout()
	switch f {
	case EM4100:
		return []string{fmt.Sprintf("%010d", n), comma}
	case H10301:
		return []string{comma, fmt.Sprintf("%010d", n)}
	case UID:
		reversed := new(big.Int).SetBytes(UIDReversed.ordered(value.FillBytes(make([]byte, count/8))))
		return []string{fmt.Sprintf("%010d", value), fmt.Sprintf("%010d (bytes reversed)", reversed)}
	case H10302, Raw:
		return []string{value.String()}
	default:
		return []string{fmt.Sprintf("%d (facility %d)", n&(1<<layout.cardBits-1), n>>layout.cardBits)}
	}
}
