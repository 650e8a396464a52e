// Package esprfid reads the MQTT messages of the esp-rfid firmware and writes
// its command to open a door. It does no I/O.
package esprfid

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"
)

// Version is a line of the firmware. The lines differ in topics and commands.
type Version string

// The versions.
const (
	V13 Version = "1.3"
	V20 Version = "2.0"
)

// maxMessage is the size in bytes of the largest payload that is read.
const maxMessage = 4 << 10

// ErrMalformed is a payload that the firmware would not send.
var ErrMalformed = errors.New("not an esp-rfid message")

// Kind is what a message tells.
type Kind int

// The kinds of message.
const (
	// Other is a message of the device that tells nothing of its door.
	Other Kind = iota
	// Card is a card shown to the reader.
	Card
	// Opened is version 2.0's answer to a command, and Button is the exit button. The
	// firmware sends both in the form of an admitted card, although no card was read.
	Opened
	Button
	DoorOpen
	DoorClosed
	// Gone is the last will, which only Home Assistant mode has.
	Gone
	// Command is not from the device. Version 1.3 uses one topic for both directions,
	// so the sender of a command receives it too.
	Command
)

// Message is a decoded message.
type Message struct {
	Kind Kind
	// UID is a card's id as the firmware prints it. Admitted says that the
	// firmware found the card in its own list, and has opened the door.
	UID      string
	Admitted bool
	// IP is the device's address, if the message announces it.
	IP netip.Addr
	// Time is the device's clock in seconds, or 0.
	Time int64
}

// Relays returns how many relays a command can address.
func (v Version) Relays() int {
	if v == V13 {
		return 1
	}
	return 4
}

// Reports returns the filters for all that a device with this topic says
// about its door.
func (v Version) Reports(topic string) []string {
	if v == V13 {
		return []string{topic, topic + "/send", topic + "/sync"}
	}
	return []string{topic + "/send", topic + "/tag", topic + "/avty", topic + "/io/+"}
}

// Commands returns the topic on which a device listens.
func (v Version) Commands(topic string) string {
	if v == V13 {
		return topic
	}
	return topic + "/cmd"
}

// Open returns the command that pulses one relay, counted from 1. The device
// ignores it unless ip is its own.
func (v Version) Open(ip netip.Addr, relay int) ([]byte, error) {
	switch {
	case !ip.Is4():
		return nil, fmt.Errorf("%s is not an IPv4 address", ip)
	case relay < 1 || relay > v.Relays(): // the firmware would index past its array
		return nil, fmt.Errorf("esp-rfid %s has no relay %d", v, relay)
	case v == V13:
		return fmt.Appendf(nil, `{"cmd":"opendoor","doorip":"%s"}`, ip), nil
	}
	// Here "opendoor" would pulse every relay.
	return fmt.Appendf(nil, `{"cmd":"open","door":"%d","doorip":"%s"}`, relay-1, ip), nil
}

// fields are those of all the firmware's JSON messages.
type fields struct {
	Type     string          `json:"type"`
	Time     int64           `json:"time"`
	UID      string          `json:"uid"`
	Username string          `json:"username"`
	Access   json.RawMessage `json:"access"` // a word, or one for each relay
	IP       string          `json:"ip"`
	LocalIP  string          `json:"Local IP"`
	Source   string          `json:"src"`
	Desc     string          `json:"desc"`
	DoorIP   string          `json:"doorip"`
}

// Decode reads a message of either version. suffix is what follows the
// device's own topic, such as "/send".
func Decode(suffix string, payload []byte) (Message, error) {
	if len(payload) > maxMessage {
		return Message{}, ErrMalformed
	}
	if suffix == "/avty" || strings.HasPrefix(suffix, "/io/") {
		return decodeState(suffix + " " + string(payload)), nil
	}
	var f *fields
	if json.Unmarshal(payload, &f) != nil || f == nil {
		return Message{}, ErrMalformed
	}
	m := Message{Time: f.Time}
	switch {
	case f.DoorIP != "" && suffix == "":
		m.Kind = Command
	case f.Type == "access" || suffix == "/tag":
		return f.access()
	case f.Type == "boot" || f.Type == "heartbeat":
		if ip, err := netip.ParseAddr(f.IP + f.LocalIP); err == nil && ip.Is4() && !ip.IsUnspecified() {
			m.IP = ip
		}
	case f.Source == "door" && f.Desc == "Door Open":
		m.Kind = DoorOpen
	case f.Source == "door" && f.Desc == "Door Closed":
		m.Kind = DoorClosed
	}
	return m, nil
}

func decodeState(state string) Message {
	switch state {
	case "/avty offline":
		return Message{Kind: Gone}
	case "/io/door ON":
		return Message{Kind: DoorOpen}
	case "/io/door OFF":
		return Message{Kind: DoorClosed}
	}
	return Message{}
}

func (f *fields) access() (Message, error) {
	switch {
	case strings.TrimSpace(f.UID) != "":
		access := string(f.Access)
		admitted := strings.Contains(access, `"Always"`) || strings.Contains(access, `"Admin"`)
		return Message{Kind: Card, UID: f.UID, Admitted: admitted, Time: f.Time}, nil
	case f.Username == "MQTT":
		return Message{Kind: Opened, Time: f.Time}, nil
	case f.Username == "Button":
		return Message{Kind: Button, Time: f.Time}, nil
	}
	return Message{}, ErrMalformed
}
