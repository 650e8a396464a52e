package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

// EventType says what happened, as "subject.verb".
type EventType string

// The types of event that change a key's [decision.Holding].
const (
	// KeyTaken says that Person now holds the key. Others approved.
	KeyTaken EventType = "key.taken"
	// KeyReturned says that the key is back. Person brought it, if anyone is
	// known to have. Others names the holder, when that was someone else.
	KeyReturned EventType = "key.returned"
	// KeyHandedOver says that Person now holds the key. The first of Others
	// held it before, and the rest approved.
	KeyHandedOver EventType = "key.handed_over"
	// KeyMissing says that the key is gone and nobody answers for it.
	KeyMissing EventType = "key.missing"
	// KeyFound says that a missing key has turned up.
	KeyFound EventType = "key.found"
	// KeyPlaced says that a key which nobody holds is in Slot, where it had
	// not been seen before.
	KeyPlaced EventType = "key.placed"
	// KeyAdopted says that a gateway took over Person's loan from the server.
	KeyAdopted EventType = "key.adopted"
	// KeyOverdue says that Person has kept the key past Due.
	KeyOverdue EventType = "key.overdue"
	// KeyDueChanged corrects Due, or withdraws KeyOverdue, once the clock is right.
	KeyDueChanged EventType = "key.due_changed"
)

// The types of event that leave custody as it is.
const (
	// AccessGranted comes before every release of a slot.
	AccessGranted EventType = "access.granted"
	AccessDenied  EventType = "access.denied"
	// ApprovalNeeded says that Person's release waits for further badges.
	ApprovalNeeded EventType = "approval.needed"
	// ApprovalGiven says that Person approved a release to the one in Others.
	ApprovalGiven   EventType = "approval.given"
	RequestAccepted EventType = "request.accepted"
	RequestRefused  EventType = "request.refused"
	// RequestExpired says that Person did not come for an accepted request.
	RequestExpired EventType = "request.expired"
	KeyNotTaken    EventType = "key.not_taken"
	KeyNotReturned EventType = "key.not_returned"
	KeyWrongSlot   EventType = "key.wrong_slot"
	// KeyUnlisted says that the policy took a key that is out from its cabinet.
	KeyUnlisted EventType = "key.unlisted"
	// SlotForeign says that a slot holds something that does not belong there.
	SlotForeign EventType = "slot.foreign"
	SlotForced  EventType = "slot.forced"
	SlotHeld    EventType = "slot.held"
	// SlotClosed follows SlotForced and SlotHeld.
	SlotClosed EventType = "slot.closed"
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

	// Reason is for people to read, and Code is its stable name for programs.
	Reason string
	Code   Code
	Rule   decision.RuleID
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

// stamp rounds a time to what every journal and store can keep, so that a
// holding is the same wherever its events are folded.
func stamp(t time.Time) time.Time {
	if t = t.Truncate(time.Millisecond).UTC(); t.Year() > 9999 {
		return time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)
	}
	return t
}
