// Package tasmota drives a board that runs Tasmota, with a card reader, relays
// and switches. The board times each pulse, through PulseTime.
package tasmota

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/tasmota"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// repeatGap exceeds the 2 s after which Tasmota reads a held card again.
const repeatGap = 3 * time.Second

// Driver returns the driver "tasmota".
func Driver() device.Driver {
	return device.Driver{Name: "tasmota", Label: "Tasmota board", Fields: fields(), Settings: func() device.Settings { return &Settings{} }}
}

// Settings are a device's keys in the configuration file.
type Settings struct {
	Topic string `yaml:"topic"`
	// Format follows from the kind of reader unless it is set.
	Format reader.FormatList `yaml:"format"`
	// Keypad says that a Wiegand keypad sends single keys (SetOption124 1).
	Keypad bool `yaml:"keypad"`
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	if err := mqttlink.CheckTopic(s.Topic); err != nil {
		return yamlfile.KeyErrorf("topic", "%w", err)
	}
	// Every Tasmota obeys these, unless its GroupTopic was changed.
	if s.Topic == "tasmotas" || s.Topic == "sonoffs" {
		return yamlfile.KeyErrorf("topic", "%q would switch every Tasmota device (use this device's own Topic)", s.Topic)
	}
	formats := []reader.Format{reader.UID, reader.UIDReversed, reader.EM4100, reader.H10301, reader.H10306, reader.Raw}
	for _, f := range s.Format {
		if !slices.Contains(formats, f) {
			return yamlfile.KeyErrorf("format", "Tasmota cannot read %s (use one of %s)", f, formats)
		}
	}
	if s.Format == nil {
		return nil
	}
	return device.CheckFormats(s.Format)
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	return device.Description{
		Badges:    true,
		Keypad:    s.Keypad,
		RepeatGap: repeatGap,
		Outputs:   tasmota.Channels,
		Inputs:    tasmota.Channels,
		Timed:     true,
		Topics:    &mqttlink.Topics{Publishes: tasmota.Reports(s.Topic), Subscribes: []string{tasmota.Commands(s.Topic)}},
	}
}

func (s *Settings) format(r tasmota.Reader) reader.FormatList {
	switch {
	case s.Format != nil:
		return s.Format
	case r == tasmota.RDM6300:
		return reader.FormatList{reader.EM4100}
	case r == tasmota.Wiegand:
		return reader.FormatList{reader.H10301}
	}
	return reader.FormatList{reader.UID}
}
