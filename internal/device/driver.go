package device

import (
	"log/slog"
	"time"

	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// Driver is one line in the table of drivers.
type Driver struct {
	// Name is what users write after "driver:".
	Name string
	// Label is what a list of hardware calls such a device.
	Label string
	// Fields describes every setting, in the order of a form.
	Fields []Field
	// Settings returns a pointer to the driver's defaults, for the
	// configuration file to fill in through `yaml` tags.
	Settings func() Settings
}

// Settings are one device's keys in the configuration file.
type Settings interface {
	// Check reports the first invalid setting, without I/O. An error from
	// yamlfile.KeyErrorf is shown with that key's line.
	Check() error
	// Describe says what a device with these settings offers and occupies.
	Describe() Description
	// Start attaches the device to its link, which is not running yet. It does
	// not wait for hardware. An error, such as a missing key file, leaves this
	// one device offline.
	Start(env Env) (Device, error)
}

// Description lets a configuration be checked before any device is started.
type Description struct {
	// Badges and Keypad say that the device reports reads and typed keys.
	Badges, Keypad bool
	// Scans says that it may report scanned codes.
	Scans bool
	// Authenticated says that the link proves who sent each message.
	Authenticated bool
	// RepeatGap is the silence after which the same badge is a new read. It
	// must exceed the period at which the device repeats a held card.
	RepeatGap time.Duration

	// Outputs and Inputs are the highest numbers that a door may name.
	Outputs, Inputs int
	// Timed says that Unlock honours its duration, and that another Unlock
	// restarts it, so that a door can be held unlocked. Such a device is also a
	// [Relocker].
	Timed bool
	// Slots is how many slots the device reports. Output N releases slot N.
	Slots int
	// Presence and Tags say that a slot senses a key, and which key it is.
	Presence, Tags bool

	// Poll is the time between two readings of a polled board's inputs and slots.
	Poll time.Duration

	// Serial is set for a device on a serial port. Address is its address on
	// a shared bus, and nil if it needs the port to itself.
	Serial  *serialbus.Line
	Address *int
	// Topics is set for an MQTT device.
	Topics *mqttlink.Topics
	// A device with neither is part of this machine. Node is its device node, if it has
	// one of its own, and Occupies names what no other device may use too.
	Node     string
	Occupies []string
	// Files lists the files that Start reads, as written in the settings.
	Files []string
}

// Env is what the gateway provides to a device.
type Env struct {
	Name   string
	Log    *slog.Logger
	Report *Reporter
	// Dir is the folder at which relative paths in settings start.
	Dir string
	// Serial hands out the bus of each port. MQTT is nil unless the device
	// described itself with Topics.
	Serial *serialbus.Ports
	MQTT   *mqttlink.Link
	// Keys keeps two devices from sharing a key. It may be nil.
	Keys *keyfile.Ring
	// Remembered is the value last given to [Reporter.Remember], in this run
	// of the gateway or an earlier one.
	Remembered string
}
