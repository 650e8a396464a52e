package decision

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
)

// Badge is a card in its normal form, so that one card is one badge on every
// reader that sees the same bits:
//
//	em4100:0009357203    the low 32 bits, as the ten digits printed on the card
//	uid:04AF68DAC85A80   3 to 16 bytes in upper-case hex
//	h10301:123:45678     facility code and card number; likewise h10306,
//	                     h10304, c1k35 and c1k48 (Corporate 1000)
//	h10302:123456789     card number alone
//	raw:26:2F764DD       the number of bits, and the bits as a number in hex
type Badge string

const (
	maxBadgeText = 128
	minUIDBytes  = 3
	maxUIDBytes  = 16
	maxRawBits   = 256
)

// ParseBadge returns the normal form of a badge. It forgives what cannot change
// the meaning: case, outer spaces, the leading zeros of a decimal number,
// separators between a UID's bytes, and a comma after a facility code.
func ParseBadge(text string) (Badge, error) {
	if len(text) > maxBadgeText {
		return "", wordedErrorf("a badge is at most %d characters long", maxBadgeText)
	}
	format, number, ok := strings.Cut(strings.TrimSpace(text), ":")
	if !ok {
		return "", wordedErrorf("badge %q has no format (write it like em4100:0009357203, uid:BA839D07 or h10301:123:45678)", text)
	}
	format = strings.ToLower(strings.TrimSpace(format))
	number, err := normalNumber(format, strings.TrimSpace(number))
	if err != nil {
		return "", wordedErrorf("badge %q: %w", text, err)
	}
	return Badge(format + ":" + number), nil
}

// Format returns the part before the first colon, such as "em4100".
func (b Badge) Format() string {
	format, _, _ := strings.Cut(string(b), ":")
	return format
}

func normalNumber(format, number string) (string, error) {
	switch format {
	case "em4100":
		n, err := decimal("number", number, 32)
		digits := strconv.FormatUint(n, 10)
		return "0000000000"[len(digits):] + digits, err
	case "uid":
		return normalUID(number)
	case "h10301":
		return normalPair(number, 8, 16)
	case "h10306":
		return normalPair(number, 16, 16)
	case "h10304":
		return normalPair(number, 16, 19)
	case "c1k35":
		return normalPair(number, 12, 20)
	case "c1k48":
		return normalPair(number, 22, 23)
	case "h10302":
		n, err := decimal("card number", number, 35)
		return strconv.FormatUint(n, 10), err
	case "raw":
		return normalRaw(number)
	default:
		return "", wordedErrorf("unknown format (use em4100, uid, h10301, h10306, h10302, h10304, c1k35, c1k48 or raw)")
	}
}

func decimal(what, text string, bits int) (uint64, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, bits)
	if err != nil {
		return 0, wordedErrorf("the %s must be decimal digits, from 0 to %d", fieldNoun(what), uint64(1)<<bits-1)
	}
	return n, nil
}

func normalPair(number string, facilityBits, cardBits int) (string, error) {
	at := strings.IndexAny(number, ":,")
	if at < 0 {
		return "", wordedErrorf("this format needs a facility code and a card number, like 123:45678")
	}
	facility, err := decimal("facility code", number[:at], facilityBits)
	if err != nil {
		return "", err
	}
	card, err := decimal("card number", number[at+1:], cardBits)
	return strconv.FormatUint(facility, 10) + ":" + strconv.FormatUint(card, 10), err
}

func normalUID(number string) (string, error) {
	parts := strings.FieldsFunc(number, func(r rune) bool { return r == ':' || r == ' ' || r == '-' })
	for _, part := range parts {
		if len(part)%2 != 0 || !isHex(strings.ToUpper(part)) {
			return "", wordedErrorf("a UID must be whole bytes of two hex digits each, with their leading zeros")
		}
	}
	uid := strings.ToUpper(strings.Join(parts, ""))
	if n := len(uid) / 2; n < minUIDBytes || n > maxUIDBytes {
		return "", wordedErrorf("a UID must be %d to %d bytes long", minUIDBytes, maxUIDBytes)
	}
	return uid, nil
}

func normalRaw(number string) (string, error) {
	count, digits, _ := strings.Cut(strings.ToUpper(number), ":")
	bits, err := strconv.ParseUint(count, 10, 16)
	if err != nil || bits < 1 || bits > maxRawBits || !isHex(digits) {
		return "", wordedErrorf("write the number of bits (1 to %d) and their value in hex, like raw:26:2F764DD", maxRawBits)
	}
	value, _ := new(big.Int).SetString(digits, 16)
	if value.BitLen() > int(bits) {
		return "", wordedErrorf("the value does not fit in %d bits", bits)
	}
	return fmt.Sprintf("%d:%0*X", bits, int(bits+3)/4, value), nil
}

// isHex reports whether text is one or more upper-case hex digits.
func isHex(text string) bool {
	for _, c := range []byte(text) {
		if (c < '0' || c > '9') && (c < 'A' || c > 'F') {
			return false
		}
	}
	return text != ""
}
