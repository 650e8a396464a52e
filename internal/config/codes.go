package config

import (
	"cmp"
	"slices"
)

// CodeRule says whether a door or cabinet takes codes.
type CodeRule struct {
	Codes bool `yaml:"codes"`
	// Scanner is a line reader that reads no cards, so that all its lines are codes.
	Scanner string `yaml:"scanner"`
}

// IsScanner reports whether a device is the scanner of a door or cabinet.
func (g *Gateway) IsScanner(name string) bool {
	return slices.ContainsFunc(g.Doors, func(d Door) bool { return d.Scanner == name }) ||
		slices.ContainsFunc(g.Cabinets, func(c Cabinet) bool { return c.Scanner == name })
}

// codes checks that there is something to enter a code on. It has the keypad default
// to the reader, if that has one.
func (o entryChecker) codes(c CodeRule, pin *PINRule, reader string, kiosk bool) error {
	switch {
	case !c.Codes && c.Scanner != "":
		return o.at.Errorf("scanner", "is of no use without codes: true")
	case !c.Codes:
		return nil
	case reader == "":
		return o.at.Errorf("codes", "needs reader")
	}
	if err := o.scanner(c.Scanner, reader); err != nil {
		return err
	}
	is, err := o.describe("reader", reader)
	if err != nil {
		return err
	}
	if is.Keypad {
		pin.Keypad = cmp.Or(pin.Keypad, reader)
	}
	if pin.Keypad == "" && c.Scanner == "" && !is.Scans && !kiosk {
		return o.at.Errorf("codes", "needs a keypad or a scanner, and device %q is neither (name one with keypad or scanner)", reader)
	}
	return nil
}

func (o entryChecker) scanner(name, reader string) error {
	if name == "" {
		return nil
	}
	is, err := o.describe("scanner", name)
	if err != nil {
		return err
	}
	if !is.Scans {
		return o.at.Errorf("scanner", "device %q scans no QR codes (use the driver line or keyboard)", name)
	}
	if name == reader {
		return nil
	}
	return o.claim("scanner", use{"reader", Point{Device: name}})
}
