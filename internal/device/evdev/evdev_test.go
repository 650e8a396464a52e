package evdev_test

import (
	"encoding/hex"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/keyward-project/keyward/internal/device/evdev"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// The bytes follow struct input_event in linux/input.h, on a little-endian machine.
func TestEventsOfBothSizesAreRead(t *testing.T) {
	want := evdev.Event{At: 258*time.Second + 500*time.Millisecond, Type: evdev.TypeKey, Code: 28, Value: evdev.Pressed}
	for system, text := range map[string]string{
		"32-bit": "02010000" + "20a10700" + "0100" + "1c00" + "01000000",
		"64-bit": "0201000000000000" + "20a1070000000000" + "0100" + "1c00" + "01000000",
	} {
		b, err := hex.DecodeString(text)
		must.Do(t, err)
		if got := evdev.ParseEvent(b); got != want {
			t.Errorf("%s: got %+v, want %+v", system, got, want)
		}
	}
	if size := unsafe.Sizeof(unix.Timeval{}) + 8; evdev.EventSize != size {
		t.Errorf("an event has %d bytes here, not %d", size, evdev.EventSize)
	}
}
