// Package keyboard drives USB card readers and QR scanners that type what they read.
// It takes the device for itself, so that nothing is typed into a console.
package keyboard

import (
	"context"
	"os"
	"path"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/idreader"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/evdev"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// Driver is the driver of readers that act as keyboards.
func Driver() device.Driver { return DriverOn(evdev.Grab) }

// DriverOn is [Driver] with something else in place of [evdev.Grab].
func DriverOn(grab func(path string) (*os.File, error)) device.Driver {
	fields := append([]device.Field{
		{Key: "port", Label: "Device", Help: "Its name under /dev/input/by-id, which ends in -event-kbd.", Required: true, Port: true},
		device.ShortFormatField(),
		device.RepeatGapField(),
	}, idreader.NumberFields()...)
	return device.Driver{Name: "keyboard", Label: "USB reader or scanner that acts as a keyboard", Fields: fields, Settings: func() device.Settings {
		return &Settings{Format: reader.FormatList{reader.EM4100}, RepeatGap: time.Second, Number: idreader.DefaultNumber(), grab: grab}
	}}
}

// Settings are the keys of a reader.
type Settings struct {
	Port            string            `yaml:"port"`
	Format          reader.FormatList `yaml:"format"`
	RepeatGap       time.Duration     `yaml:"repeat_gap"`
	idreader.Number `yaml:",inline"`

	grab func(path string) (*os.File, error)
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	if !strings.HasPrefix(s.Port, "/dev/input/") || path.Clean(s.Port) != s.Port {
		return yamlfile.KeyErrorf("port", "must be the reader's name under /dev/input, such as /dev/input/by-id/usb-Reader-event-kbd")
	}
	return serialdev.FirstError(
		s.Number.Check(),
		idreader.CheckFormat(s.Format),
		serialdev.Between("repeat_gap", s.RepeatGap, 100*time.Millisecond, time.Minute),
	)
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	return device.Description{Badges: true, Scans: true, RepeatGap: s.RepeatGap, Node: s.Port, Occupies: []string{s.Port}}
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	return device.Keep(env, func(ctx context.Context) error { return s.serve(ctx, env.Report) }), nil
}
