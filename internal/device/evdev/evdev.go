// Package evdev reads what a keyboard types, from Linux's /dev/input.
package evdev

import (
	"encoding/binary"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// The types and codes of events that matter here, and the values of a key's event.
const (
	TypeSync = 0
	TypeKey  = 1
	// CodeDropped, of TypeSync, says that the kernel's queue overflowed.
	CodeDropped = 3

	Released = 0
	Pressed  = 1
	Repeated = 2
)

// EventSize is the size of an event for this program: 24 bytes on a 64-bit
// system, and 16 on a 32-bit one, whatever its kernel is.
const EventSize = 2*strconv.IntSize/8 + 8

// Event is the kernel's struct input_event.
type Event struct {
	// At is on the clock of [Now].
	At         time.Duration
	Type, Code uint16
	Value      int32
}

// Now reads the monotonic clock that stamps the events of a [Grab].
func Now() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // It fails only for an unknown clock.
	return time.Duration(now.Nano())
}

// ParseEvent reads an event of 16 or 24 bytes.
func ParseEvent(b []byte) Event {
	order := binary.NativeEndian
	seconds, micros := uint64(order.Uint32(b)), uint64(order.Uint32(b[4:]))
	if len(b) == 24 {
		seconds, micros = order.Uint64(b), order.Uint64(b[8:])
	}
	b = b[len(b)-8:]
	return Event{
		At:   time.Duration(seconds)*time.Second + time.Duration(micros)*time.Microsecond,
		Type: order.Uint16(b), Code: order.Uint16(b[2:]), Value: int32(order.Uint32(b[4:])),
	}
}
