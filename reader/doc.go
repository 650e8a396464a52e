// Package reader holds the logic at a reader and its door: badge formats,
// repeat suppression, PIN entry and the doors' state machine.
//
// Nothing here does I/O or reads a clock. A state machine takes an input and
// the time, and returns the events to record and the actions to take once they
// are recorded. None is safe for concurrent use.
package reader
