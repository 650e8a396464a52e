package keyboard

import (
	"time"

	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device/evdev"
)

// abandonAfter is the silence that ends an unfinished line.
const abandonAfter = time.Second

// The codes of keys, from linux/input-event-codes.h.
const (
	keyTab, keyEnter, keyPadEnter = 15, 28, 96
	keyLeftShift, keyRightShift   = 42, 54
	keyCapsLock, keyNumLock       = 58, 69
)

// unknown stands for a key that is no part of a number or a code.
const unknown = '?'

// plain and shifted have the character of each key code in the US layout. Letters are
// capitals in both, so Caps Lock does not matter, and nor does Num Lock.
const (
	plain   = "??1234567890????QWERTYUIOP????ASDFGHJKL?????ZXCVBNM?????? ?????????????789?456?1230"
	shifted = "????????????????QWERTYUIOP????ASDFGHJKL:????ZXCVBNM?????? ?????????????789?456?1230"
)

// typing makes lines of key events. It drops a damaged line whole, since the rest of it
// would be some other card's number. Ctrl and Alt damage a line, as does any unknown key.
type typing struct {
	dropped func()

	line    []byte
	damaged bool
	// shifts has a bit for each Shift key that is down.
	shifts uint8
	lastAt time.Duration
}

// take returns the line that e completes, with a line feed, or nil.
func (t *typing) take(e evdev.Event) []byte {
	switch {
	case e.Type == evdev.TypeSync && e.Code == evdev.CodeDropped:
		t.damaged, t.shifts, t.lastAt = true, 0, e.At
	case e.Type != evdev.TypeKey || e.Value == evdev.Repeated || e.Code == keyCapsLock || e.Code == keyNumLock:
	case e.Code == keyLeftShift:
		t.shifts = t.shifts&^1 | uint8(e.Value)
	case e.Code == keyRightShift:
		t.shifts = t.shifts&^2 | uint8(e.Value)<<1
	case e.Value == evdev.Pressed:
		return t.press(e)
	}
	return nil
}

func (t *typing) press(e evdev.Event) []byte {
	if e.At-t.lastAt > abandonAfter {
		t.damaged = t.damaged || len(t.line) > 0
		t.end()
	}
	t.lastAt = e.At
	if e.Code == keyEnter || e.Code == keyPadEnter || e.Code == keyTab {
		return t.end()
	}
	layout := plain
	if t.shifts != 0 {
		layout = shifted
	}
	if int(e.Code) >= len(layout) || layout[e.Code] == unknown || len(t.line) == codec.MaxLine {
		t.damaged = true
	} else {
		t.line = append(t.line, layout[e.Code])
	}
	return nil
}

// end returns the line, unless it is empty or damaged, and starts the next.
func (t *typing) end() []byte {
	line, damaged := t.line, t.damaged
	t.line, t.damaged = nil, false
	if damaged {
		t.dropped()
	}
	if damaged || len(line) == 0 {
		return nil
	}
	return append(line, '\n')
}
