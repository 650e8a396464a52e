// Package idreader drives the serial readers that only talk: the RDM6300, the
// ID-12LA and ID-20LA, the EL125, the 7941E, and any that sends a number on a
// line. None can be asked whether it is there, so a reader counts as online for
// as long as its port is open.
package idreader

import (
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/reader"
)

// RDM6300 is the driver of the RDM6300, RDM630 and Grove 125 kHz readers.
func RDM6300() device.Driver {
	return framed("rdm6300", "RDM6300, RDM630 or Grove 125 kHz reader", codec.ParseRDM6300)
}

// ID12LA is the driver of the ID-12LA and ID-20LA.
func ID12LA() device.Driver { return framed("id-12la", "ID-12LA or ID-20LA reader", codec.ParseID12LA) }

// EL125 is the driver of the EL125 and RF125-PS.
func EL125() device.Driver { return framed("el125", "EL125 or RF125-PS reader", codec.ParseEL125) }

// Gwiot7941E is the driver of the Gwiot 7941E.
func Gwiot7941E() device.Driver { return framed("7941e", "Gwiot 7941E reader", codec.Parse7941E) }

// Line is the driver of readers that send each id as a line of digits.
func Line() device.Driver {
	return device.Driver{Name: "line", Label: "Serial reader or scanner that sends lines", Fields: append(fields(), NumberFields()...), Settings: func() device.Settings {
		return &LineSettings{Settings: defaults(nil), Number: DefaultNumber()}
	}}
}

func framed(name, label string, parse framing.Parser[[]byte]) device.Driver {
	return device.Driver{Name: name, Label: label, Fields: fields(), Settings: func() device.Settings { return new(defaults(parse)) }}
}

func defaults(parse framing.Parser[[]byte]) Settings {
	return Settings{Line: serialbus.Line{Baud: 9600}, Format: reader.FormatList{reader.EM4100}, RepeatGap: time.Second, parse: parse}
}

// Settings are the keys of every such reader.
type Settings struct {
	serialbus.Line `yaml:",inline"`
	Format         reader.FormatList `yaml:"format"`
	// RepeatGap is how long a card must be away to be read anew.
	RepeatGap time.Duration `yaml:"repeat_gap"`
	// Confirm demands the same id twice running. Noise seldom invents that.
	Confirm bool `yaml:"confirm"`

	parse framing.Parser[[]byte]
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	return serialdev.FirstError(CheckFormat(s.Format), s.Line.Check(), serialdev.Between("repeat_gap", s.RepeatGap, 100*time.Millisecond, time.Minute))
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	return device.Description{Badges: true, RepeatGap: s.RepeatGap, Serial: &s.Line}
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	return start(env, *s, cardsOnly(s.parse))
}

// cardsOnly returns the parser of a reader that scans no codes.
func cardsOnly(parse framing.Parser[[]byte]) framing.Parser[codec.Scan] {
	return func(buf []byte) (scan codec.Scan, n int, err error) {
		scan.ID, n, err = parse(buf)
		return scan, n, err
	}
}

// LineSettings are the keys of a line reader.
type LineSettings struct {
	Settings `yaml:",inline"`
	Number   `yaml:",inline"`
}

// Check implements [device.Settings].
func (s *LineSettings) Check() error {
	return serialdev.FirstError(s.Number.Check(), s.Settings.Check())
}

// Describe implements [device.Settings].
func (s *LineSettings) Describe() device.Description {
	d := s.Settings.Describe()
	d.Scans = true
	return d
}

// Start implements [device.Settings].
func (s *LineSettings) Start(env device.Env) (device.Device, error) {
	return start(env, s.Settings, s.Codec().ParseScan)
}
