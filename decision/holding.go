package decision

import (
	"strconv"
	"time"
)

// KeyState says where a key is.
type KeyState string

// The states of a key. Reserved is never stored: it is how an available key
// shows during a [Reservation].
const (
	Available KeyState = "available"
	Reserved  KeyState = "reserved"
	Issued    KeyState = "issued"
	Missing   KeyState = "missing"
)

// Holding is the custody of one key. It is a fact that follows from events,
// not a part of the policy. A key without one is available.
type Holding struct {
	Key    KeyID    `json:"key"`
	State  KeyState `json:"state"`
	Holder PersonID `json:"holder,omitempty"`
	// Since is when the key entered this state, or came to this holder.
	Since time.Time `json:"since,omitzero"`
	Due   time.Time `json:"due,omitzero"`
	// Overdue says that the key has been reported as overdue.
	Overdue bool `json:"overdue,omitempty"`
	// Slot is where an available key was last seen; zero means its own slot.
	Slot int `json:"slot,omitempty"`
	// ReleasedTo is for whom a cabinet has unlocked an available key's slot, until
	// the key is taken or the release ends. The server sets it.
	ReleasedTo PersonID `json:"released_to,omitempty"`
	// CodeID is the code with which the holder took the key, and can return it.
	CodeID CodeID `json:"code_id,omitempty"`
	// Replies are the latest to the key's questions at return. The server sets them.
	Replies Replies `json:"replies,omitzero"`
}

// Borrower returns against whom the key counts: its holder, or the person to
// whom its cabinet has released it. That is zero for nobody.
func (h Holding) Borrower(key Key) PersonID {
	switch {
	case h.State == Issued:
		return h.Holder
	case key.Cabinet != "":
		return h.ReleasedTo
	}
	return 0
}

// LoanID tells one loan of a key from its others. A hand-over begins a new one.
type LoanID string

// NoLoan is the [LoanID] of a key that is not issued.
const NoLoan LoanID = "none"

// Loan returns the id of the key's present loan, or [NoLoan].
func (h Holding) Loan() LoanID {
	if h.State != Issued {
		return NoLoan
	}
	return LoanID(strconv.FormatInt(h.Since.UnixMilli(), 36))
}
