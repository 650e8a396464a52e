// Package gpioline reaches the GPIO lines of this machine through Linux's character
// device. It deals in electrical levels, and leaves their meaning to the driver.
package gpioline

import "time"

// Request names the lines of one chip that a device uses.
type Request struct {
	// Chip is a label or a path. If it is empty, the chip is a Raspberry Pi's header.
	Chip string
	// Outputs are driven from the moment that they are requested: high if StartHigh.
	Outputs   []int
	StartHigh bool
	// Inputs are pulled up if PullUp, and otherwise down.
	Inputs []int
	PullUp bool
	// Pulses are lines that idle high, and whose falling edges are queued in one order.
	Pulses []int
}

// Opener takes the requested lines for this process alone. [Open] is the real one.
type Opener func(Request) (Lines, error)

// Lines are requested lines. Set may be called beside Read, and neither after Close.
type Lines interface {
	// Set drives one of the request's Outputs.
	Set(line int, high bool) error
	// Read does not wait. It fails once the chip is gone, whichever lines were requested.
	Read() (Reading, error)
	// Close gives the lines back. Some kernels go on driving the outputs.
	Close()
}

// Reading is what a request's lines have sensed.
type Reading struct {
	// High has the level of each of the request's Inputs.
	High []bool
	// Edges are those since the previous reading, and include all that came before Now.
	Edges []Edge
	Now   time.Duration
}

// Edge is the start of a pulse.
type Edge struct {
	Line int
	// At is on the clock of [Reading.Now].
	At time.Duration
	// Sequence counts from 1. A gap means that the queue overflowed.
	Sequence uint32
}
