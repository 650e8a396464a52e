// Package esprfid drives a door controller that runs the esp-rfid firmware,
// version 1.3 or 2.0. The firmware times the pulse from its own settings.
package esprfid

import (
	"net/netip"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/esprfid"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

const (
	inputContact = 1
	inputButton  = 2
	// repeatGap exceeds the firmware's longest pause between two reads, 3 s.
	repeatGap = 4 * time.Second
)

// Driver returns the driver "esp-rfid".
func Driver() device.Driver {
	return device.Driver{Name: "esp-rfid", Label: "esp-rfid door controller", Fields: fields(), Settings: func() device.Settings {
		return &Settings{Version: esprfid.V20, Format: reader.FormatList{reader.UID}, Relays: 1, Heartbeat: 180 * time.Second}
	}}
}

// Settings are a device's keys in the configuration file.
type Settings struct {
	Topic   string          `yaml:"topic"`
	Version esprfid.Version `yaml:"version"`
	// IP is learned from the device unless it is set.
	IP     string            `yaml:"ip"`
	Format reader.FormatList `yaml:"format"`
	// Reader follows from Format unless it is set.
	Reader    Reader        `yaml:"reader"`
	Relays    int           `yaml:"relays"`
	Heartbeat time.Duration `yaml:"heartbeat"`
	// Keypad says whether the reader has one, and is nil if nobody has said.
	Keypad *bool `yaml:"keypad"`
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	if err := mqttlink.CheckTopic(s.Topic); err != nil {
		return yamlfile.KeyErrorf("topic", "%w", err)
	}
	switch {
	case s.Version != esprfid.V13 && s.Version != esprfid.V20:
		return yamlfile.KeyErrorf("version", "%q is not supported (use 1.3 or 2.0)", s.Version)
	case s.IP != "" && !parseIP(s.IP).IsValid():
		return yamlfile.KeyErrorf("ip", "%q is not an IPv4 address (write it like 192.168.1.20, or leave it out)", s.IP)
	case s.Relays < 1 || s.Relays > s.Version.Relays():
		return yamlfile.KeyErrorf("relays", "must be from 1 to %d with version %s", s.Version.Relays(), s.Version)
	case s.Heartbeat < time.Second || s.Heartbeat > 24*time.Hour:
		return yamlfile.KeyErrorf("heartbeat", "must be from 1s to 24h (copy the device's sync rate)")
	}
	return s.checkReader()
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	d := device.Description{
		Badges:    true,
		RepeatGap: repeatGap,
		Outputs:   s.Relays,
		Inputs:    inputButton,
		Topics: &mqttlink.Topics{
			Publishes:  s.Version.Reports(s.Topic),
			Subscribes: []string{s.Version.Commands(s.Topic)},
		},
	}
	if s.Version == esprfid.V13 {
		d.Inputs = inputContact
	}
	return d
}

// parseIP returns the zero address for anything that a device cannot have.
func parseIP(text string) netip.Addr {
	if ip, err := netip.ParseAddr(text); err == nil && ip.Is4() && !ip.IsUnspecified() {
		return ip
	}
	return netip.Addr{}
}
