package device

import "github.com/keyward-project/keyward/decision"

// Report is something that a device has sensed: a [Read], [Scan], [Keypress], [Input],
// [Slot], [Link], [Tamper], [Fault], [Alarm] or [Memory].
type Report interface{ isReport() }

// Read is one presentation of a badge.
type Read struct {
	Badge decision.Badge
	// Raw is the bit count and the bits of a bit format, as "26:BDD93740".
	Raw string
	// Line is what a line reader sent, which may be no card but a code.
	Line string
}

// Scan is one presentation of a code's QR. Its digits must reach no log or screen.
type Scan struct {
	Digits string
	// Fault is set if the digits came without a code's prefix, and are no card either.
	// Where no codes are taken, they are only that fault.
	Fault Fault
}

// MayBeCode reports whether a line could be a code without its prefix. Many cards' numbers
// start with a zero, and no code does.
func MayBeCode(line string) bool { return decision.CouldBeCode(line) && line[0] != '0' }

// Keypress is one key of a keypad: '0' to '9', '*' or '#'.
type Keypress struct{ Key byte }

// Input is the state of one input. Active means an open door, a pressed button
// or a raised alarm, unless the configuration inverts it.
type Input struct {
	Number int
	Active bool
}

// Slot is the state of one slot.
type Slot struct {
	Number int
	// Open says that the latch is not engaged.
	Open bool
	// Present says that something is in the slot. Tag is its id in upper-case
	// hex, if the slot can read one.
	Present bool
	Tag     string
}

// Link says whether the device answers. After it comes online, each input and
// slot is reported afresh.
type Link struct {
	Online bool
	// Cause says why it is offline, and what to do.
	Cause string
}

// Tamper is the state of the device's case switch.
type Tamper struct{ Active bool }

// Fault is input that was counted and dropped. It is never a refused badge.
type Fault string

// The faults.
const (
	FaultNoise   Fault = "noise"   // bytes or a message that form no frame
	FaultCheck   Fault = "check"   // a wrong checksum, CRC or MAC
	FaultParity  Fault = "parity"  // a card with wrong parity
	FaultFormat  Fault = "format"  // a card that is not of the configured format
	FaultZero    Fault = "zero"    // an all-zero id
	FaultStale   Fault = "stale"   // a retained, queued or replayed message
	FaultTimeout Fault = "timeout" // no answer in time
	FaultFlood   Fault = "flood"   // more reports than a working device makes
	FaultGlitch  Fault = "glitch"  // a slot's reading that did not last
)

// Faults lists every fault.
func Faults() []Fault {
	return []Fault{FaultNoise, FaultCheck, FaultParity, FaultFormat, FaultZero, FaultStale, FaultTimeout, FaultFlood, FaultGlitch}
}

// Alarm is trouble that may be an attack, such as a reader with the wrong key.
type Alarm struct{ Reason string }

// Memory is what a driver wants back after a restart.
type Memory struct{ Value string }

func (Read) isReport()     {}
func (Scan) isReport()     {}
func (Keypress) isReport() {}
func (Input) isReport()    {}
func (Slot) isReport()     {}
func (Link) isReport()     {}
func (Tamper) isReport()   {}
func (Fault) isReport()    {}
func (Alarm) isReport()    {}
func (Memory) isReport()   {}
