package tasmota

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxMessage is the size in bytes of the largest payload that is read.
const maxMessage = 8 << 10

// ErrMalformed is a payload that the firmware would not send.
var ErrMalformed = errors.New("not a Tasmota message")

// Reader is a kind of card reader, by Tasmota's name for it.
type Reader string

// The readers.
const (
	RC522   Reader = "RC522"
	PN532   Reader = "PN532"
	RDM6300 Reader = "RDM6300"
	Wiegand Reader = "Wiegand"
)

// Card is one read.
type Card struct {
	Reader Reader
	// ID is set by all readers but Wiegand.
	ID []byte
	// Number is a Wiegand frame of Bits bits without its two parity bits, or 0
	// if they were wrong. With 4 or 8 bits it comes from a keypad.
	Number uint64
	Bits   int
}

// Message is a decoded message. All of it may be empty, as a device says much
// that has nothing to do with a door.
type Message struct {
	// Connected is the device's greeting, and Gone its last will.
	Connected, Gone bool
	Card            *Card
	// Relays, Pulses and Switches hold what the message tells of each, by number.
	Relays   map[int]bool
	Pulses   map[int]Pulse
	Switches map[int]bool
	// Toggled says that a switch has changed, but not to what.
	Toggled bool
	// SwitchesMuted says that SetOption19 is on. The device then keeps quiet
	// when a detached switch changes.
	SwitchesMuted bool
	// Time is the device's clock in seconds, in an unknown zone, or 0.
	Time int64
}

// Decode reads the message on a topic that matches [Reports].
func Decode(topic string, payload []byte) (Message, error) {
	var m Message
	if len(payload) > maxMessage {
		return m, ErrMalformed
	}
	switch name := topic[strings.LastIndexByte(topic, '/')+1:]; name {
	case "LWT":
		m.Connected, m.Gone = string(payload) == "Online", string(payload) == "Offline"
	case "SENSOR", "RESULT", "STATUS10":
		if m.readObject(payload, name == "SENSOR") != nil {
			return Message{}, ErrMalformed
		}
	default:
		if relay, ok := numbered(name, "POWER"); ok {
			setState(&m.Relays, relay, string(payload))
		}
	}
	return m, nil
}

// readObject takes a card only from a SENSOR message. Elsewhere it would be
// the answer to a question, and not a card shown just now.
func (m *Message) readObject(payload []byte, sensor bool) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(payload, &object); err != nil {
		return err
	}
	if status, ok := object["StatusSNS"]; ok {
		object, sensor = nil, false
		if err := json.Unmarshal(status, &object); err != nil {
			return err
		}
	}
	for key, value := range object {
		switch reader := Reader(key); reader {
		case RC522, PN532, RDM6300, Wiegand:
			if !sensor {
				continue
			}
			card, err := readCard(reader, value)
			if err != nil || m.Card != nil {
				return ErrMalformed
			}
			m.Card = &card
		default:
			m.readField(key, value)
		}
	}
	if m.Card != nil { // a read may quote data from the card, which must not pass for state
		*m = Message{Card: m.Card, Time: m.Time}
	}
	return nil
}

func (m *Message) readField(key string, value json.RawMessage) {
	// A value is a word or an object. One of another shape leaves both empty.
	var word string
	var object struct {
		Action string
		Set    *Pulse
	}
	if json.Unmarshal(value, &word) != nil && json.Unmarshal(value, &object) != nil {
		return
	}
	if relay, ok := numbered(key, "POWER"); ok {
		setState(&m.Relays, relay, word)
	}
	if number, ok := numbered(key, "Switch"); ok {
		setState(&m.Switches, number, word+object.Action)
		m.Toggled = m.Toggled || object.Action == "TOGGLE"
	}
	if relay, ok := numbered(key, "PulseTime"); ok && object.Set != nil {
		set(&m.Pulses, relay, *object.Set)
	}
	if key == "SetOption19" {
		m.SwitchesMuted = word == "ON"
	}
	if key == "Time" {
		const layout = "2006-01-02T15:04:05" // milliseconds and a zone may follow
		if t, err := time.Parse(layout, word[:min(len(word), len(layout))]); err == nil {
			m.Time = t.Unix()
		}
	}
}

// single is the JSON of a key that may come only once. Otherwise data quoted
// from a card could put another UID in the place of its own.
type single []byte

func (s *single) UnmarshalJSON(value []byte) error {
	if *s != nil {
		return ErrMalformed
	}
	*s = slices.Clone(value)
	return nil
}

func readCard(reader Reader, value json.RawMessage) (card Card, err error) {
	var read struct {
		UID  single
		Size int
	}
	if err := json.Unmarshal(value, &read); err != nil {
		return card, err
	}
	card.Reader = reader
	var text string
	quoted := json.Unmarshal(read.UID, &text) == nil
	switch {
	case reader != Wiegand && text == "", reader == Wiegand && read.Size < 1:
		err = ErrMalformed
	case reader != Wiegand:
		card.ID, err = hex.DecodeString(text)
	case quoted: // SetOption123
		card.Bits = read.Size
		card.Number, err = strconv.ParseUint(strings.TrimSuffix(text, "h"), 16, 64)
	default:
		card.Bits = read.Size
		card.Number, err = strconv.ParseUint(string(read.UID), 10, 64)
	}
	return card, err
}

// numbered reads a name such as POWER2. A device with one relay says POWER.
func numbered(name, prefix string) (int, bool) {
	digit, ok := strings.CutPrefix(name, prefix)
	if !ok || digit == "" {
		return 1, name == "POWER" && ok
	}
	n := int(digit[0] - '0')
	return n, len(digit) == 1 && n >= 1 && n <= Channels
}

func setState(states *map[int]bool, number int, word string) {
	if word == "ON" || word == "OFF" {
		set(states, number, word == "ON")
	}
}

func set[V any](values *map[int]V, number int, value V) {
	if *values == nil {
		*values = map[int]V{}
	}
	(*values)[number] = value
}
