package protocol

import (
	"encoding/binary"
	"time"
)

// parseMessages reads the body of a packet: one command, or any number of
// reports. One malformed message spoils them all. The results alias body.
func parseMessages(body []byte, direction byte) ([]Message, error) {
	var messages []Message
	for len(body) > 0 {
		if len(body) < 2 || len(body) < 2+int(body[1]) || body[0]&fromDevice != direction {
			return nil, ErrMalformed
		}
		end := 2 + int(body[1])
		parse := parseCommand
		if direction == fromDevice {
			parse = parseReport
		}
		m := parse(body[0], body[2:end:end])
		if _, unknown := m.(Unknown); m == nil || !unknown && !m.valid() {
			return nil, ErrMalformed
		}
		messages, body = append(messages, m), body[end:]
	}
	if direction != fromDevice && len(messages) != 1 {
		return nil, ErrMalformed
	}
	return messages, nil
}

// parseCommand returns nil if v has the wrong length for its type.
func parseCommand(typ byte, v []byte) Message {
	switch {
	case typ < typeHeartbeat || typ > typeShow:
		return Unknown{Type: typ}
	case typ == typeHeartbeat && len(v) == 0:
		return Heartbeat{}
	case typ == typeQuery && len(v) == 0:
		return Query{}
	case typ == typeUnlock && len(v) == 5:
		return Unlock{Output: int(v[0]), For: duration(v[1:])}
	case typ == typeRelock && len(v) == 1:
		return Relock{Output: int(v[0])}
	case typ == typeSignal && len(v) == 1:
		return Signal(v[0])
	case typ == typeLight && len(v) >= 4 && len(v) <= 4+32:
		return Light{For: duration(v), Slots: numbersIn(v[4:])}
	case typ == typeShow && len(v) >= 4:
		return Show{For: duration(v), Text: string(v[4:])}
	}
	return nil
}

// parseReport returns nil if v has the wrong length for its type.
func parseReport(typ byte, v []byte) Message {
	switch {
	case typ < typeHello || typ > typeTamper:
		return Unknown{Type: typ}
	case typ == typeHello && len(v) >= 5:
		features := Features(binary.BigEndian.Uint16(v[3:]))
		return Hello{Outputs: int(v[0]), Inputs: int(v[1]), Slots: int(v[2]), Features: features, Firmware: string(v[5:])}
	case typ == typeAck && len(v) == 5:
		return Ack{Counter: binary.BigEndian.Uint32(v), Result: Result(v[4])}
	case typ == typeBadge && len(v) >= 1:
		return Badge{Bits: int(v[0]), Data: v[1:]}
	case typ == typeKeys:
		return Keys(v)
	case typ == typeInput && len(v) == 2:
		return Input{Number: int(v[0]), Active: v[1]&1 != 0}
	case typ == typeSlot && len(v) >= 2:
		tag := append([]byte(nil), v[2:]...)
		return Slot{Number: int(v[0]), Open: v[1]&slotOpen != 0, Present: v[1]&slotPresent != 0, Tag: tag}
	case typ == typeTamper && len(v) == 1:
		return Tamper{Active: v[0]&1 != 0}
	}
	return nil
}

func duration(v []byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint32(v)) * time.Millisecond
}

func numbersIn(bitmap []byte) []int {
	var numbers []int
	for i := range 8 * len(bitmap) {
		if bitmap[i/8]&(1<<(i%8)) != 0 {
			numbers = append(numbers, i+1)
		}
	}
	return numbers
}
