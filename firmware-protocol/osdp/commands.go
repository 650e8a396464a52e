package osdp

import (
	"encoding/binary"
	"math"
	"time"
)

const (
	// Tick is the unit of every time in a command. Times are rounded up to it.
	Tick = 100 * time.Millisecond
	// maxTime is the longest timer of an output or LED. Longer ones are cut.
	maxTime = math.MaxUint16 * Tick
)

func ticks(d time.Duration) uint16 { return uint16((min(max(d, 0), maxTime) + Tick - 1) / Tick) }

func shortTicks(d time.Duration) byte { return byte(min(ticks(d), math.MaxUint8)) }

func duration[T byte | uint16](ticks T) time.Duration { return time.Duration(ticks) * Tick }

// Output switches one output.
type Output struct {
	Number byte
	Action Action
	For    time.Duration
}

// Action is what an [Output] command does.
type Action byte

// The actions.
const (
	// SwitchOff and SwitchOn last, and cancel a running timer.
	SwitchOff Action = 1
	SwitchOn  Action = 2
	// Pulse switches on for a time that the reader keeps.
	Pulse Action = 5
)

// Message returns the OUT command. A pulse lasts at least one tick, because
// readers take a time of zero to mean for ever.
func (o Output) Message() Message {
	timer := ticks(o.For)
	if o.Action == Pulse {
		timer = max(timer, 1)
	}
	return Message{CmdOutput, binary.LittleEndian.AppendUint16([]byte{o.Number, byte(o.Action)}, timer)}
}

// ParseOutput reads the data of an OUT command with one record.
func ParseOutput(data []byte) (Output, error) {
	if len(data) != 4 {
		return Output{}, ErrPayload
	}
	return Output{data[0], Action(data[1]), duration(binary.LittleEndian.Uint16(data[2:]))}, nil
}

// Colour is a colour of an LED.
type Colour byte

// The colours.
const (
	Dark Colour = iota
	Red
	Green
	Amber
	Blue
	Magenta
	Cyan
	White
)

// Pattern alternates two colours. With no Off time it is steady.
type Pattern struct {
	On, Off             time.Duration
	OnColour, OffColour Colour
}

// LED sets a light. A pattern with neither an On nor an Off time, which readers
// refuse, leaves that part as it is.
type LED struct {
	Reader, Number byte
	// Temporary shows for the time For, and then Permanent returns.
	Temporary Pattern
	For       time.Duration
	Permanent Pattern
}

const (
	setTemporary = 2
	setPermanent = 1
)

// Message returns the LED command.
func (l LED) Message() Message {
	data := l.Temporary.append([]byte{l.Reader, l.Number}, setTemporary)
	data = binary.LittleEndian.AppendUint16(data, ticks(l.For))
	return Message{CmdLED, l.Permanent.append(data, setPermanent)}
}

func (p Pattern) append(dst []byte, set byte) []byte {
	if p.On <= 0 && p.Off <= 0 {
		return append(dst, 0, 0, 0, 0, 0)
	}
	return append(dst, set, shortTicks(p.On), shortTicks(p.Off), byte(p.OnColour), byte(p.OffColour))
}

// ParseLED reads the data of an LED command with one record.
func ParseLED(data []byte) (LED, error) {
	if len(data) != 14 {
		return LED{}, ErrPayload
	}
	return LED{
		Reader:    data[0],
		Number:    data[1],
		Temporary: parsePattern(data[2:7], setTemporary),
		For:       duration(binary.LittleEndian.Uint16(data[7:])),
		Permanent: parsePattern(data[9:], setPermanent),
	}, nil
}

func parsePattern(data []byte, set byte) Pattern {
	if data[0] != set || data[1]|data[2] == 0 {
		return Pattern{}
	}
	return Pattern{duration(data[1]), duration(data[2]), Colour(data[3]), Colour(data[4])}
}

// Buzzer sounds a reader's default tone Count times. A count of 0 silences it:
// the protocol's endless beeping is not offered.
type Buzzer struct {
	Reader  byte
	On, Off time.Duration
	Count   byte
}

const (
	toneOff     = 1
	toneDefault = 2
)

// Message returns the BUZ command.
func (b Buzzer) Message() Message {
	if b.Count == 0 {
		return Message{CmdBuzzer, []byte{b.Reader, toneOff, 0, 0, 0}}
	}
	return Message{CmdBuzzer, []byte{b.Reader, toneDefault, shortTicks(b.On), shortTicks(b.Off), b.Count}}
}

// ParseBuzzer reads the data of a BUZ command.
func ParseBuzzer(data []byte) (Buzzer, error) {
	if len(data) != 5 {
		return Buzzer{}, ErrPayload
	}
	if data[1] <= toneOff {
		return Buzzer{Reader: data[0]}, nil
	}
	return Buzzer{data[0], duration(data[2]), duration(data[3]), data[4]}, nil
}

// Line is a reader's address and speed.
type Line struct {
	Address byte
	Baud    uint32
}

// Message returns the COMSET command. The COM reply carries the same data.
func (l Line) Message() Message {
	return Message{CmdSetLine, binary.LittleEndian.AppendUint32([]byte{l.Address}, l.Baud)}
}

// ParseLine reads the data of a COMSET command or a COM reply.
func ParseLine(data []byte) (Line, error) {
	if len(data) != 5 || data[0] > MaxAddress {
		return Line{}, ErrPayload
	}
	return Line{data[0], binary.LittleEndian.Uint32(data[1:])}, nil
}
