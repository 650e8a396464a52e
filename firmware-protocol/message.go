package protocol

import "time"

// Message is a command, which a gateway sends, or a report, which a device
// sends. Outputs, inputs and slots are numbered from 1 to 255. Durations travel
// in whole milliseconds, and are at most 24 hours.
type Message interface {
	// encode returns the type and the value.
	encode() (byte, []byte)
	valid() bool
}

// Heartbeat is the command to do nothing but acknowledge.
type Heartbeat struct{}

// Query is the command to report a [Hello], each [Input] and [Slot], and
// [Tamper], before the [Ack].
type Query struct{}

// Unlock is the command to release an output for at least a millisecond. The
// device does the timing, and another Unlock restarts it. Output N releases slot N.
type Unlock struct {
	Output int
	For    time.Duration
}

// Relock is the command to end an [Unlock] now.
type Relock struct{ Output int }

// Signal is the command to give brief feedback at the reader.
type Signal uint8

// The signals.
const (
	SignalGranted Signal = iota + 1
	SignalDenied
	SignalWaiting
	SignalAlarm
)

// Light is the command to light these slots, and darken the others.
type Light struct {
	Slots []int
	For   time.Duration
}

// MaxText is the most bytes of text in a [Show].
const MaxText = 128

// Show is the command to display UTF-8 text, whose only control character is
// the line feed.
type Show struct {
	Text string
	For  time.Duration
}

// Hello reports what a device is.
type Hello struct {
	Outputs, Inputs, Slots int
	Features               Features
	// Firmware is its name and version: at most 32 printable ASCII characters.
	Firmware string
}

// Features is a set of things that a device has. Unknown bits mean nothing.
type Features uint16

// The features.
const (
	FeatureReader Features = 1 << iota
	FeatureKeypad
	FeatureSignals
	FeatureDisplay
	FeatureLights
	FeaturePresence
	FeatureTags
)

// Ack reports what became of the command with this counter.
type Ack struct {
	Counter uint32
	Result  Result
}

// Result is the outcome of a command. Any but ResultDone is a failure.
type Result uint8

// The results.
const (
	ResultDone Result = iota
	ResultUnsupported
	ResultNoSuchOutput
	ResultFailed
	ResultLate
)

// Badge reports a card, in 1 to 32 bytes.
type Badge struct {
	// Bits is 0 if Data is a card's id. Otherwise Data holds that many Wiegand
	// bits, parity included, the first in the top bit of the first byte.
	Bits int
	Data []byte
}

// Keys reports 1 to 32 typed keys: '0' to '9', '*' and '#'.
type Keys string

// Input reports the state of an input.
type Input struct {
	Number int
	Active bool
}

// Slot reports the state of a slot.
type Slot struct {
	Number        int
	Open, Present bool
	// Tag is the id of the key tag that is present, if known: up to 16 bytes.
	Tag []byte
}

// Tamper reports the state of the case switch.
type Tamper struct{ Active bool }

// Unknown is a message of a later version. A gateway skips it, and a device
// answers [ResultUnsupported]. It cannot be sealed.
type Unknown struct{ Type byte }
