package reader

import (
	"fmt"
	"time"
)

// Layout describes the doors of one gateway. It ties them to the policy by name.
type Layout struct {
	Doors []Door
	Areas []Area
	// Interlocks lists sets of doors of which only one may be open at a time.
	// Each of these doors has a contact.
	Interlocks [][]string
}

// Door describes the fittings and the behaviour of one door.
type Door struct {
	Name string
	// Contact and ExitButton say what the door is fitted with. FreeExit says
	// that it has a handle inside, so opening it is never forcing it.
	Contact, ExitButton, FreeExit bool
	// Relocks says that the lock can end an unlock early.
	Relocks bool

	// UnlockFor is the usual unlock time, and ExtraUnlockFor the one for people
	// who need longer. Those may also hold the door open longer by as much.
	UnlockFor, ExtraUnlockFor time.Duration
	// HeldAfter is how long the door may stand open.
	HeldAfter time.Duration

	// UnlockSchedule names the schedule during which the door stays unlocked;
	// with FirstPerson, only once someone has been let in during it.
	UnlockSchedule string
	FirstPerson    bool

	// Inside names the area that the door leads into, and Outside the one that
	// it leads out of. Either may be empty.
	Inside, Outside string

	// LeavingWithKey applies to someone who badges out while holding a key of
	// one of the key groups named in KeysStay or, if there are none, any key.
	LeavingWithKey Enforcement
	KeysStay       []string
}

// Area is a space whose occupants are counted.
type Area struct {
	Name string
	// AntiPassback applies to someone who badges in twice without leaving.
	AntiPassback Enforcement
	// ForgetAfter is when someone who never badged out stops being counted.
	// Zero means never.
	ForgetAfter time.Duration
}

// Enforcement says what happens to someone who breaks a rule of a door.
type Enforcement string

// The enforcements. The zero value does nothing.
const (
	// Record lets the person pass, and records it.
	Record Enforcement = "record"
	// Alarm lets the person pass, and raises an alarm.
	Alarm Enforcement = "alarm"
	// Refuse keeps the door locked.
	Refuse Enforcement = "refuse"
)

// UnmarshalText accepts "off", "record", "alarm" and "refuse".
func (e *Enforcement) UnmarshalText(text []byte) error {
	switch value := Enforcement(text); value {
	case Record, Alarm, Refuse:
		*e = value
	case "off":
		*e = ""
	default:
		return fmt.Errorf("%q is not off, record, alarm or refuse", text)
	}
	return nil
}
