package decision

import "time"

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
}
