package reader

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// Result is what one input causes. The caller records Events and Changed
// together, and only then carries out Actions.
type Result struct {
	Events  []Event
	Actions []Action
	// Changed holds the parts of the [State] that are new.
	Changed State
}

// Event is something that happened at a door.
type Event struct {
	Type   EventType
	Door   string
	Area   string
	Person decision.PersonID
	Key    decision.KeyID
	// Badge is set for a card that nobody owns, or that is blocked.
	Badge decision.Badge
	// Reason is for people to read, and Code is its stable name for programs.
	Reason, Code string
	// Message is the reason as data.
	Message *reason.Message
	Rule    decision.RuleID
	Alarm   bool
}

// EventType says what happened.
type EventType string

// The types of event. docs/events.md describes them.
const (
	AccessGranted     = EventType(event.AccessGranted)
	AccessDenied      = EventType(event.AccessDenied)
	AccessPassback    = EventType(event.AccessPassback)
	AccessLeftWithKey = EventType(event.AccessLeftWithKey)
	DoorExitButton    = EventType(event.DoorExitButton)
	DoorRemoteUnlock  = EventType(event.DoorRemoteUnlock)
	DoorOpened        = EventType(event.DoorOpened)
	DoorClosed        = EventType(event.DoorClosed)
	DoorNotOpened     = EventType(event.DoorNotOpened)
	DoorForced        = EventType(event.DoorForced)
	DoorHeld          = EventType(event.DoorHeld)
	DoorUnlocked      = EventType(event.DoorUnlocked)
	DoorLocked        = EventType(event.DoorLocked)
	LockFailed        = EventType(event.LockFailed)
	AreaEntered       = EventType(event.AreaEntered)
	AreaLeft          = EventType(event.AreaLeft)
)

// Action is something for a door's hardware to do.
type Action struct {
	Kind ActionKind
	Door string
	// Side says at which reader a signal shows.
	Side Side
	// For is how long an [Unlock] lasts.
	For time.Duration
	// Ticket identifies an [Unlock] to [Doors.Unlocked], which must be told how
	// each one went.
	Ticket uint64
	// Urgent marks an action that must not wait for the disk, nor fail with it:
	// it lets people out, keeps up an unlock already recorded, or locks.
	Urgent bool
}

// ActionKind says what an [Action] does.
type ActionKind int

// The kinds of action.
const (
	Unlock ActionKind = iota + 1
	Relock
	SignalGranted
	SignalDenied
	SignalAlarm
)

// Side is one of a door's two readers.
type Side int

// The sides.
const (
	Entry Side = iota
	Exit
)

// State is what [Doors] needs back after a restart.
type State struct {
	Doors map[string]DoorState
	// People says where each person was last seen. In [Result.Changed], an
	// empty Area means that the entry is to be deleted.
	People map[decision.PersonID]Whereabouts
}

// DoorState is the lasting state of one door.
type DoorState struct {
	// Contact is what the contact last said, and empty if it has never reported.
	Contact Contact `json:"contact,omitempty"`
	// Expected says that a door with a contact was unlocked for someone who has
	// not opened it yet.
	Expected bool `json:"expected,omitempty"`
	Forced   bool `json:"forced,omitempty"`
	Held     bool `json:"held,omitempty"`
	Fire     bool `json:"fire,omitempty"`
	// Hold says why the door is kept unlocked.
	Hold Hold `json:"hold,omitempty"`
	// FirstIn is when the first person was let in during the present period of
	// the unlock schedule.
	FirstIn time.Time `json:"first_in,omitzero"`
}

// Contact is the position of a door.
type Contact string

// The positions.
const (
	Closed Contact = "closed"
	Open   Contact = "open"
)

// Hold is a reason to keep a door unlocked. The zero value is none.
type Hold string

// The holds.
const (
	HoldSchedule Hold = "unlock_schedule"
	HoldFire     Hold = "fire"
)

// Whereabouts says which area a person is in, and since when.
type Whereabouts struct {
	Area  string    `json:"area"`
	Since time.Time `json:"since"`
}
