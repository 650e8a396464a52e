package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Point is a device's Nth input or output, written "device/N". The zero value
// is none.
type Point struct {
	Device string
	Number int
}

// UnmarshalText reads "device/N".
func (p *Point) UnmarshalText(text []byte) error {
	name, digits, _ := strings.Cut(string(text), "/")
	number, err := strconv.Atoi(strings.TrimSpace(digits))
	if err != nil || number < 1 || name == "" {
		return fmt.Errorf("%q is not a device and a number from 1, such as lab/1", text)
	}
	*p = Point{Device: strings.TrimSpace(name), Number: number}
	return nil
}

func (p Point) String() string { return p.Device + "/" + strconv.Itoa(p.Number) }

// IsSet reports whether p names anything.
func (p Point) IsSet() bool { return p != Point{} }

// wiring checks that each part of a device exists, and serves one purpose.
type wiring struct {
	gateway                         *Gateway
	devices, areas, doors, cabinets names
	// used says what each part serves.
	used map[use]string
}

// use is one part of a device: its "reader" or "keypad", or a numbered "input"
// or "output".
type use struct {
	part string
	at   Point
}

// entryChecker checks one entry of the file, and claims the parts of devices that it names.
type entryChecker struct {
	*wiring
	at    yamlfile.Position
	label string
}

func (o entryChecker) describe(key, name string) (device.Description, error) {
	d := o.gateway.Device(name)
	if d == nil || d.Settings == nil {
		return device.Description{}, o.at.Errorf(key, "%w", o.devices.find("device", name))
	}
	return d.Settings.Describe(), nil
}

func (o entryChecker) claim(key string, u use) error {
	if other, taken := o.used[u]; taken {
		return o.at.Errorf(key, "that %s of %q already serves %s", u.part, u.at.Device, other)
	}
	o.used[u] = o.label
	return nil
}

// reader claims a device as a reader, if one is named.
func (o entryChecker) reader(key, name string) error {
	if name == "" {
		return nil
	}
	is, err := o.describe(key, name)
	if err != nil {
		return err
	}
	if !is.Badges {
		return o.at.Errorf(key, "device %q reads no badges", name)
	}
	return o.claim(key, use{"reader", Point{Device: name}})
}

// keypad claims a device as a keypad. need is the configuration key that requires one.
func (o entryChecker) keypad(need, name string) error {
	is, err := o.describe("keypad", name)
	if err != nil {
		return err
	}
	if !is.Keypad {
		return o.at.Errorf(need, "needs a keypad, and device %q has none (name another with keypad)", name)
	}
	return o.claim(need, use{"keypad", Point{Device: name}})
}

// point claims an "input" or an "output", if one is named.
func (o entryChecker) point(key, part string, p Point) error {
	if !p.IsSet() {
		return nil
	}
	is, err := o.describe(key, p.Device)
	if err != nil {
		return err
	}
	count := is.Inputs
	if part == "output" {
		count = max(is.Outputs, is.Slots)
	}
	if p.Number > count {
		return o.at.Errorf(key, "device %q has no %s %d: it has %d", p.Device, part, p.Number, count)
	}
	return o.claim(key, use{part, p})
}
