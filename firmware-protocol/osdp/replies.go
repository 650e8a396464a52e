package osdp

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// Card is the bits that a reader read from a card.
type Card struct {
	Reader byte
	// Format is 1 for Wiegand and 0 if unspecified. Readers use it loosely.
	Format byte
	// Data holds Bits bits, starting at the top bit of its first byte.
	Bits int
	Data []byte
}

// Message returns the RAW reply.
func (c Card) Message() Message {
	data := binary.LittleEndian.AppendUint16([]byte{c.Reader, c.Format}, uint16(c.Bits))
	return Message{ReplyCard, append(data, c.Data...)}
}

// ParseCard reads the data of a RAW reply. The card shares its memory.
func ParseCard(data []byte) (Card, error) {
	if len(data) < 4 {
		return Card{}, ErrPayload
	}
	c := Card{Reader: data[0], Format: data[1], Bits: int(binary.LittleEndian.Uint16(data[2:])), Data: data[4:]}
	if len(c.Data) != (c.Bits+7)/8 {
		return Card{}, ErrPayload
	}
	return c, nil
}

// Keys is what was typed on a keypad since the last poll.
type Keys struct {
	Reader byte
	// Typed holds digits, '*', '#', and 'A' to 'D' for the function keys.
	Typed string
}

const (
	wireStar = "\x7f"
	wireHash = "\r"
)

// Message returns the KEYPAD reply.
func (k Keys) Message() Message {
	typed := strings.ReplaceAll(strings.ReplaceAll(k.Typed, "*", wireStar), "#", wireHash)
	return Message{ReplyKeys, append([]byte{k.Reader, byte(len(typed))}, typed...)}
}

// ParseKeys reads the data of a KEYPAD reply.
func ParseKeys(data []byte) (Keys, error) {
	if len(data) < 2 || len(data) != 2+int(data[1]) {
		return Keys{}, ErrPayload
	}
	return Keys{data[0], strings.ReplaceAll(strings.ReplaceAll(string(data[2:]), wireStar, "*"), wireHash, "#")}, nil
}

// Identity is what a reader says that it is.
type Identity struct {
	Vendor         [3]byte
	Model, Version byte
	Serial         uint32
	Firmware       [3]byte
}

// Message returns the PDID reply.
func (id Identity) Message() Message {
	data := binary.LittleEndian.AppendUint32(append(id.Vendor[:], id.Model, id.Version), id.Serial)
	return Message{ReplyIdentity, append(data, id.Firmware[:]...)}
}

// ParseIdentity reads the data of a PDID reply.
func ParseIdentity(data []byte) (Identity, error) {
	if len(data) < 12 {
		return Identity{}, ErrPayload
	}
	return Identity{[3]byte(data), data[3], data[4], binary.LittleEndian.Uint32(data[5:]), [3]byte(data[9:])}, nil
}

func (id Identity) String() string {
	return fmt.Sprintf("vendor %X, model %d, serial number %08X, firmware %d.%d.%d",
		id.Vendor, id.Model, id.Serial, id.Firmware[0], id.Firmware[1], id.Firmware[2])
}

// Function is something that a reader may be capable of.
type Function byte

// Some of the functions.
const (
	FunctionInputs   Function = 1
	FunctionOutputs  Function = 2 // levels 3 and 4 can time a pulse
	FunctionLEDs     Function = 4 // levels from 2 can time a pattern
	FunctionBuzzer   Function = 5 // level 2 can time its beeps
	FunctionSecurity Function = 9
)

// Capability says how well a reader does something, and for how many items.
type Capability struct {
	Function     Function
	Level, Count byte
}

// Capabilities is all that a reader says it can do. Outside a secure session
// anyone on the cable can alter it, so it must never decide about security.
type Capabilities []Capability

// Of returns one capability, with level and count 0 if the reader lacks it.
func (cs Capabilities) Of(f Function) Capability {
	if i := slices.IndexFunc(cs, func(c Capability) bool { return c.Function == f }); i >= 0 {
		return cs[i]
	}
	return Capability{Function: f}
}

// Message returns the PDCAP reply.
func (cs Capabilities) Message() Message {
	var data []byte
	for _, c := range cs {
		data = append(data, byte(c.Function), c.Level, c.Count)
	}
	return Message{ReplyCapabilities, data}
}

// ParseCapabilities reads the data of a PDCAP reply.
func ParseCapabilities(data []byte) (Capabilities, error) {
	if len(data)%3 != 0 {
		return nil, ErrPayload
	}
	var cs Capabilities
	for c := range slices.Chunk(data, 3) {
		cs = append(cs, Capability{Function(c[0]), c[1], c[2]})
	}
	return cs, nil
}
