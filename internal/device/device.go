// Package device is the seam between the gateway and its drivers.
//
// A driver turns [Settings] into a [Device]. The device tells the gateway what
// it senses through a [Reporter], and offers what it can do by implementing the
// one-method interfaces of this package. Outputs, inputs and slots are numbered
// from 1.
package device

import (
	"context"
	"time"
)

// Device is a started device. Its methods, and those of its capabilities, are
// safe for concurrent use.
type Device interface {
	// Close stops whatever the device runs besides its link. The gateway
	// closes the links first.
	Close() error
}

// Unlocker is a device with outputs or slots.
type Unlocker interface {
	// Unlock releases one output for d, and returns nil once the device has
	// confirmed it. A device with a fixed pulse ignores d.
	//
	// The command leaves now or never: not after ctx has ended or Unlock has
	// returned, and not twice, unless the protocol makes the repeat harmless.
	Unlock(ctx context.Context, output int, d time.Duration) error
}

// Relocker is a device that can end an unlock early.
type Relocker interface {
	Relock(ctx context.Context, output int) error
}

// Signal is feedback for the person at a reader.
type Signal int

// The signals. There is none for duress, which must never show.
const (
	SignalGranted Signal = iota + 1
	SignalDenied
	// SignalWaiting asks for more: a PIN, a choice or another person's badge.
	SignalWaiting
	// SignalAlarm calls attention to a door or compartment left open.
	SignalAlarm
)

// Signaller is a reader with a light or a buzzer. A signal ends by itself.
type Signaller interface {
	Signal(ctx context.Context, s Signal) error
}

// Display is a device that shows text. It cuts what does not fit.
type Display interface {
	Show(ctx context.Context, text string, d time.Duration) error
}

// SlotLights is a cabinet with a light at each slot.
type SlotLights interface {
	// Light lights these slots for d, and darkens the others.
	Light(ctx context.Context, slots []int, d time.Duration) error
}
