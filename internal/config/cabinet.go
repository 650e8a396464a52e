package config

import (
	"cmp"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Cabinet is one entry of `gateway.cabinets`. A duration of zero leaves the
// choice to package cabinet.
type Cabinet struct {
	At     yamlfile.Position
	Name   string `yaml:"name"`
	Reader string `yaml:"reader"`
	// Boards are the devices with slots, which are numbered through them in order.
	Boards []string `yaml:"boards"`
	// Slots, in place of Boards, makes each slot of outputs and inputs.
	Slots    []Slot `yaml:"slots"`
	Presence string `yaml:"presence"`
	Choose   string `yaml:"choose"`
	// AnySlot makes every slot right for a tagged key.
	AnySlot bool `yaml:"any_slot"`
	PINRule
	CodeRule
	// Phone lets signed-in people take and return keys from the web app, under their own rules.
	Phone bool `yaml:"phone"`

	ReleaseFor    time.Duration `yaml:"release_for"`
	HeldAfter     time.Duration `yaml:"held_after"`
	ChooseWithin  time.Duration `yaml:"choose_within"`
	ApproveWithin time.Duration `yaml:"approve_within"`
	RequestFor    time.Duration `yaml:"request_for"`
	// Settle is how long a change at a slot must last to be believed.
	Settle time.Duration `yaml:"settle"`
	// Pulse is the longest that a lock of Slots is powered. Zero means the whole release.
	Pulse time.Duration `yaml:"pulse"`
}

func (w *wiring) cabinet(c *Cabinet) error {
	o := entryChecker{w, c.At, fmt.Sprintf("cabinet %q", c.Name)}
	c.Presence, c.Choose = cmp.Or(c.Presence, "sensor"), cmp.Or(c.Choose, "none")
	if err := w.cabinets.add(c.At, c.Name); err != nil {
		return err
	}
	switch {
	case c.Reader == "":
		return c.At.Errorf("reader", "is missing: name the device at which people badge")
	case c.AnySlot && c.Presence != "tag":
		return c.At.Errorf("any_slot", "needs presence: tag")
	case len(c.Boards) == 0 && len(c.Slots) == 0:
		return c.At.Errorf("boards", "is missing: list the devices that hold the slots, or give each slot's lock and sensors under slots")
	case len(c.Boards) > 0 && len(c.Slots) > 0:
		return c.At.Errorf("slots", "takes the place of boards: remove one of the two")
	}
	if !c.At.Has("settle") {
		c.Settle = max(500*time.Millisecond, 3*w.slowestPoll(c.sensingDevices()...))
	}
	return cmp.Or(
		o.reader("reader", c.Reader),
		checkOneOf(c.At, "presence", c.Presence, "sensor", "tag", "none"),
		checkOneOf(c.At, "choose", c.Choose, "none", "keypad", "kiosk"),
		checkEach(c.Boards, func(name *string) error { return o.board(c, *name) }),
		o.slots(c),
		o.codes(c.CodeRule, &c.PINRule, c.Reader, c.Choose == "kiosk"),
		o.cabinetKeypad(c),
		checkRange(c.At, "release_for", c.ReleaseFor, 0, longestPulse),
		checkRange(c.At, "held_after", c.HeldAfter, 0, 24*time.Hour),
		checkRange(c.At, "choose_within", c.ChooseWithin, 0, 10*time.Minute),
		checkRange(c.At, "approve_within", c.ApproveWithin, 0, time.Hour),
		checkRange(c.At, "request_for", c.RequestFor, 0, 30*24*time.Hour),
		checkRange(c.At, "settle", c.Settle, 100*time.Millisecond, longestSettle),
	)
}

func (o entryChecker) board(c *Cabinet, name string) error {
	is, err := o.describe("boards", name)
	switch {
	case err != nil:
		return err
	case is.Slots == 0:
		return c.At.Errorf("boards", "device %q has no slots", name)
	case c.Presence == "sensor" && !is.Presence:
		return c.At.Errorf("presence", "device %q senses only its latches: set presence to none", name)
	case c.Presence == "tag" && !is.Tags:
		return c.At.Errorf("presence", "device %q reads no key tags", name)
	}
	for slot := 1; slot <= is.Slots; slot++ {
		if err := o.claim("boards", use{"output", Point{name, slot}}); err != nil {
			return err
		}
	}
	return nil
}

func (o entryChecker) cabinetKeypad(c *Cabinet) error {
	need := c.key()
	if c.Choose == "keypad" {
		need = "choose"
	}
	if c.Codes && c.Keypad != "" {
		need = cmp.Or(need, "codes")
	}
	if need == "" && c.Keypad != "" {
		return c.At.Errorf("keypad", "is of no use without a PIN, codes or choose: keypad")
	}
	if need == "" {
		return nil
	}
	c.Keypad = cmp.Or(c.Keypad, c.Reader)
	return o.keypad(need, c.Keypad)
}
