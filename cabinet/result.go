package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Result is what one [Machine.Step] asks of the gateway. Events and State go to
// disk in one transaction, and only after that may Releases be carried out.
type Result struct {
	Events []Event
	// State has the entries of the stored state that changed. Each name starts
	// with [StatePrefix], and a nil value deletes the entry.
	State    map[string][]byte
	Releases []Release
	Feedback []Feedback
	// CodeUses go to disk with the events.
	CodeUses []CodeUse
	// Wake is how soon the machine needs a [Tick] if nothing else happens.
	Wake time.Duration
}

// Release unlocks one slot. The same result has its [AccessGranted] event.
type Release struct {
	Cabinet string
	Slot    int
	For     time.Duration
}

// Signal is what a reader's light or buzzer should say.
type Signal string

// The signals.
const (
	SignalGranted Signal = "granted"
	SignalDenied  Signal = "denied"
	// SignalWaiting asks for a choice or for another person's badge.
	SignalWaiting Signal = "waiting"
	SignalAlarm   Signal = "alarm"
)

// Feedback is for the person at a cabinet, on whatever the cabinet has of a
// buzzer, a display and slot lights.
type Feedback struct {
	Cabinet string
	// Signal is empty when the reader should stay quiet.
	Signal Signal
	// Text is in English. See [Feedback.Wording].
	Text string
	// Person is whom it is for, or zero.
	Person decision.PersonID
	// Refusal is the reason that Text gives for a refusal, as data.
	Refusal *reason.Message
	// Lights are the slots to light. All others go dark.
	Lights []int
	// For is how long the text and the lights last.
	For time.Duration

	phrase phrase
}
