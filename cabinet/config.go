package cabinet

import (
	"cmp"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"
)

// Presence says what a cabinet's slots can sense besides their latch.
type Presence string

// The kinds of presence.
const (
	// PresenceSensor slots tell whether something is in them.
	PresenceSensor Presence = "sensor"
	// PresenceTag slots also read which key it is.
	PresenceTag Presence = "tag"
	// PresenceNone slots sense only the latch.
	PresenceNone Presence = "none"
)

// Choose says how a person picks among several keys.
type Choose string

// The ways to choose. A cabinet with a kiosk heeds a keypad too.
const (
	ChooseNone   Choose = "none"
	ChooseKeypad Choose = "keypad"
	ChooseKiosk  Choose = "kiosk"
)

// maxSlots is the most that the three digits of a choice can name.
const maxSlots = 999

// Config describes one cabinet. A setting left at zero takes its default.
type Config struct {
	// Name is the one that the policy's keys use.
	Name string
	// Slots is how many slots the cabinet's boards have together.
	Slots int
	// Presence is [PresenceSensor] by default.
	Presence Presence
	// Choose is [ChooseNone] by default.
	Choose Choose
	// AnySlot makes every slot right for a tagged key. Without it, a key in
	// another slot than its own still counts as back, but is reported.
	AnySlot bool
	// Locks says which slots are behind one door. That needs [PresenceSensor].
	Locks Locks

	// ReleaseFor is how long a released slot waits to be opened: 15 s.
	ReleaseFor time.Duration
	// HeldAfter is how long a compartment may stay open: 60 s.
	HeldAfter time.Duration
	// ChooseWithin is how long a badge's choices stay on offer: 20 s.
	ChooseWithin time.Duration
	// ApproveWithin is how long a release waits for all its approvers: 30 s.
	ApproveWithin time.Duration
	// RequestFor is how long an accepted request waits for its person: 24 h.
	RequestFor time.Duration
}

// Check reports the first setting that is not valid.
func (c Config) Check() error {
	c = c.withDefaults()
	switch {
	case c.Name == "":
		return errors.New("a cabinet needs a name")
	case c.Slots < 1 || c.Slots > maxSlots:
		return fmt.Errorf("cabinet %q has %d slots: its boards must have 1 to %d together", c.Name, c.Slots, maxSlots)
	case c.Presence != PresenceSensor && c.Presence != PresenceTag && c.Presence != PresenceNone:
		return fmt.Errorf("cabinet %q: presence %q is not sensor, tag or none", c.Name, c.Presence)
	case c.Choose != ChooseNone && c.Choose != ChooseKeypad && c.Choose != ChooseKiosk:
		return fmt.Errorf("cabinet %q: choose %q is not none, keypad or kiosk", c.Name, c.Choose)
	case c.AnySlot && c.Presence != PresenceTag:
		return fmt.Errorf("cabinet %q: any_slot needs presence: tag, to tell which key is where", c.Name)
	case c.Locks.first != "" && (utf8.RuneCountInString(c.Locks.first) != c.Slots || c.Presence != PresenceSensor):
		return fmt.Errorf("cabinet %q: slots that share a lock need presence: sensor, and each of the %d slots needs a lock", c.Name, c.Slots)
	case min(c.ReleaseFor, c.HeldAfter, c.ChooseWithin, c.ApproveWithin, c.RequestFor) < 0:
		return fmt.Errorf("cabinet %q: release_for, held_after, choose_within, approve_within and request_for cannot be negative", c.Name)
	}
	return nil
}

func (c Config) withDefaults() Config {
	c.Presence = cmp.Or(c.Presence, PresenceSensor)
	c.Choose = cmp.Or(c.Choose, ChooseNone)
	c.ReleaseFor = cmp.Or(c.ReleaseFor, 15*time.Second)
	c.HeldAfter = cmp.Or(c.HeldAfter, time.Minute)
	c.ChooseWithin = cmp.Or(c.ChooseWithin, 20*time.Second)
	c.ApproveWithin = cmp.Or(c.ApproveWithin, 30*time.Second)
	c.RequestFor = cmp.Or(c.RequestFor, 24*time.Hour)
	return c
}
