// Package keyboardsim simulates a USB reader that types, as Linux's evdev presents it.
package keyboardsim

import (
	"encoding/binary"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/device/evdev"
)

// The codes of keys, from linux/input-event-codes.h.
const keyEnter, keyShift, keySemicolon = 28, 42, 39

// Reader sends its events through a pipe. Its zero value is plugged in.
type Reader struct {
	mu        sync.Mutex // guards the fields below
	unplugged bool
	// pipe is nil until the reader is grabbed.
	pipe *os.File
}

// Grab takes the place of [evdev.Grab].
func (r *Reader) Grab(path string) (f *os.File, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unplugged {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	r.hangUp()
	f, r.pipe, err = os.Pipe()
	return f, err
}

// SetPlugged pulls the reader out, or plugs it in.
func (r *Reader) SetPlugged(plugged bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unplugged = !plugged; r.unplugged {
		r.hangUp()
	}
}

func (r *Reader) hangUp() {
	if r.pipe != nil {
		_ = r.pipe.Close() // A pipe has nothing to flush.
		r.pipe = nil
	}
}

// Send delivers events, which are lost unless the reader is grabbed. One
// without a time happens now.
func (r *Reader) Send(events ...evdev.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range events {
		if e.At == 0 {
			e.At = evdev.Now()
		}
		if r.pipe != nil {
			_, _ = r.pipe.Write(encode(e)) // The driver may have let go.
		}
	}
}

func encode(e evdev.Event) (b []byte) {
	order := binary.NativeEndian
	for _, n := range []time.Duration{e.At / time.Second, e.At % time.Second / time.Microsecond} {
		if evdev.EventSize == 24 {
			b = order.AppendUint64(b, uint64(n))
		} else {
			b = order.AppendUint32(b, uint32(n))
		}
	}
	return order.AppendUint32(order.AppendUint16(order.AppendUint16(b, e.Type), e.Code), uint32(e.Value))
}

// Stroke returns the events of pressing keys in order, and then releasing them.
func Stroke(codes ...uint16) (events []evdev.Event) {
	for _, value := range []int32{evdev.Pressed, evdev.Released} {
		for _, code := range codes {
			events = append(events, evdev.Event{Type: evdev.TypeKey, Code: code, Value: value}, evdev.Event{Type: evdev.TypeSync})
		}
	}
	return events
}

// Keys returns the events of typing digits, letters, colons and line feeds in the US layout.
func Keys(text string) (events []evdev.Event) {
	rows := map[string]uint16{"1234567890": 2, "qwertyuiop": 16, "asdfghjkl": 30, "zxcvbnm": 44, "\n": keyEnter}
	for _, c := range text {
		if c == ':' {
			events = append(events, Stroke(keyShift, keySemicolon)...)
		}
		for row, first := range rows {
			if i := strings.IndexRune(row, c); i >= 0 {
				events = append(events, Stroke(first+uint16(i))...)
			} else if i := strings.IndexRune(strings.ToUpper(row), c); i >= 0 {
				events = append(events, Stroke(keyShift, first+uint16(i))...)
			}
		}
	}
	return events
}
