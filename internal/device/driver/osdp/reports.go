package osdp

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
)

const (
	inputActive      = 1
	attachedTampered = 2
)

// reportReply hands what a reply says to the gateway. Any report may answer any
// command, and one of an unknown kind is skipped.
func (s *station) reportReply(reply wire.Message) {
	var err error
	switch reply.Code {
	case wire.ReplyCard:
		err = s.reportCard(reply.Data)
	case wire.ReplyKeys:
		err = s.reportKeys(reply.Data)
	case wire.ReplyCardText:
		s.unusable("the reader sends cards as text, which is ignored: set it to send raw bits")
	case wire.ReplyInputStatus:
		s.reportInputs(reply.Data)
	case wire.ReplyLocalStatus:
		err = s.reportLocalStatus(reply.Data)
	case wire.ReplyReaderStatus:
		s.attachedTamper = slices.Contains(reply.Data, attachedTampered)
		s.report.Tamper(s.caseOpen || s.attachedTamper)
	case wire.ReplyCapabilities:
		s.can, err = wire.ParseCapabilities(reply.Data)
	case wire.ReplyIdentity:
		var id wire.Identity
		if id, err = wire.ParseIdentity(reply.Data); err == nil && s.offline != nil {
			s.log.Debug("the reader answers", "identity", id.String())
		}
	default:
	}
	if err != nil {
		s.report.Fault(device.FaultNoise)
	}
}

// wanted reports whether a card or key from this reader may be acted on.
func (s *station) wanted(number byte) bool {
	switch {
	case s.catchingUp:
		s.report.Fault(device.FaultStale)
	case number != s.readerIndex():
		s.unusable(fmt.Sprintf("ignoring reader number %d of this device: set reader_number if it is the one at this door", int(number)+1))
	default:
		return true
	}
	return false
}

func (s *station) readerIndex() byte { return byte(s.settings.ReaderNumber - 1) }

// unusable counts a report that the settings rule out, and says why once.
func (s *station) unusable(why string) {
	s.report.Fault(device.FaultFormat)
	s.warnOnce(why)
}

func (s *station) warnOnce(text string) {
	if !s.warned[text] {
		s.warned[text] = true
		s.log.Warn(text)
	}
}

func (s *station) reportCard(data []byte) error {
	card, err := wire.ParseCard(data)
	if err != nil || !s.wanted(card.Reader) {
		return err
	}
	bits := reader.Bits{Count: card.Bits, Data: card.Data}
	// A converter passes on each key of a Wiegand keypad as a very short card.
	switch key, err := bits.Key(); {
	case err == nil:
		s.report.Keypress(key)
	case !errors.Is(err, reader.ErrLength):
		s.report.Unreadable(err)
	case s.settings.Format == nil:
		s.unusable("ignoring cards, because this device has no format setting")
	default:
		if badge, err := s.settings.Format.FromBits(bits); err != nil {
			s.report.Unreadable(err)
		} else {
			s.report.Read(device.Read{Badge: badge, Raw: bits.String()})
		}
	}
	return nil
}

func (s *station) reportKeys(data []byte) error {
	keys, err := wire.ParseKeys(data)
	if err != nil || !s.wanted(keys.Reader) {
		return err
	}
	for _, key := range []byte(keys.Typed) {
		if strings.IndexByte("0123456789*#", key) >= 0 {
			s.report.Keypress(key)
		}
	}
	return nil
}

func (s *station) reportInputs(states []byte) {
	// An exit button pressed during an outage must not open the door now. The
	// inputs are asked for afresh after catching up.
	if s.catchingUp {
		return
	}
	for i, state := range states[:min(len(states), maxPoints)] {
		if state <= inputActive {
			s.report.Input(i+1, state == inputActive)
		} else {
			// Neither state is safe to assume: one presses a button, the other shuts a door.
			s.report.Alarm(fmt.Sprintf("the wiring of input %d is cut, shorted or faulty", i+1))
		}
	}
}

func (s *station) reportLocalStatus(data []byte) error {
	if len(data) < 2 {
		return wire.ErrPayload
	}
	s.caseOpen = data[0] != 0
	s.report.Tamper(s.caseOpen || s.attachedTamper)
	if data[1] != 0 {
		s.warnOnce("the reader reports a power failure")
	}
	return nil
}
