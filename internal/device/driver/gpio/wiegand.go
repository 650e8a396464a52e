package gpio

import (
	"errors"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/gpioline"
	"github.com/keyward-project/keyward/reader"
)

const (
	// A frame is between the four bits of a key and maxBits.
	minBits, maxBits = 4, 256
	// staleAfter is the age at which a card's holder may have left.
	staleAfter = 3 * time.Second
)

// wiegand makes cards and keys of the pulses on D0 and D1. Only silence ends a
// frame, and that is measured by the kernel's timestamps, however late they are read.
type wiegand struct {
	settings *Settings
	report   *device.Reporter

	frame reader.Bits
	// damaged says that the frame has lost a bit, or has too many.
	damaged bool
	last    gpioline.Edge
}

// take adds edges, which include all that came before now.
func (w *wiegand) take(edges []gpioline.Edge, now time.Duration) {
	for _, e := range edges {
		// The lost edges may be the end of the previous frame, or the start of the next.
		lost := e.Sequence != w.last.Sequence+1
		w.damaged = w.damaged || lost
		w.endBy(e.At, now)
		w.damaged = w.damaged || lost || w.frame.Count == maxBits
		w.add(e.Line == w.settings.Wiegand[1])
		w.last = e
	}
	w.endBy(now, now)
}

func (w *wiegand) add(one bool) {
	at := w.frame.Count
	if at == maxBits {
		return
	}
	if at%8 == 0 {
		w.frame.Data = append(w.frame.Data, 0)
	}
	if one {
		w.frame.Data[at/8] |= 0x80 >> (at % 8)
	}
	w.frame.Count++
}

// endBy reports the frame, if silence had ended it by the time at.
func (w *wiegand) endBy(at, now time.Duration) {
	if w.frame.Count == 0 || at-w.last.At < w.settings.FrameGap {
		return
	}
	switch {
	case w.damaged || w.frame.Count < minBits:
		w.report.Fault(device.FaultNoise)
	case now-w.last.At > staleAfter:
		w.report.Fault(device.FaultStale)
	default:
		w.reportFrame(w.frame)
	}
	w.frame, w.damaged = reader.Bits{}, false
}

func (w *wiegand) reportFrame(bits reader.Bits) {
	switch key, err := bits.Key(); {
	case err == nil && w.settings.Keypad:
		w.report.Keypress(key)
	case !errors.Is(err, reader.ErrLength):
		w.report.Unreadable(err)
	case w.settings.Format == nil:
		w.report.Fault(device.FaultFormat)
	default:
		badge, err := w.settings.Format.FromBits(bits)
		if err != nil {
			w.report.Unreadable(err)
			return
		}
		w.report.Read(device.Read{Badge: badge, Raw: bits.String()})
	}
}
