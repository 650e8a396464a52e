// Package esphome reads and writes the MQTT messages of an ESPHome device set
// up like docs/devices/esphome-door.yaml. ESPHome has no messages of its own
// for a badge or a timed unlock, so that file defines them. It does no I/O.
package esphome

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	// maxMessage is the size in bytes of the largest payload that is read.
	maxMessage = 1 << 10
	// Channels is how many outputs a device may have.
	Channels = 8
	// Inputs is how many inputs it may have.
	Inputs = 32

	maxUnlock = 24 * time.Hour
)

// ErrMalformed is a payload that the device file would not send.
var ErrMalformed = errors.New("not a message of the ESPHome device file")

// Kind is what a message tells.
type Kind int

// The kinds of message.
const (
	// Online is the device's greeting and its answer to [Report]. Gone is its
	// last will.
	Online Kind = iota + 1
	Gone
	// UID is a card with an ID, Number one with a Number, and Frame a Wiegand
	// card or key with Bits bits in Number, parity included.
	UID
	Number
	Frame
	// Input and Output tell whether Channel is Active: a door open, or a lock
	// released.
	Input
	Output
)

// Message is a decoded message.
type Message struct {
	Kind    Kind
	ID      []byte
	Number  uint64
	Bits    int
	Channel int
	Active  bool
	// Uptime is the device's clock in seconds, or 0.
	Uptime int64
}

// Command is a message to a device.
type Command struct{ Topic, Payload string }

// Reports returns the filters for all that a device with this topic says
// about its door.
func Reports(topic string) []string {
	return []string{topic + "/status", topic + "/badge", topic + "/uptime", topic + "/input/+", topic + "/output/+"}
}

// Commands returns the filters on which a device listens.
func Commands(topic string) []string {
	return []string{topic + "/report", topic + "/unlock/+", topic + "/lock/+"}
}

// Report asks a device for its clock and its inputs.
func Report(topic string) Command { return Command{topic + "/report", "all"} }

// Unlock releases one output, counted from 1, for d: at least a millisecond
// and at most a day.
func Unlock(topic string, output int, d time.Duration) (Command, error) {
	d = min(max(d, time.Millisecond), maxUnlock)
	return outputCommand(topic+"/unlock/", output, strconv.FormatInt(d.Milliseconds(), 10))
}

// Lock ends an unlock early.
func Lock(topic string, output int) (Command, error) {
	return outputCommand(topic+"/lock/", output, "now")
}

func outputCommand(prefix string, output int, payload string) (Command, error) {
	if output < 1 || output > Channels {
		return Command{}, fmt.Errorf("there is no output %d (use 1 to %d)", output, Channels)
	}
	return Command{prefix + strconv.Itoa(output), payload}, nil
}

// Decode reads a message. suffix is what follows the device's own topic, such
// as "/badge".
func Decode(suffix string, payload []byte) (Message, error) {
	if len(payload) > maxMessage {
		return Message{}, ErrMalformed
	}
	text := string(payload)
	switch {
	case suffix == "/status" && text == "online":
		return Message{Kind: Online}, nil
	case suffix == "/status" && text == "offline":
		return Message{Kind: Gone}, nil
	case suffix == "/badge":
		return decodeBadge(payload)
	case suffix == "/uptime":
		if uptime, err := strconv.ParseUint(text, 10, 32); err == nil {
			return Message{Kind: Online, Uptime: int64(uptime)}, nil
		}
	case text == "ON" || text == "OFF":
		return decodeState(suffix, text == "ON")
	}
	return Message{}, ErrMalformed
}

func decodeState(suffix string, active bool) (Message, error) {
	kind, prefix, highest := Input, "/input/", Inputs
	if !strings.HasPrefix(suffix, prefix) {
		kind, prefix, highest = Output, "/output/", Channels
	}
	digits, ok := strings.CutPrefix(suffix, prefix)
	if n, err := strconv.Atoi(digits); ok && err == nil && n >= 1 && n <= highest {
		return Message{Kind: kind, Channel: n, Active: active}, nil
	}
	return Message{}, ErrMalformed
}

func decodeBadge(payload []byte) (Message, error) {
	var badge struct {
		UID    string      `json:"uid"`
		Number json.Number `json:"number"` // quoted or not
		Bits   uint8       `json:"bits"`
		Uptime uint32      `json:"uptime"`
	}
	if json.Unmarshal(payload, &badge) != nil || (badge.UID == "") == (badge.Number == "") {
		return Message{}, ErrMalformed
	}
	if badge.UID != "" {
		id, err := hex.DecodeString(strings.ReplaceAll(badge.UID, "-", ""))
		if err != nil || len(id) == 0 || badge.Bits != 0 {
			return Message{}, ErrMalformed
		}
		return Message{Kind: UID, ID: id, Uptime: int64(badge.Uptime)}, nil
	}
	number, err := strconv.ParseUint(string(badge.Number), 10, 64)
	switch {
	case err != nil || badge.Bits > 64 || (badge.Bits > 0 && number>>badge.Bits != 0):
		return Message{}, ErrMalformed
	case badge.Bits == 0:
		return Message{Kind: Number, Number: number, Uptime: int64(badge.Uptime)}, nil
	}
	return Message{Kind: Frame, Number: number, Bits: int(badge.Bits), Uptime: int64(badge.Uptime)}, nil
}
