package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// EventType says what happened, as "subject.verb".
type EventType string

// The types of event that change a key's [decision.Holding].
const (
	// KeyTaken says that Person now holds the key. Others approved.
	KeyTaken = EventType(event.KeyTaken)
	// KeyReturned says that the key is back. Person brought it, if anyone is
	// known to have. Others names the holder, when that was someone else.
	KeyReturned = EventType(event.KeyReturned)
	// KeyHandedOver says that Person now holds the key. The first of Others
	// held it before, and the rest approved.
	KeyHandedOver = EventType(event.KeyHandedOver)
	// KeyMissing says that the key is gone and nobody answers for it.
	KeyMissing = EventType(event.KeyMissing)
	// KeyFound says that a missing key has turned up.
	KeyFound = EventType(event.KeyFound)
	// KeyPlaced says that a key which nobody holds is in Slot, where it had
	// not been seen before.
	KeyPlaced = EventType(event.KeyPlaced)
	// KeyAdopted says that a gateway took over Person's loan from the server.
	KeyAdopted = EventType(event.KeyAdopted)
	// KeyOverdue says that Person has kept the key past Due.
	KeyOverdue = EventType(event.KeyOverdue)
	// KeyDueChanged moves Due and withdraws KeyOverdue: on request, or once the clock is right.
	KeyDueChanged = EventType(event.KeyDueChanged)
	// KeyUndone takes back the key's last change of custody. Person holds the key
	// again, if anyone does, and Others names who was wrongly said to.
	KeyUndone = EventType(event.KeyUndone)
)

// The types of event that leave custody as it is.
const (
	// AccessGranted comes before every release of a slot.
	AccessGranted = EventType(event.AccessGranted)
	AccessDenied  = EventType(event.AccessDenied)
	// ApprovalNeeded says that Person's release waits for further badges.
	ApprovalNeeded = EventType(event.ApprovalNeeded)
	// ApprovalGiven says that Person approved a release to the one in Others.
	ApprovalGiven   = EventType(event.ApprovalGiven)
	RequestAccepted = EventType(event.RequestAccepted)
	RequestRefused  = EventType(event.RequestRefused)
	// RequestExpired says that Person did not come for an accepted request.
	RequestExpired = EventType(event.RequestExpired)
	KeyNotTaken    = EventType(event.KeyNotTaken)
	KeyNotReturned = EventType(event.KeyNotReturned)
	KeyWrongSlot   = EventType(event.KeyWrongSlot)
	// KeyUnlisted says that the policy took a key that is out from its cabinet.
	KeyUnlisted = EventType(event.KeyUnlisted)
	// KeyAnswered says that Person answered Question, in Comment, about the return at
	// the time Returned. Others names the holder, when that was someone else.
	KeyAnswered = EventType(event.KeyAnswered)
	// KeyOutOfService says that the answer to Question took the key out of service.
	KeyOutOfService = EventType(event.KeyOutOfService)
	// SlotForeign says that a slot holds something that does not belong there.
	SlotForeign = EventType(event.SlotForeign)
	SlotForced  = EventType(event.SlotForced)
	SlotHeld    = EventType(event.SlotHeld)
	// SlotClosed follows SlotForced and SlotHeld.
	SlotClosed = EventType(event.SlotClosed)
)

// Event is the record of something that happened to a key or a slot. Only
// Badge and Comment may identify someone other than by id.
type Event struct {
	Time time.Time
	Type EventType

	Person  decision.PersonID
	Others  []decision.PersonID
	Key     decision.KeyID
	Cabinet string
	Slot    int
	Due     time.Time
	// Since is when the loan began, if that was before the event.
	Since time.Time
	// CodeID is the code that Person came with in place of a card.
	CodeID decision.CodeID
	// Asked has the name and kind of each question about a [KeyReturned].
	Asked    []decision.Question
	Question string
	Returned time.Time

	// Reason is for people to read, and Code is its stable name for programs.
	// Message is the reason as data.
	Reason  string
	Message *reason.Message
	Code    Code
	Rule    decision.RuleID
	// Request is the id of the [Command] behind the event, and By is who gave
	// that command or worked the desk.
	Request string
	By      string

	Alarm bool
	// Authenticated says that the reader of Person's badge proved itself.
	Authenticated  bool
	ClockUntrusted bool

	// Badge is a card that nobody owns, or one that is blocked.
	Badge   decision.Badge
	Comment string
}

// worded returns the event with the Reason that its Message gives.
func (e Event) worded() Event {
	if e.Message != nil {
		e.Reason = e.Message.String()
	}
	return e
}

// storableTime rounds a time to what every journal and store can keep, so that a
// holding is the same wherever its events are folded.
func storableTime(t time.Time) time.Time {
	if t = t.Truncate(time.Millisecond).UTC(); t.Year() > 9999 {
		return time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)
	}
	return t
}
