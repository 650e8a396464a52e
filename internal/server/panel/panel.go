// Package panel says what the web app needs in order to show virtual hardware and
// let a visitor work it. The demo supplies that, and so the web app need not know
// the demo or any simulator.
package panel

import (
	"context"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// Hardware is a site's doors and cabinets, each named as in its [Place], and the
// cable between its gateway and its server. It is safe for concurrent use.
type Hardware interface {
	Cards() Cards
	// VisitorCode returns the code on the sample visitor's pass.
	VisitorCode() string
	Places() []Place
	// Log returns the gateway's latest events, newest first.
	Log() []event.Event

	// TakeOver says that a visitor has begun to work the hardware.
	TakeOver()
	Tap(place string, chips []decision.Badge) error
	Type(place, keys string) error
	Swing(door string, open bool) error
	PressExit(door string) error
	Take(cabinet string, slot int) error
	Put(cabinet string, slot int) error
	Shut(cabinet string, slot int) error
	// PairKiosk returns a link that makes a browser a cabinet's kiosk.
	PairKiosk(ctx context.Context, cabinet string) (string, error)

	Unplug()
	Plug()
	Unplugged() bool
}

// Card is a piece of plastic. It has a chip for each kind of reader, and stays
// the same whatever the policy comes to say of it.
type Card struct {
	ID, Name, Note, PIN string
	Chips               []decision.Badge
}

// Cards are those that a visitor can pick up.
type Cards []Card

// Find returns the card with an ID.
func (cards Cards) Find(id string) (Card, error) {
	i := slices.IndexFunc(cards, func(c Card) bool { return c.ID == id })
	if i < 0 {
		return Card{}, fmt.Errorf("there is no card %q", id)
	}
	return cards[i], nil
}

// Place is a door or a cabinet as it stands now. A cabinet is one that has slots.
type Place struct {
	Name, Hardware     string
	Keypad, HasDisplay bool
	Display            string
	// Codes says that a door's keypad is for codes, and not for PINs.
	Codes bool
	// Kiosk says that a cabinet has one.
	Kiosk bool

	// Wired says that a door has a contact and an exit button.
	Wired, Open, Unlocked bool
	// Unlocks counts the times that a door's lock has been released.
	Unlocks int

	Slots []Slot
}

// Slot is one compartment of a cabinet.
type Slot struct {
	Number             int
	Open, Present, Lit bool
}
