// Package modbusrelay drives Modbus RTU boards of relays and inputs.
//
// A Waveshare board ends each pulse itself. On any other, the driver switches
// the relay off, and tries until the board confirms it; it also switches every
// relay off whenever the port opens, and those that are on before it closes.
package modbusrelay

import (
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/modbus"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Who ends a pulse.
const pulseBoard, pulseGateway = "board", "gateway"

// Driver is the driver of Modbus RTU relay boards.
func Driver() device.Driver {
	return device.Driver{Name: "modbus-relay", Label: "Modbus relay board", Fields: fields(), Settings: func() device.Settings {
		return &Settings{
			Polling: serialdev.Polling{
				Line: serialbus.Line{Baud: 9600}, Address: 1,
				Poll: 100 * time.Millisecond, Timeout: serialdev.DefaultTimeout,
			},
			Outputs: 8, Pulse: pulseBoard,
		}
	}}
}

// Settings are the keys of a board.
type Settings struct {
	serialdev.Polling `yaml:",inline"`
	// Outputs and Inputs are how many to use, counted from the first.
	Outputs int    `yaml:"outputs"`
	Inputs  int    `yaml:"inputs"`
	Pulse   string `yaml:"pulse"`
}

// Check implements [device.Settings].
func (s *Settings) Check() error {
	switch {
	case s.Pulse != pulseBoard && s.Pulse != pulseGateway:
		return yamlfile.KeyErrorf("pulse", "must be %s (Waveshare) or %s (other makes), not %q", pulseBoard, pulseGateway, s.Pulse)
	case s.Outputs == 0 && s.Inputs == 0:
		return yamlfile.KeyErrorf("outputs", "a board without outputs needs inputs")
	}
	return serialdev.FirstError(
		s.Polling.Check(1, modbus.MaxUnit),
		serialdev.Between("outputs", s.Outputs, 0, modbus.MaxChannel),
		serialdev.Between("inputs", s.Inputs, 0, modbus.MaxChannel),
	)
}

// Describe implements [device.Settings].
func (s *Settings) Describe() device.Description {
	return device.Description{Outputs: s.Outputs, Inputs: s.Inputs, Timed: true, Poll: s.Poll, Serial: &s.Line, Address: &s.Address}
}

// Start implements [device.Settings].
func (s *Settings) Start(env device.Env) (device.Device, error) {
	polled, err := serialdev.NewBoard(env, s.Polling)
	if err != nil {
		return nil, err
	}
	b := &board{
		Board: polled, log: env.Log,
		outputs: s.Outputs, inputs: s.Inputs, timesPulse: s.Pulse == pulseBoard,
		offAt: map[int]time.Time{},
	}
	b.Bus.Attach(b)
	return b, nil
}
