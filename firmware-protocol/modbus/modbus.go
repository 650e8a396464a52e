// Package modbus reads and writes the Modbus RTU frames that a relay board
// needs: read relays, read inputs, switch one relay, and Waveshare's timed pulse.
//
// Relays and inputs are numbered from 1. No request can be encoded for the
// broadcast unit, or for the address that Waveshare takes to mean every relay.
package modbus

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

const (
	// MaxUnit is the highest address of a board.
	MaxUnit = 247
	// MaxChannel is the highest relay or input.
	MaxChannel = 64
	// PulseStep is the unit of a timed pulse.
	PulseStep = 100 * time.Millisecond
	// MaxPulse is the longest timed pulse.
	MaxPulse = 0x7FFF * PulseStep
)

// Function is what a request asks for.
type Function byte

// The functions.
const (
	ReadRelays Function = 0x01
	ReadInputs Function = 0x02
	WriteRelay Function = 0x05
)

const (
	requestSize = 8
	pulseBase   = 0x0200
	valueOn     = 0xFF00
)

// Request is one question or command to a board.
type Request struct {
	Unit     int
	Function Function
	// Channel is the relay to write, or how many relays or inputs to read.
	Channel int
	// On switches the relay on. With a Pulse, which is rounded up to whole
	// steps, the board switches it off again by itself.
	On    bool
	Pulse time.Duration
}

// Encode returns the request's frame.
func (r Request) Encode() ([]byte, error) {
	var address, value int
	switch {
	case r.Unit < 1 || r.Unit > MaxUnit:
		return nil, fmt.Errorf("a Modbus address is from 1 to %d, not %d", MaxUnit, r.Unit)
	case r.Channel < 1 || r.Channel > MaxChannel:
		return nil, fmt.Errorf("relays and inputs are numbered from 1 to %d, not %d", MaxChannel, r.Channel)
	case r.Pulse < 0 || r.Pulse > MaxPulse:
		return nil, fmt.Errorf("a pulse lasts up to %v, not %v", MaxPulse, r.Pulse)
	case r.Function == ReadRelays, r.Function == ReadInputs:
		value = r.Channel
	case r.Function != WriteRelay:
		return nil, errors.New("only functions 01, 02 and 05 are supported")
	case !r.On:
		address = r.Channel - 1
	case r.Pulse == 0:
		address, value = r.Channel-1, valueOn
	default:
		address, value = pulseBase+r.Channel-1, int((r.Pulse+PulseStep-1)/PulseStep)
	}
	frame := binary.BigEndian.AppendUint16([]byte{byte(r.Unit), byte(r.Function)}, uint16(address))
	return seal(binary.BigEndian.AppendUint16(frame, uint16(value))), nil
}

// ParseRequest is the [framing.Parser] of what a board hears. It skips valid frames
// that [Request.Encode] would not have made.
func ParseRequest(buf []byte) (r Request, n int, err error) {
	if len(buf) < 2 {
		return Request{}, 0, nil
	}
	r = Request{Unit: int(buf[0]), Function: Function(buf[1])}
	if !r.Function.known() {
		return Request{}, 0, framing.ErrNoise
	}
	if n, err = frameLength(buf, requestSize); n == 0 {
		return Request{}, 0, err
	}
	address, value := int(binary.BigEndian.Uint16(buf[2:])), int(binary.BigEndian.Uint16(buf[4:]))
	switch {
	case r.Function != WriteRelay:
		r.Channel = value
	case address >= pulseBase:
		r.Channel, r.On, r.Pulse = address-pulseBase+1, true, time.Duration(value)*PulseStep
	default:
		r.Channel, r.On = address+1, value == valueOn
	}
	if frame, err := r.Encode(); err != nil || string(frame) != string(buf[:n]) {
		return Request{}, n, framing.ErrSkip
	}
	return r, n, nil
}

func (f Function) known() bool { return f == ReadRelays || f == ReadInputs || f == WriteRelay }

// frameLength returns size if buf starts with a valid frame of that size.
func frameLength(buf []byte, size int) (n int, err error) {
	switch {
	case len(buf) < size:
		return 0, nil
	case crc(buf[:size]) != 0:
		return 0, framing.ErrCheck
	}
	return size, nil
}

func seal(frame []byte) []byte { return binary.LittleEndian.AppendUint16(frame, crc(frame)) }

// crc is CRC-16/MODBUS. Over a frame that ends in its own CRC, it is 0.
func crc(p []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range p {
		sum ^= uint16(b)
		for range 8 {
			sum = sum>>1 ^ 0xA001*(sum&1)
		}
	}
	return sum
}
