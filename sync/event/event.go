// Package event defines the record of something that happened, and the hash
// chain that makes a changed or removed record evident.
package event

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Type says what happened, as "subject.verb". docs/events.md lists the types.
// Readers must tolerate ones that they do not know.
type Type string

// Event is one entry of a journal.
//
// Only the fields of [Personal] can be erased later. Every other field is
// chained for good, so it names a person by id alone.
type Event struct {
	// Gateway names the journal's owner. The server fills it in.
	Gateway string `json:"gateway,omitempty"`
	// Seq numbers the events of one journal from 1. The journal fills it in.
	Seq  int64     `json:"seq"`
	Time time.Time `json:"time"`
	Type Type      `json:"type"`

	// Person is who acted or, for a key that changes hands, who now holds it.
	Person decision.PersonID `json:"person,omitempty"`
	// Others are the further people involved: the approvers of a release, or
	// the previous holder of a key.
	Others  []decision.PersonID `json:"others,omitempty"`
	Door    string              `json:"door,omitempty"`
	Area    string              `json:"area,omitempty"`
	Key     decision.KeyID      `json:"key,omitempty"`
	Cabinet string              `json:"cabinet,omitempty"`
	Slot    int                 `json:"slot,omitempty"`
	Device  string              `json:"device,omitempty"`
	Due     time.Time           `json:"due,omitzero"`
	// Since is when a loan began, if that was before the event: it is imported, or resumes.
	// A cabinet's [KeyOutOfService] has the time from which its fault counts.
	Since time.Time `json:"since,omitzero"`

	// Asked has the name and kind of each question about a [KeyReturned].
	Asked []decision.Question `json:"asked,omitempty"`
	// Question is the one that a [KeyAnswered] answers in its Comment, about the
	// return at the time Returned.
	Question string    `json:"question,omitempty"`
	Returned time.Time `json:"returned,omitzero"`

	// DoorID identifies the door, which had the name Door at the time. It is zero
	// for a door that the policy lacks, and in the events of the first release.
	DoorID decision.DoorID `json:"door_id,omitempty"`

	// CodeID is the code that Person typed or scanned in place of a badge.
	CodeID decision.CodeID `json:"code_id,omitempty"`
	// Tally is the gateway's count of that code, in a [CodeUsed] or [CodeRefunded].
	Tally *decision.CodeTally `json:"tally,omitempty"`

	// Subject is what an administrative change is about, as "rule:7".
	Subject string `json:"subject,omitempty"`

	// Reason is for people to read, and Code is its stable name for programs.
	// Message is the reason as data, which the first release leaves out. Sealing
	// fills in an empty Reason from it.
	Reason  string          `json:"reason,omitempty"`
	Message *reason.Message `json:"message,omitempty"`
	Code    string          `json:"code,omitempty"`
	Rule    decision.RuleID `json:"rule,omitempty"`
	// Request is the id of the server's command that this event answers.
	Request string `json:"request,omitempty"`
	// By is who gave that command or worked the desk: "person:ID",
	// "token:NAME" or "command line".
	By string `json:"by,omitempty"`

	// Alarm marks an event that someone must look at.
	Alarm bool `json:"alarm,omitempty"`
	// Authenticated says that the device which read the badge proved itself.
	Authenticated bool `json:"authenticated,omitempty"`
	// ClockUntrusted says that nothing had vouched for Time.
	ClockUntrusted bool `json:"clock_untrusted,omitempty"`

	Personal
}

// Personal holds the values that may identify someone. They lie beside the
// chain, which holds only their salted digest.
type Personal struct {
	// Badge is a card that nobody owns, or one that is blocked.
	Badge decision.Badge `json:"badge,omitempty"`
	// Raw is what the reader sent for a bit format, as "26:BDD93740".
	Raw     string `json:"raw,omitempty"`
	Comment string `json:"comment,omitempty"`
	// Before and After are the values that an administrative change replaced
	// and set.
	Before string `json:"before,omitempty"`
	After  string `json:"after,omitempty"`
}
