package osdp

import (
	"context"
	"fmt"
	"time"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/serialbus"
)

// timedSignals is the lowest level of LED or buzzer that stops by itself.
const timedSignals = 2

// Signal implements [device.Signaller]. The signal goes out in the reader's
// next turns, so that it never holds up an unlock, and replaces any before it.
func (s *station) Signal(ctx context.Context, signal device.Signal) error {
	led, buzzer := signalPattern(signal)
	led.Reader, buzzer.Reader = s.readerIndex(), s.readerIndex()
	return s.bus.Do(ctx, func(*serialbus.Conn) error {
		if s.offline != nil {
			return fmt.Errorf("the reader is offline: %w", s.offline)
		}
		s.signal = nil
		if s.canTime(wire.FunctionLEDs) {
			s.signal = append(s.signal, led.Message())
		}
		if s.canTime(wire.FunctionBuzzer) {
			s.signal = append(s.signal, buzzer.Message())
		}
		s.bus.Wake(s)
		return nil
	})
}

func (s *station) canTime(f wire.Function) bool {
	can := s.can.Of(f)
	return can.Count > 0 && can.Level >= timedSignals
}

// signalPattern gives each signal a rhythm as well as a colour, for people who cannot
// tell red from green and readers that have only one of them.
func signalPattern(signal device.Signal) (wire.LED, wire.Buzzer) {
	const short, long = 2 * wire.Tick, 5 * wire.Tick
	switch signal {
	case device.SignalGranted:
		return wire.LED{Temporary: steady(wire.Green), For: 3 * time.Second}, wire.Buzzer{On: short, Count: 1}
	case device.SignalWaiting:
		return wire.LED{Temporary: flashing(wire.Amber, long), For: 10 * time.Second}, wire.Buzzer{On: wire.Tick, Off: wire.Tick, Count: 2}
	case device.SignalAlarm:
		return wire.LED{Temporary: flashing(wire.Red, long), For: 10 * time.Second}, wire.Buzzer{On: long, Off: long, Count: 10}
	default:
		return wire.LED{Temporary: flashing(wire.Red, short), For: 2 * time.Second}, wire.Buzzer{On: short, Off: short, Count: 3}
	}
}

func steady(c wire.Colour) wire.Pattern {
	return wire.Pattern{On: wire.Tick, OnColour: c, OffColour: c}
}

func flashing(c wire.Colour, each time.Duration) wire.Pattern {
	return wire.Pattern{On: each, Off: each, OnColour: c}
}

// restingLight returns the command, if the reader takes one, for the light
// between signals.
func (s *station) restingLight() []wire.Message {
	if !s.canTime(wire.FunctionLEDs) {
		return nil
	}
	return []wire.Message{wire.LED{Reader: s.readerIndex(), Permanent: steady(wire.Red)}.Message()}
}
