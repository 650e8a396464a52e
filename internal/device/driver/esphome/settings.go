// Package esphome drives a board that runs ESPHome with a device file like
// docs/devices/esphome-door.yaml. The board times each unlock.
package esphome

import (
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/esphome"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// repeatGap outlasts a hiccup of the Wi-Fi, as an RDM6300's repeats pass
// through ESPHome unfiltered.
const repeatGap = 2 * time.Second

// Driver returns the driver "esphome".
func Driver() device.Driver {
	return device.Driver{Name: "esphome", Label: "ESPHome board", Fields: fields(), Settings: func() device.Settings {
		return &Settings{Format: reader.FormatList{reader.UID}}
	}}
}

// Settings are a device's keys in the configuration file.
type Settings struct {
	Topic  string            `yaml:"topic"`
	Format reader.FormatList `yaml:"format"`
	// Keypad says that the Wiegand reader has one.
	Keypad bool `yaml:"keypad"`
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	if err := mqttlink.CheckTopic(s.Topic); err != nil {
		return yamlfile.KeyErrorf("topic", "%w", err)
	}
	return device.CheckFormats(s.Format)
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	return device.Description{
		Badges:    true,
		Keypad:    s.Keypad,
		RepeatGap: repeatGap,
		Outputs:   esphome.Channels,
		Inputs:    esphome.Inputs,
		Timed:     true,
		Topics:    &mqttlink.Topics{Publishes: esphome.Reports(s.Topic), Subscribes: esphome.Commands(s.Topic)},
	}
}
