// Package settle keeps noisy sensors from becoming false events and floods of
// alarms. [Slot] passes on only the readings that last, and [Alarms] folds an
// alarm's repeats into the first.
//
// Nothing here does I/O or reads a clock, and nothing is safe for concurrent use.
package settle

import (
	"time"

	"github.com/keyward-project/keyward/cabinet"
)

const (
	// longWait is the multiple of the settling time that bounds every wait. It
	// is also the wait for a key that turns up behind a latch that stayed shut.
	longWait = 5
	// unsteadyAfter is how many ignored readings make a slot unsteady, unless a
	// whole [Quiet] passes between two of them.
	unsteadyAfter = 10
)

// Slot filters the readings of one slot. The latch and the contents settle
// separately, so that a fault in one sensor hides nothing that the other sees.
// The zero value is ready for use.
type Slot struct {
	latest cabinet.Sensed
	// latchSince and contentsSince are when those parts of latest last changed.
	latchSince, contentsSince time.Time
	// openUntil is the last change at which the latch was, or had been, open.
	openUntil time.Time
	// missed is when the board last failed to answer.
	missed time.Time

	ignored     int
	lastIgnored time.Time
}

// Start takes the first reading since the board came online.
func (s *Slot) Start(now time.Time, r cabinet.Sensed) {
	s.latest, s.latchSince, s.contentsSince, s.openUntil = r, now, now, time.Time{}
}

// Sense takes a further reading. It reports whether that ends one which was
// never passed on, and whether the slot has thereby just become unsteady.
func (s *Slot) Sense(now time.Time, r cabinet.Sensed, believed cabinet.SlotView) (ignored, unsteady bool) {
	was := s.latest
	s.latest = r
	if was.Open || r.Open {
		s.openUntil = now
	}
	if r.Open != was.Open {
		s.latchSince, ignored = now, was.Open != believed.Open
	}
	if !sameContents(r, was) {
		s.contentsSince, ignored = now, ignored || !sameContents(was, believed.Sensed)
	}
	if !ignored {
		return false, false
	}
	if now.Sub(s.lastIgnored) >= Quiet {
		s.ignored = 0
	}
	s.ignored, s.lastIgnored = s.ignored+1, now
	return true, s.ignored == unsteadyAfter
}

// Missed notes that the board left a poll unanswered. Its silence confirms
// nothing, so the waits start again: a board's last answer is often wrong.
func (s *Slot) Missed(now time.Time) { s.missed = now }

// Waiting reports whether the latest reading differs from what is believed.
func (s *Slot) Waiting(believed cabinet.SlotView) bool {
	return !believed.Online || s.latest != believed.Sensed
}

// Next returns the reading to pass on now, if there is one. A change counts
// once it has lasted for wait. Call Next again after passing a reading on.
//
// With hurry, what has happened at a released or open slot counts at once,
// because a decision is about to depend on it.
func (s *Slot) Next(now time.Time, believed cabinet.SlotView, wait time.Duration, hurry bool) (cabinet.Sensed, bool) {
	if !believed.Known || believed.Online && (believed.Expiring || hurry && (believed.Released || believed.Open)) {
		return s.latest, s.Waiting(believed)
	}
	latchLasted, contentsLasted := s.lasted(now, s.latchSince, wait), s.lasted(now, s.contentsSince, wait)
	if s.arrivedUnopened(believed) {
		contentsLasted = now.Sub(s.contentsSince) >= longWait*wait
	}
	if !believed.Online {
		return s.latest, s.latest == believed.Sensed || latchLasted && contentsLasted
	}

	next := believed.Sensed
	if contentsLasted && !sameContents(s.latest, next) {
		// However brief an opening was, it was real if the key has moved.
		next.Open, next.Present, next.Tag = s.wasOpen(believed), s.latest.Present, s.latest.Tag
		return next, true
	}
	switch {
	case s.latest.Open == believed.Open:
		return next, false
	case s.latest.Open:
		next.Open = believed.Released || latchLasted
	default:
		// Shutting ends a release, so it waits for a key that still swings on its hook.
		shut := latchLasted && contentsLasted || now.Sub(s.latchSince) >= longWait*wait
		next.Open = !shut
	}
	return next, next != believed.Sensed
}

func (s *Slot) lasted(now, since time.Time, wait time.Duration) bool {
	return now.Sub(since) >= longWait*wait || now.Sub(since) >= wait && now.Sub(s.missed) >= wait
}

// wasOpen reports whether the latch has been open since the contents changed.
func (s *Slot) wasOpen(believed cabinet.SlotView) bool {
	return believed.Open || s.latest.Open || !s.openUntil.Before(s.contentsSince)
}

// arrivedUnopened reports whether the latest reading would end a loan on the evidence
// of one presence sensor alone.
func (s *Slot) arrivedUnopened(believed cabinet.SlotView) bool {
	return s.latest.Present && !believed.Present && s.latest.Tag == "" && !believed.Released && !s.wasOpen(believed)
}

func sameContents(a, b cabinet.Sensed) bool { return a.Present == b.Present && a.Tag == b.Tag }
