package config

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

const (
	shortestPulse = 100 * time.Millisecond
	longestPulse  = 10 * time.Minute
	longestSettle = 10 * time.Second
)

// Door is one entry of `gateway.doors`.
type Door struct {
	At         yamlfile.Position
	Name       string `yaml:"name"`
	Reader     string `yaml:"reader"`
	ExitReader string `yaml:"exit_reader"`
	Lock       Point  `yaml:"lock"`
	Contact    Point  `yaml:"contact"`
	ExitButton Point  `yaml:"exit_button"`
	FreeExit   bool   `yaml:"free_exit"`
	PINRule
	CodeRule
	// Phone lets signed-in people open the door from the web app, under their own rules.
	Phone bool `yaml:"phone"`

	UnlockFor      time.Duration `yaml:"unlock_for"`
	ExtraUnlockFor time.Duration `yaml:"extra_unlock_for"`
	HeldAfter      time.Duration `yaml:"held_after"`
	Settle         time.Duration `yaml:"settle,keepzero"`
	UnlockSchedule string        `yaml:"unlock_schedule"`
	FirstPerson    bool          `yaml:"first_person"`

	Inside         string             `yaml:"inside"`
	Outside        string             `yaml:"outside"`
	LeavingWithKey reader.Enforcement `yaml:"leaving_with_key"`
	KeysStay       []string           `yaml:"keys_stay"`
}

// PINRule says when a door or cabinet asks for a PIN: always, during a schedule
// of the policy, or outside one.
type PINRule struct {
	PIN        bool   `yaml:"pin"`
	PINDuring  string `yaml:"pin_during"`
	PINOutside string `yaml:"pin_outside"`
	// Keypad is the device on which people type. It defaults to the reader.
	Keypad string `yaml:"keypad"`
}

// AsksForPIN reports whether a PIN is due at some or all times.
func (r PINRule) AsksForPIN() bool { return r.key() != "" }

// key returns the first key that asks for a PIN, if any does.
func (r PINRule) key() string {
	switch {
	case r.PIN:
		return "pin"
	case r.PINDuring != "":
		return "pin_during"
	case r.PINOutside != "":
		return "pin_outside"
	}
	return ""
}

func (w *wiring) door(d *Door) error {
	o := entryChecker{w, d.At, fmt.Sprintf("door %q", d.Name)}
	if err := w.doors.add(d.At, d.Name); err != nil {
		return err
	}
	if !d.Lock.IsSet() {
		return d.At.Errorf("lock", "is missing: name the output that moves the lock, such as lab/1")
	}
	if !d.At.Has("unlock_for") {
		d.UnlockFor = 5 * time.Second
	}
	if !d.At.Has("extra_unlock_for") {
		d.ExtraUnlockFor = min(3*d.UnlockFor, longestPulse)
	}
	if !d.At.Has("held_after") {
		d.HeldAfter = 30 * time.Second
	}
	if !d.At.Has("settle") {
		d.Settle = time.Second + w.slowestPoll(d.Contact.Device)
	}
	return cmp.Or(
		o.reader("reader", d.Reader),
		o.reader("exit_reader", d.ExitReader),
		o.point("lock", "output", d.Lock),
		o.point("contact", "input", d.Contact),
		o.point("exit_button", "input", d.ExitButton),
		checkRange(d.At, "unlock_for", d.UnlockFor, shortestPulse, longestPulse),
		checkRange(d.At, "extra_unlock_for", d.ExtraUnlockFor, d.UnlockFor, longestPulse),
		checkRange(d.At, "held_after", d.HeldAfter, shortestPulse, 24*time.Hour),
		checkRange(d.At, "settle", d.Settle, 0, longestSettle),
		o.codes(d.CodeRule, &d.PINRule, d.Reader, false),
		o.doorPIN(d),
		o.doorAreas(d),
		o.doorNeeds(d),
	)
}

// slowestPoll returns the longest time between two readings of these devices.
func (w *wiring) slowestPoll(devices ...string) (poll time.Duration) {
	for _, name := range devices {
		if d := w.gateway.Device(name); d != nil {
			poll = max(poll, d.Settings.Describe().Poll)
		}
	}
	return poll
}

func (o entryChecker) doorPIN(d *Door) error {
	switch key := d.key(); {
	case key == "" && d.Keypad != "" && d.Codes:
		return o.keypad("codes", d.Keypad)
	case key == "" && d.Keypad != "":
		return d.At.Errorf("keypad", "is of no use without pin, pin_during, pin_outside or codes")
	case key == "":
		return nil
	case d.Reader == "":
		return d.At.Errorf(key, "needs reader")
	default:
		d.Keypad = cmp.Or(d.Keypad, d.Reader)
		return o.keypad(key, d.Keypad)
	}
}

func (o entryChecker) doorAreas(d *Door) error {
	if err := o.areas.find("area", d.Inside); d.Inside != "" && err != nil {
		return d.At.Errorf("inside", "%w", err)
	}
	if err := o.areas.find("area", d.Outside); d.Outside != "" && err != nil {
		return d.At.Errorf("outside", "%w", err)
	}
	if d.Inside != "" && d.Inside == d.Outside {
		return d.At.Errorf("outside", "must differ from inside")
	}
	return nil
}

// doorNeeds checks the keys that make sense only beside others.
func (o entryChecker) doorNeeds(d *Door) error {
	switch {
	case d.FirstPerson && d.UnlockSchedule == "":
		return d.At.Errorf("first_person", "needs unlock_schedule")
	case d.LeavingWithKey != "" && d.ExitReader == "":
		return d.At.Errorf("leaving_with_key", "needs exit_reader, to tell who is leaving")
	case d.LeavingWithKey == reader.Refuse && !d.ExitButton.IsSet():
		return d.At.Errorf("leaving_with_key", "may refuse only at a door with an exit_button, so that nobody is shut in")
	case len(d.KeysStay) > 0 && d.LeavingWithKey == "":
		return d.At.Errorf("keys_stay", "needs leaving_with_key")
	case d.UnlockSchedule != "":
		return o.checkHoldable("unlock_schedule", d)
	}
	return nil
}

// checkHoldable checks that a door can be kept unlocked.
func (o entryChecker) checkHoldable(key string, d *Door) error {
	is, err := o.describe(key, d.Lock.Device)
	if err == nil && !is.Timed {
		return o.at.Errorf(key, "device %q gives only a fixed pulse, so it cannot keep door %q unlocked", d.Lock.Device, d.Name)
	}
	return err
}

// eachDoor checks the doors that the entry's `doors` key names.
func (o entryChecker) eachDoor(names []string, check func(*Door) error) error {
	for n, name := range names {
		i := slices.Index(o.doors, name)
		switch {
		case i < 0:
			return o.at.Errorf("doors", "%w", o.doors.find("door", name))
		case slices.Contains(names[:n], name):
			return o.at.Errorf("doors", "names %q twice", name)
		}
		if err := check(&o.gateway.Doors[i]); err != nil {
			return err
		}
	}
	return nil
}
