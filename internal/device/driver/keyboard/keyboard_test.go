package keyboard_test

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/keyboard"
	"github.com/keyward-project/keyward/internal/device/evdev"
	"github.com/keyward-project/keyward/internal/device/sim/keyboardsim"
)

const port = "port: /dev/input/by-id/usb-Reader-event-kbd"

func TestConformance(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{Local: func(*testing.T) (device.Driver, drivertest.Simulated) {
		usb := new(keyboardsim.Reader)
		return keyboard.DriverOn(usb.Grab), drivertest.Simulated{
			Settings: port + ", radix: 10",
			Badges:   [2]decision.Badge{"em4100:0009357203", "em4100:0033751555"},
			Tap: func(badge decision.Badge) error {
				usb.Send(keyboardsim.Keys(strings.TrimPrefix(string(badge), "em4100:") + "\n")...)
				return nil
			},
			TapZero:    func() { usb.Send(keyboardsim.Keys("0000000000\n")...) },
			Noise:      func() { usb.Send(keyboardsim.Keys("hello\n")...) },
			SetPlugged: usb.SetPlugged,
		}
	}})
}

// strokes presses and releases one key after another.
func strokes(codes ...uint16) (events []evdev.Event) {
	for _, code := range codes {
		events = append(events, keyboardsim.Stroke(code)...)
	}
	return events
}

// ago returns the events of text that was typed a while ago.
func ago(age time.Duration, text string) []evdev.Event {
	events, at := keyboardsim.Keys(text), evdev.Now()-age
	for i := range events {
		events[i].At = at
	}
	return events
}

func TestWhatAReaderTypes(t *testing.T) {
	t.Parallel()
	const last decision.Badge = "uid:FFFFFFFE"
	keys := keyboardsim.Keys
	type events = []evdev.Event
	repeat, overflow := events{{Type: evdev.TypeKey, Code: 5, Value: evdev.Repeated}}, events{{Type: evdev.TypeSync, Code: evdev.CodeDropped}}
	for _, c := range []struct {
		name  string
		typed events
		badge decision.Badge
		code  string
		fault device.Fault
	}{
		{name: "letters of either case", typed: keys("1eA686Bc\n"), badge: "uid:1EA686BC"},
		{name: "the numeric keypad", typed: strokes(69, 79, 80, 81, 75, 76, 77, 71, 82, 96), badge: "uid:12345670"},
		{name: "Tab for Enter", typed: slices.Concat(keys("12345678"), strokes(15)), badge: "uid:12345678"},
		{name: "a key that repeats", typed: slices.Concat(keys("1234"), repeat, keys("5678\n\n")), badge: "uid:12345678"},
		{name: "a QR code", typed: keys("KW:48151623\n"), code: "48151623"},
		{name: "Shift with a digit", typed: slices.Concat(keyboardsim.Stroke(54, 2), keys("12345678\n")), fault: device.FaultNoise},
		{name: "Alt with the numeric keypad", typed: slices.Concat(keyboardsim.Stroke(56, 75, 73), keys("123456\n")), fault: device.FaultNoise},
		{name: "the kernel lost keys", typed: slices.Concat(overflow, keys("12345678\n")), fault: device.FaultNoise},
		{name: "a line without end", typed: keys(strings.Repeat("1", 57) + "\n"), fault: device.FaultNoise},
		{name: "a number that was never finished", typed: ago(2*time.Second, "1234"), fault: device.FaultNoise},
		{name: "a card shown to a frozen gateway", typed: ago(4*time.Second, "12345678\n"), fault: device.FaultStale},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			rig, usb := drivertest.NewRig(t), new(keyboardsim.Reader)
			reader := rig.Add(keyboard.DriverOn(usb.Grab), port+", radix: 16, format: uid")
			rig.Run()
			reader.AwaitOnline()
			usb.Send(slices.Concat(c.typed, keys("FFFFFFFE\n"))...)
			if c.badge != "" {
				reader.ExpectReads(c.badge, last)
			} else {
				reader.ExpectReads(last)
			}
			if c.fault != "" {
				reader.AwaitFault(c.fault)
			}
			if scans := drivertest.Reports[device.Scan](reader); c.code != "" && !slices.Equal(scans, []device.Scan{{Digits: c.code}}) {
				t.Errorf("scanned %v", scans)
			}
		})
	}
}

func TestTheEndOfANumberThatBeganBeforeTheGrabIsNotRead(t *testing.T) {
	t.Parallel()
	rig, usb := drivertest.NewRig(t), new(keyboardsim.Reader)
	reader := rig.Add(keyboard.DriverOn(func(path string) (*os.File, error) {
		defer usb.Send(keyboardsim.Keys("7203\n")...)
		return usb.Grab(path)
	}), port+", radix: 10")
	rig.Run()
	reader.AwaitOnline()
	usb.Send(keyboardsim.Keys("0009357203\n")...)
	reader.ExpectReads("em4100:0009357203")
}

func TestBadSettingsAreNamed(t *testing.T) {
	drivertest.ExpectRefused(t, keyboard.Driver(), map[string]string{
		"radix: 10":                                "port",
		"radix: 10, port: /dev/ttyUSB0":            "under /dev/input",
		"radix: 10, port: /dev/input/../../secret": "under /dev/input",
		port:                                "radix",
		port + ", radix: 10, format: c1k48": "cannot see c1k48",
	})
}
