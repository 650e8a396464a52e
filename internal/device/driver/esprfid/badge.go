package esprfid

import (
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/firmware-protocol/esprfid"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// Reader is the kind of reader on the board. The firmware prints each kind's
// ids in another way, and does not say which kind it has.
type Reader string

// The readers.
const (
	RC522   Reader = "rc522"
	PN532   Reader = "pn532"
	RDM6300 Reader = "rdm6300"
	Wiegand Reader = "wiegand"
)

// formats returns those that the reader can deliver.
func (r Reader) formats() []reader.Format {
	switch r {
	case RC522, PN532:
		return []reader.Format{reader.UID, reader.UIDReversed, reader.Raw}
	case RDM6300:
		return []reader.Format{reader.EM4100, reader.H10301, reader.H10306, reader.Raw}
	case Wiegand: // of at most 34 bits
		return []reader.Format{reader.H10301, reader.H10306, reader.EM4100, reader.UID, reader.UIDReversed, reader.Raw}
	}
	return nil
}

func (s *Settings) reader() Reader {
	switch {
	case s.Reader != "":
		return s.Reader
	case s.Format[0] == reader.EM4100:
		return RDM6300
	case slices.Contains(RC522.formats(), s.Format[0]):
		return RC522
	}
	return Wiegand
}

func (s *Settings) checkReader() error {
	if err := device.CheckOneFormat(s.Format); err != nil {
		return err
	}
	formats := s.reader().formats()
	switch {
	case formats == nil:
		return yamlfile.KeyErrorf("reader", "%q is not a reader of esp-rfid (use rc522, pn532, rdm6300 or wiegand)", s.Reader)
	case !slices.Contains(formats, s.Format[0]):
		return yamlfile.KeyErrorf("format", "esp-rfid cannot read %s with reader %s (use one of %s)", s.Format, s.reader(), formats)
	}
	return nil
}

// badge reads a card's id as the firmware prints it.
func (s *Settings) badge(uid string) (decision.Badge, error) {
	switch kind := s.reader(); {
	case kind == Wiegand:
		base := 16
		if s.Version == esprfid.V13 {
			base = 10
		}
		number, err := strconv.ParseUint(uid, base, 32)
		if err != nil {
			return "", err
		}
		return s.Format.FromNumber(number, 0)
	case kind == PN532, kind == RC522 && s.Version == esprfid.V13:
		if !slices.Contains([]int{8, 14, 20}, len(uid)) {
			return shortenedUID(uid)
		}
	}
	id, err := hex.DecodeString(uid)
	if err != nil {
		return "", err
	}
	return s.Format.FromID(id)
}

// shortenedUID reads a UID from which the firmware has dropped the leading zero
// of some bytes. Nothing shows which, and a guess could name another person's
// card, so the digits as they come are a badge of their own.
func shortenedUID(digits string) (decision.Badge, error) {
	const fewest, most = 4, 20
	if len(digits) < fewest || len(digits) > most {
		return "", reader.ErrLength
	}
	data, err := hex.DecodeString(digits + "0"[:len(digits)%2])
	if err != nil {
		return "", err
	}
	return reader.Raw.FromBits(reader.Bits{Count: 4 * len(digits), Data: data})
}
