package config

import (
	"cmp"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// Area is one entry of `gateway.areas`.
type Area struct {
	At           yamlfile.Position
	Name         string             `yaml:"name"`
	AntiPassback reader.Enforcement `yaml:"anti_passback"`
	ForgetAfter  time.Duration      `yaml:"forget_after,keepzero"`
}

func (w *wiring) area(a *Area) error {
	if !a.At.Has("forget_after") {
		a.ForgetAfter = 16 * time.Hour
	}
	return cmp.Or(w.areas.add(a.At, a.Name), checkRange(a.At, "forget_after", a.ForgetAfter, 0, 365*24*time.Hour))
}

// Interlock is one entry of `gateway.interlocks`.
type Interlock struct {
	At    yamlfile.Position
	Doors []string `yaml:"doors"`
}

func (w *wiring) interlock(i *Interlock) error {
	if len(i.Doors) < 2 {
		return i.At.Errorf("doors", "must name at least two doors")
	}
	return entryChecker{w, i.At, "an interlock"}.eachDoor(i.Doors, func(d *Door) error {
		switch {
		case !d.Contact.IsSet():
			return i.At.Errorf("doors", "door %q needs a contact to be interlocked", d.Name)
		case d.UnlockSchedule != "":
			return i.At.Errorf("doors", "door %q has an unlock_schedule, which would keep the others shut", d.Name)
		}
		return nil
	})
}

// Fire is one entry of `gateway.fire`: an input, and the doors that it releases.
type Fire struct {
	At    yamlfile.Position
	Input Point    `yaml:"input"`
	Doors []string `yaml:"doors"`
}

func (w *wiring) fire(f *Fire) error {
	o := entryChecker{w, f.At, "a fire input"}
	switch {
	case !f.Input.IsSet():
		return f.At.Errorf("input", "is missing: name the input from the fire panel, such as relays/1")
	case len(f.Doors) == 0:
		return f.At.Errorf("doors", "is missing: list the doors that the input releases")
	}
	if err := o.point("input", "input", f.Input); err != nil {
		return err
	}
	return o.eachDoor(f.Doors, func(d *Door) error { return o.checkHoldable("doors", d) })
}

// Lockdown is one entry of `gateway.lockdown`: the inputs that start and lift
// the lockdown of a door group or, without one, of the whole gateway.
type Lockdown struct {
	At        yamlfile.Position
	Input     Point  `yaml:"input"`
	Lift      Point  `yaml:"lift"`
	DoorGroup string `yaml:"door_group"`
}

func (w *wiring) lockdown(l *Lockdown) error {
	if !l.Input.IsSet() {
		return l.At.Errorf("input", "is missing: name the input that starts the lockdown, such as relays/2")
	}
	o := entryChecker{w, l.At, "a lockdown"}
	return cmp.Or(o.point("input", "input", l.Input), o.point("lift", "input", l.Lift))
}
