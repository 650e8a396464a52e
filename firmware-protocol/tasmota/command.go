// Package tasmota reads the MQTT messages of a Tasmota device with a card
// reader, relays and switches, and writes its commands. It does no I/O, and
// expects Tasmota's default FullTopic, StateText and SwitchText.
package tasmota

import (
	"fmt"
	"strconv"
	"time"
)

// Channels is how many relays, and how many switches, are supported. Beyond
// it some builds share one pulse timer between relays.
const Channels = 8

// Command is a message to a device.
type Command struct{ Topic, Payload string }

// Reports returns the filters for all that a device with this topic says
// about its door.
func Reports(topic string) []string {
	return []string{"tele/" + topic + "/+", "stat/" + topic + "/+"}
}

// Commands returns the filter on which a device listens.
func Commands(topic string) string { return "cmnd/" + topic + "/#" }

// Status asks for the state of the switches.
func Status(topic string) Command { return Command{"cmnd/" + topic + "/STATUS", "10"} }

// AskSwitchesMuted asks for SetOption19. See [Message.SwitchesMuted].
func AskSwitchesMuted(topic string) Command { return Command{"cmnd/" + topic + "/SetOption19", ""} }

// Power switches one relay, counted from 1.
func Power(topic string, relay int, on bool) (Command, error) {
	if on {
		return relayCommand(topic, "POWER", relay, "ON")
	}
	return relayCommand(topic, "POWER", relay, "OFF")
}

// PulseTime makes a relay switch itself off p after each time it is switched on.
func PulseTime(topic string, relay int, p Pulse) (Command, error) {
	if p < 1 || p > maxPulse {
		return Command{}, fmt.Errorf("PulseTime %d would not time the relay", p)
	}
	return relayCommand(topic, "PulseTime", relay, strconv.Itoa(int(p)))
}

func relayCommand(topic, name string, relay int, payload string) (Command, error) {
	if relay < 1 || relay > Channels { // POWER0 would switch every relay
		return Command{}, fmt.Errorf("there is no relay %d (use 1 to %d)", relay, Channels)
	}
	return Command{"cmnd/" + topic + "/" + name + strconv.Itoa(relay), payload}, nil
}

// Pulse is a time in the units of PulseTime: tenths of a second up to 111, and
// above that 100 more than the seconds. 0 leaves a relay on for good.
type Pulse int

const (
	maxTenths Pulse = 111
	maxPulse  Pulse = 64900
	tenth           = 100 * time.Millisecond
)

// PulseOf returns the shortest pulse that lasts d, or else the longest that
// there is, 18 hours. It never returns 0.
func PulseOf(d time.Duration) Pulse {
	d = min(max(d, tenth), maxPulse.Duration())
	if d <= maxTenths.Duration() {
		return Pulse((d + tenth - 1) / tenth)
	}
	return Pulse((d+time.Second-1)/time.Second) + 100
}

// Duration returns how long the pulse lasts.
func (p Pulse) Duration() time.Duration {
	if p <= maxTenths {
		return time.Duration(p) * tenth
	}
	return time.Duration(p-100) * time.Second
}
