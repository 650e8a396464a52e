// Package report defines what passes between server and gateway besides events
// and policy: the gateway's live status going up, and commands coming down.
package report

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Status is a gateway's hardware and health at one instant. It is advisory:
// history comes from events alone.
type Status struct {
	Version      string `json:"version,omitempty"`
	ClockTrusted bool   `json:"clock_trusted"`
	// SiteLockdown says whether every door and cabinet is locked down, by the
	// server or by a local act. The first release leaves it out.
	SiteLockdown *bool `json:"site_lockdown,omitempty"`
	// Problems say in words what is wrong and what to do about it.
	Problems []string `json:"problems,omitempty"`
	// Messages has each of the Problems as data, or is empty, as in the first release.
	Messages []*reason.Message `json:"problem_messages,omitempty"`

	Devices  []Device  `json:"devices,omitempty"`
	Doors    []Door    `json:"doors,omitempty"`
	Cabinets []Cabinet `json:"cabinets,omitempty"`
	Areas    []Area    `json:"areas,omitempty"`

	// BindsNames says that the gateway follows records through renames, as
	// Bindings show. A gateway of the first release goes by name.
	BindsNames bool      `json:"binds_names,omitempty"`
	Bindings   []Binding `json:"bindings,omitempty"`
}

// ProblemMessages returns a message for each of the Problems, also for those
// that were reported as text alone.
func (s Status) ProblemMessages() []*reason.Message {
	var messages []*reason.Message
	for i, text := range s.Problems {
		var m *reason.Message
		if i < len(s.Messages) {
			m = s.Messages[i]
		}
		messages = append(messages, reason.OrText(m, text))
	}
	return messages
}

// Device is the health of one configured device.
type Device struct {
	Name   string `json:"name"`
	Driver string `json:"driver"`
	Online bool   `json:"online"`
	// Cause says why the device is offline.
	Cause    string `json:"cause,omitempty"`
	Tampered bool   `json:"tampered,omitempty"`
}

// Door is the state of one configured door.
type Door struct {
	// ID and Name are the policy's. A door that the policy lacks has no ID, and
	// the name that the configuration gives it.
	ID   decision.DoorID `json:"id,omitempty"`
	Name string          `json:"name"`
	// Online says that the device which moves the lock is online.
	Online   bool `json:"online"`
	Unlocked bool `json:"unlocked,omitempty"`
	// Open is nil when the door has no contact, or its state is unknown.
	Open     *bool `json:"open,omitempty"`
	Forced   bool  `json:"forced,omitempty"`
	Held     bool  `json:"held,omitempty"`
	Lockdown bool  `json:"lockdown,omitempty"`
	Fire     bool  `json:"fire,omitempty"`
	// Phone says that the door opens from a phone, and PIN that it asks for one just now.
	Phone bool `json:"phone,omitempty"`
	PIN   bool `json:"pin,omitempty"`
	// Codes says that the door takes codes, and EverPIN that it asks for a PIN at some or all times.
	Codes   bool `json:"codes,omitempty"`
	EverPIN bool `json:"ever_pin,omitempty"`
}

// Cabinet is the state of one configured cabinet.
type Cabinet struct {
	Name     string    `json:"name"`
	Slots    []Slot    `json:"slots,omitempty"`
	Requests []Request `json:"requests,omitempty"`
	// Presence is what the slots sense besides their latch: "sensor", "tag" or
	// "none". The first release leaves it out.
	Presence string `json:"presence,omitempty"`
	// The rest is as for a [Door].
	Codes   bool `json:"codes,omitempty"`
	EverPIN bool `json:"ever_pin,omitempty"`
	Phone   bool `json:"phone,omitempty"`
	PIN     bool `json:"pin,omitempty"`
}

// Request is an accepted [CheckOut] or [CheckIn] that waits for its person's badge.
type Request struct {
	// ID is the command's.
	ID     string            `json:"id"`
	Key    decision.KeyID    `json:"key"`
	Person decision.PersonID `json:"person"`
	Return bool              `json:"return,omitempty"`
	// Since and Until are zero until the gateway has trusted its clock.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// Slot is what the sensors of one slot last said.
type Slot struct {
	Number int `json:"number"`
	// Online says that the slot's board is online.
	Online  bool `json:"online"`
	Open    bool `json:"open,omitempty"`
	Present bool `json:"present,omitempty"`
}

// Area lists who has badged into an anti-passback area and not out again.
type Area struct {
	Name   string              `json:"name"`
	People []decision.PersonID `json:"people,omitempty"`
	// ExitReaders says whether every door into the area has one. The first release leaves it out.
	ExitReaders *bool `json:"exit_readers,omitempty"`
}
