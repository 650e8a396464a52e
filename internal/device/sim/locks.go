package sim

import (
	"slices"
	"sync"
	"time"
)

// Unlock is one release of an output, as the device saw it.
type Unlock struct {
	// Output counts from 1.
	Output int
	// For is the time that the device was told, or 0 if it was told none.
	For time.Duration
}

// UnlockLog remembers what a device has unlocked. Its zero value is ready.
type UnlockLog struct {
	mu      sync.Mutex // guards the fields below
	unlocks []Unlock
	notify  func(Unlock)
}

// Record notes an unlock.
func (l *UnlockLog) Record(u Unlock) {
	l.mu.Lock()
	l.unlocks = append(l.unlocks, u)
	notify := l.notify
	l.mu.Unlock()
	if notify != nil {
		notify(u)
	}
}

// Unlocks returns every unlock so far, oldest first.
func (l *UnlockLog) Unlocks() []Unlock {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.unlocks)
}

// OnUnlock has f called at each later unlock. The device waits for it to return.
func (l *UnlockLog) OnUnlock(f func(Unlock)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.notify = f
}

// Slot is one compartment.
type Slot struct {
	// Open says that the latch is not engaged, and Present that a key is inside.
	Open, Present bool
	// Jammed keeps the latch shut when it is released.
	Jammed bool
}

// Cabinet is the compartments behind a lock board, numbered from 1. A number
// that it does not have is ignored, like an output with nothing wired to it.
type Cabinet struct {
	UnlockLog

	mu    sync.Mutex // guards slots
	slots []Slot
}

// NewCabinet returns a cabinet whose compartments are shut and empty.
func NewCabinet(slots int) *Cabinet { return &Cabinet{slots: make([]Slot, slots)} }

// Release is what the board does to unlock: the latch springs open, and stays so until [Cabinet.Shut].
func (c *Cabinet) Release(slot int) {
	c.change(slot, func(s *Slot) { s.Open = s.Open || !s.Jammed })
	c.Record(Unlock{Output: slot})
}

// Shut pushes a compartment's door closed.
func (c *Cabinet) Shut(slot int) { c.change(slot, func(s *Slot) { s.Open = false }) }

// Take removes the key, whether or not the compartment was released.
func (c *Cabinet) Take(slot int) { c.change(slot, func(s *Slot) { s.Present = false }) }

// Put places a key in a compartment.
func (c *Cabinet) Put(slot int) { c.change(slot, func(s *Slot) { s.Present = true }) }

// Set gives a compartment any state, such as forced open or jammed.
func (c *Cabinet) Set(slot int, state Slot) { c.change(slot, func(s *Slot) { *s = state }) }

// Slots returns the state of all compartments; the first is slot 1.
func (c *Cabinet) Slots() []Slot {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.slots)
}

func (c *Cabinet) change(slot int, f func(*Slot)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if slot >= 1 && slot <= len(c.slots) {
		f(&c.slots[slot-1])
	}
}
