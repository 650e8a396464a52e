// Package keyward drives cabinet and door controllers that speak Keyward's own
// protocol, on a serial port or over MQTT. Package protocol does the security;
// this one supplies the link, the clock and the heartbeat.
package keyward

import (
	"math"
	"path/filepath"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

const keySize = 16

// Driver returns the driver "keyward".
func Driver() device.Driver {
	return device.Driver{Name: "keyward", Label: "Controller with Keyward's own protocol", Fields: fields(), Settings: func() device.Settings {
		return &Settings{Line: serialbus.Line{Baud: 115200}, Format: reader.FormatList{reader.UID}, Outputs: 1}
	}}
}

// Settings describe one controller, which has either a port or a topic.
type Settings struct {
	serialbus.Line `yaml:",inline"`
	Topic          string            `yaml:"topic"`
	KeyFile        string            `yaml:"key_file"`
	Format         reader.FormatList `yaml:"format"`
	// The controller must have at least this many of each. Every slot counts
	// as an output, whatever Outputs says.
	Slots   int `yaml:"slots"`
	Outputs int `yaml:"outputs"`
	Inputs  int `yaml:"inputs"`
	// Bootloader says that the controller starts in a bootloader which stays
	// for as long as bytes keep coming, as an Arduino Mega's does.
	Bootloader bool `yaml:"bootloader"`
	// ASCII says that its display has no other characters.
	ASCII bool `yaml:"ascii"`
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	if err := s.checkLink(); err != nil {
		return err
	}
	if s.KeyFile == "" {
		return yamlfile.KeyErrorf("key_file", "is missing (make one with `openssl rand -hex 16`, and give the controller the same key)")
	}
	for _, count := range []struct {
		key string
		n   int
	}{{"slots", s.Slots}, {"outputs", s.Outputs}, {"inputs", s.Inputs}} {
		if count.n < 0 || count.n > math.MaxUint8 {
			return yamlfile.KeyErrorf(count.key, "%d is not from 0 to 255 (a larger cabinet needs several controllers)", count.n)
		}
	}
	return device.CheckFormats(s.Format)
}

func (s *Settings) checkLink() error {
	switch {
	case s.Port == "" && s.Topic == "":
		return yamlfile.KeyErrorf("port", "is missing (give a port for a serial controller, or a topic for one on MQTT)")
	case s.Topic == "":
		return s.Line.Check()
	case s.Port != "":
		return yamlfile.KeyErrorf("topic", "a controller has a port or a topic, not both (remove one)")
	}
	if err := mqttlink.CheckTopic(s.Topic); err != nil {
		return yamlfile.KeyErrorf("topic", "%w", err)
	}
	return nil
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	d := device.Description{
		Badges: true, Keypad: true, Authenticated: true, RepeatGap: time.Second,
		Outputs: s.outputs(), Inputs: s.Inputs, Timed: true,
		Slots: s.Slots, Presence: s.Slots > 0, Tags: s.Slots > 0,
		Files: []string{s.KeyFile},
	}
	if s.Topic == "" {
		d.Serial = &s.Line
	} else {
		d.Topics = &mqttlink.Topics{Publishes: []string{s.reportTopic()}, Subscribes: []string{s.commandTopic()}}
	}
	return d
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	path := s.KeyFile
	if !filepath.IsAbs(path) {
		path = filepath.Join(env.Dir, path)
	}
	key, err := keyfile.Read(path, keySize)
	if err != nil {
		return nil, err
	}
	if err := env.Keys.Claim(env.Name, key); err != nil {
		return nil, err
	}
	c := newController(*s, env, [keySize]byte(key))
	if s.Topic != "" {
		c.link = attachMQTT(c, env.MQTT)
		return c, nil
	}
	bus, err := env.Serial.Bus(s.Line)
	if err != nil {
		return nil, err
	}
	c.link = attachSerial(c, bus)
	return c, nil
}

func (s *Settings) outputs() int         { return max(s.Outputs, s.Slots) }
func (s *Settings) reportTopic() string  { return s.Topic + "/report" }
func (s *Settings) commandTopic() string { return s.Topic + "/command" }
