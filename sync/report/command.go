package report

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

// UnlockLifetime is how long a command that moves a lock at once stays valid.
const UnlockLifetime = 10 * time.Second

// Action is what a [Command] asks for.
type Action string

// The actions of the first release.
const (
	// Unlock opens Door.
	Unlock Action = "unlock"
	// Release opens the slot of Key for Person, against the rules if need be.
	Release Action = "release"
	// CheckOut has Key released to Person at their next badge.
	CheckOut Action = "check_out"
	// CheckIn lets Person return Key at their next badge, whoever holds it.
	CheckIn Action = "check_in"
	// Cancel withdraws Person's check-out or check-in of Key.
	Cancel Action = "cancel"
	// HandOver moves Key from Person to To.
	HandOver Action = "hand_over"
	// ReportLost ends the loan of Key, and marks it as missing.
	ReportLost Action = "report_lost"
)

// The actions that stand in for a badge, under the same rules. An older gateway
// knows none of these names, and refuses them.
const (
	// Open opens Door for Person, who asks from their phone.
	Open Action = "open"
	// Take releases Key to Person, who asks from their phone.
	Take Action = "take"
	// Return opens the slot of Key for its holder Person, who asks from their phone.
	Return Action = "return"
	// Issue releases Key to Person on the word of Clerk.
	Issue Action = "issue"
	// TakeBack opens the slot of Key, which Person has brought to a clerk.
	TakeBack Action = "take_back"
)

// The actions that change the record of a loan, and move no lock.
const (
	// Extend moves the due time of Person's loan of Key to Due.
	Extend Action = "extend"
	// Undo takes back the hand-over or loss that happened at Undoes. Person's loan resumes, with Since, Due and CodeID.
	Undo Action = "undo"
	// Import records that Person has had Key since Since.
	Import Action = "import"
)

// Badgeless reports whether the action stands in for a badge.
func (a Action) Badgeless() bool {
	return a == Open || a == Take || a == Return || a == Issue || a == TakeBack
}

// Lapses reports whether the action moves a lock at once, and so expires after
// [UnlockLifetime]. The others are durable: they stay pending until answered.
func (a Action) Lapses() bool { return a == Unlock || a == Release || a.Badgeless() }

// Command is an order from the server. It may be delivered many times, and the
// gateway carries it out at most once. The gateway answers with an event of
// type "request.accepted" or "request.refused" whose Request is the ID.
type Command struct {
	ID     string            `json:"id"`
	Action Action            `json:"action"`
	Door   string            `json:"door,omitempty"`
	Key    decision.KeyID    `json:"key,omitempty"`
	Person decision.PersonID `json:"person,omitempty"`
	To     decision.PersonID `json:"to,omitempty"`
	// DoorID identifies Door, whose name may change while the command is on its way.
	DoorID decision.DoorID `json:"door_id,omitempty"`
	// Loan, unless empty, has the command refused if Key is on another loan.
	Loan decision.LoanID `json:"loan,omitempty"`
	// Override lets an unlock pass a lockdown or an interlock, with an alarm.
	Override bool   `json:"override,omitempty"`
	By       string `json:"by,omitempty"`
	Comment  string `json:"comment,omitempty"`
	// Clerk is who asks for an [Issue], or zero for a token or the command line.
	Clerk decision.PersonID `json:"clerk,omitempty"`
	// PIN is what the person who asks has typed, proved for ID.
	PIN decision.PINProof `json:"pin,omitzero"`
	// Due, unless zero, replaces the due time that the loan would have.
	Due time.Time `json:"due,omitzero"`
	// Since, Undoes and CodeID are for [Import] and [Undo].
	Since  time.Time       `json:"since,omitzero"`
	Undoes time.Time       `json:"undoes,omitzero"`
	CodeID decision.CodeID `json:"code_id,omitempty"`

	// Deadline is when an expiring command lapses, on the receiver's own
	// monotonic clock. The receiver works it out; it is zero for a durable one.
	Deadline time.Time `json:"-"`
}

// SetsLoanTerms reports whether only a gateway of capability 4 understands the command.
// An older one would refuse it, or overlook its due time.
func (c Command) SetsLoanTerms() bool {
	return !c.Due.IsZero() || c.Action == Extend || c.Action == Undo || c.Action == Import
}
