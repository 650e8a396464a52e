// Package osdp drives OSDP readers, several to an RS-485 bus, and gives them
// their keys.
//
// Unless its settings turn Secure Channel off, nothing that a reader says
// outside a secure session is acted on, no output is driven outside one, and
// only the keys in its own key files are ever tried. The public default key is
// used by [Setup.Pair] alone.
package osdp

import (
	"slices"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

const (
	// maxPoints bounds the outputs and inputs that a door may name. How many
	// there are is known only once the reader has answered.
	maxPoints = 32
	repeatGap = time.Second
)

// Driver returns the driver "osdp".
func Driver() device.Driver {
	return device.Driver{Name: "osdp", Label: "OSDP reader", Fields: fields(), Settings: func() device.Settings {
		return &Settings{
			Line:          serialbus.Line{Baud: 9600},
			SecureChannel: true,
			ReaderNumber:  1,
			PollEvery:     100 * time.Millisecond,
			ReplyWithin:   200 * time.Millisecond,
			renewEvery:    time.Hour,
		}
	}}
}

// Settings are one reader's keys in the configuration file. Get them, with
// their defaults, from [Driver].
type Settings struct {
	serialbus.Line `yaml:",inline"`
	Address        int `yaml:"address"`
	// Format is empty for a device with only inputs and outputs.
	Format        reader.FormatList `yaml:"format"`
	KeyFile       string            `yaml:"key_file"`
	SecureChannel bool              `yaml:"secure_channel"`
	Checksum      bool              `yaml:"checksum"`
	// ReaderNumber picks one of the readers behind a converter.
	ReaderNumber int           `yaml:"reader_number"`
	PollEvery    time.Duration `yaml:"poll_every"`
	ReplyWithin  time.Duration `yaml:"reply_within"`

	renewEvery time.Duration
}

// Check reports the first invalid setting.
func (s *Settings) Check() error {
	if err := s.Line.Check(); err != nil {
		return err
	}
	speeds := []int{9600, 19200, 38400, 57600, 115200, 230400}
	switch {
	case !slices.Contains(speeds, s.Baud):
		return yamlfile.KeyErrorf("baud", "%d is not an OSDP speed (use one of %d)", s.Baud, speeds)
	case s.Address < 0 || s.Address > wire.MaxAddress:
		return yamlfile.KeyErrorf("address", "%d is not an OSDP address (use 0 to %d)", s.Address, wire.MaxAddress)
	case s.SecureChannel && s.KeyFile == "":
		return yamlfile.KeyErrorf("key_file", "is missing (name a file for `keyward osdp pair` to create, "+
			"or set `secure_channel: false` for a reader that cannot encrypt)")
	case !s.SecureChannel && s.KeyFile != "":
		return yamlfile.KeyErrorf("key_file", "would not be used with `secure_channel: false` (remove one of the two)")
	case s.ReaderNumber < 1 || s.ReaderNumber > maxPoints:
		return yamlfile.KeyErrorf("reader_number", "%d is not between 1 and %d", s.ReaderNumber, maxPoints)
	case s.PollEvery < 10*time.Millisecond || s.PollEvery > time.Second:
		return yamlfile.KeyErrorf("poll_every", "%s is not between 10ms and 1s", s.PollEvery)
	case s.ReplyWithin < 20*time.Millisecond || s.ReplyWithin > time.Second:
		return yamlfile.KeyErrorf("reply_within", "%s is not between 20ms and 1s", s.ReplyWithin)
	case s.Format != nil:
		return device.CheckFormats(s.Format)
	}
	return nil
}

// Describe says what the reader offers and occupies.
func (s *Settings) Describe() device.Description {
	d := device.Description{
		Badges: s.Format != nil, Keypad: true, Authenticated: s.SecureChannel, RepeatGap: repeatGap,
		Outputs: maxPoints, Inputs: maxPoints, Timed: true,
		Serial: &s.Line, Address: &s.Address,
	}
	if s.SecureChannel {
		d.Files = []string{s.KeyFile}
	}
	return d
}

// Start attaches the reader to its bus.
func (s *Settings) Start(env device.Env) (device.Device, error) {
	bus, err := env.Serial.Bus(s.Line)
	if err != nil {
		return nil, err
	}
	st := &station{
		settings: s, log: env.Log, report: env.Report, bus: bus,
		link: s.newLink(env.Report.Fault), commanding: make(chan struct{}, 1), warned: map[string]bool{},
	}
	if !s.SecureChannel {
		env.Log.Warn("Secure Channel is off: anyone on this reader's cable can copy badges and PINs, and open its door")
	} else if st.keys, err = s.loadKeys(env); err != nil {
		return nil, err
	}
	bus.Attach(st)
	return st, nil
}
