package protocol

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The first byte of a message. Reports have the top bit set.
const (
	typeHeartbeat = 0x01
	typeQuery     = 0x02
	typeUnlock    = 0x03
	typeRelock    = 0x04
	typeSignal    = 0x05
	typeLight     = 0x06
	typeShow      = 0x07

	typeHello  = 0x81
	typeAck    = 0x82
	typeBadge  = 0x83
	typeKeys   = 0x84
	typeInput  = 0x85
	typeSlot   = 0x86
	typeTamper = 0x87
)

const (
	maxDuration = 24 * time.Hour
	maxFirmware = 32
	maxBadge    = 32
	maxKeys     = 32
	maxTag      = 16

	slotOpen    = 1 << 0
	slotPresent = 1 << 1
)

// marshal returns m as type, length and value. Its error leaves out the
// value, which may be a PIN.
func marshal(m Message, direction byte) ([]byte, error) {
	if m == nil || !m.valid() {
		return nil, fmt.Errorf("%w: a %T outside its limits", ErrMalformed, m)
	}
	typ, value := m.encode()
	if typ&fromDevice != direction {
		return nil, fmt.Errorf("%w: only the other end sends a %T", ErrMalformed, m)
	}
	return append([]byte{typ, byte(len(value))}, value...), nil
}

func isCount(n int) bool              { return n >= 0 && n <= math.MaxUint8 }
func isNumber(n int) bool             { return n != 0 && isCount(n) }
func isDuration(d time.Duration) bool { return d >= 0 && d <= maxDuration }

func appendDuration(dst []byte, d time.Duration) []byte {
	return binary.BigEndian.AppendUint32(dst, ticks(d))
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func (Heartbeat) valid() bool            { return true }
func (Heartbeat) encode() (byte, []byte) { return typeHeartbeat, nil }

func (Query) valid() bool            { return true }
func (Query) encode() (byte, []byte) { return typeQuery, nil }

func (m Unlock) valid() bool {
	return isNumber(m.Output) && m.For >= time.Millisecond && isDuration(m.For)
}

func (m Unlock) encode() (byte, []byte) {
	return typeUnlock, appendDuration([]byte{byte(m.Output)}, m.For)
}

func (m Relock) valid() bool            { return isNumber(m.Output) }
func (m Relock) encode() (byte, []byte) { return typeRelock, []byte{byte(m.Output)} }

func (m Signal) valid() bool            { return m != 0 }
func (m Signal) encode() (byte, []byte) { return typeSignal, []byte{byte(m)} }

func (m Light) valid() bool {
	return isDuration(m.For) && !slices.ContainsFunc(m.Slots, func(n int) bool { return !isNumber(n) })
}

func (m Light) encode() (byte, []byte) {
	var bitmap []byte
	for _, n := range m.Slots {
		for len(bitmap) <= (n-1)/8 {
			bitmap = append(bitmap, 0)
		}
		bitmap[(n-1)/8] |= 1 << ((n - 1) % 8)
	}
	return typeLight, append(appendDuration(nil, m.For), bitmap...)
}

func (m Show) valid() bool {
	return isDuration(m.For) && len(m.Text) <= MaxText && utf8.ValidString(m.Text) &&
		!strings.ContainsFunc(m.Text, func(r rune) bool { return r != '\n' && unicode.IsControl(r) })
}

func (m Show) encode() (byte, []byte) {
	return typeShow, append(appendDuration(nil, m.For), m.Text...)
}

func (m Hello) valid() bool {
	return isCount(m.Outputs) && isCount(m.Inputs) && isCount(m.Slots) && len(m.Firmware) <= maxFirmware &&
		!strings.ContainsFunc(m.Firmware, func(r rune) bool { return r < ' ' || r > '~' })
}

func (m Hello) encode() (byte, []byte) {
	value := binary.BigEndian.AppendUint16([]byte{byte(m.Outputs), byte(m.Inputs), byte(m.Slots)}, uint16(m.Features))
	return typeHello, append(value, m.Firmware...)
}

func (Ack) valid() bool { return true }

func (m Ack) encode() (byte, []byte) {
	return typeAck, append(binary.BigEndian.AppendUint32(nil, m.Counter), byte(m.Result))
}

func (m Badge) valid() bool {
	return len(m.Data) > 0 && len(m.Data) <= maxBadge && isCount(m.Bits) &&
		(m.Bits == 0 || (m.Bits+7)/8 == len(m.Data))
}

func (m Badge) encode() (byte, []byte) { return typeBadge, append([]byte{byte(m.Bits)}, m.Data...) }

func (m Keys) valid() bool {
	return m != "" && len(m) <= maxKeys && strings.Trim(string(m), "0123456789*#") == ""
}

func (m Keys) encode() (byte, []byte) { return typeKeys, []byte(m) }

func (m Input) valid() bool            { return isNumber(m.Number) }
func (m Input) encode() (byte, []byte) { return typeInput, []byte{byte(m.Number), bitIf(m.Active, 1)} }

func (m Slot) valid() bool {
	return isNumber(m.Number) && len(m.Tag) <= maxTag && (m.Present || len(m.Tag) == 0)
}

func (m Slot) encode() (byte, []byte) {
	return typeSlot, append([]byte{byte(m.Number), bitIf(m.Open, slotOpen) | bitIf(m.Present, slotPresent)}, m.Tag...)
}

func (Tamper) valid() bool              { return true }
func (m Tamper) encode() (byte, []byte) { return typeTamper, []byte{bitIf(m.Active, 1)} }

func (Unknown) valid() bool              { return false }
func (m Unknown) encode() (byte, []byte) { return m.Type, nil }
