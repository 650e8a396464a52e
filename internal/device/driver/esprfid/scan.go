package esprfid

import (
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/firmware-protocol/esprfid"
	"github.com/keyward-project/keyward/reader"
)

var (
	errTyped = errors.New("digits typed on the keypad were sent as a card, and are ignored")
	// errUnlogged is a read that may have been typed.
	errUnlogged = errors.New("a read came without the log line that tells a card from typed digits, and is ignored (enable MQTT logging on the device)")
)

const unloggedAlarm = "typing a card's number on a Wiegand keypad opens this door " +
	"(enable MQTT logging on the device, or set keypad: false if the reader has no keypad)"

// checkScan checks a card against the log line that the firmware sends just before it. Only
// that line says whether the number was typed, and how long its frame was.
func (c *controller) checkScan(uid string) error {
	s, scan := &c.settings, c.scan
	c.scan = esprfid.Scan{}
	wiegand := s.reader() == Wiegand
	if scan.UID != uid {
		switch {
		case s.Keypad != nil && *s.Keypad:
			return errUnlogged
		case s.Keypad == nil && wiegand && s.Version == esprfid.V13 && !c.warnedOfKeypad:
			c.warnedOfKeypad = true
			c.env.Report.Alarm(unloggedAlarm)
		}
		return nil
	}
	switch scan.Type {
	case "PIN", "4", "8": // a whole entry, or before 1.3.5 a single key
		return errTyped
	case "": // 2.0 with "PIN code only", but also every read of a PN532
		if wiegand {
			return errTyped
		}
	case "24", "32":
		if wiegand && s.Version == esprfid.V20 && s.Format[0] != reader.Raw {
			return fmt.Errorf("the firmware drops the first and last bit of a %s-bit frame, so the card is ignored (set the reader to 26 or 34 bits)", scan.Type)
		}
	}
	return nil
}
