package yamlfile

import (
	"errors"
	"fmt"
)

// Position is a line of a file. As the type of a struct field it receives the
// place where that struct's mapping starts.
type Position struct {
	File string
	Line int
	// keys holds the line of each key of the mapping.
	keys map[string]int
}

// Error is a fault at a line of a file.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

type keyError struct {
	key string
	err error
}

func (e *keyError) Error() string { return e.key + ": " + e.err.Error() }
func (e *keyError) Unwrap() error { return e.err }

// KeyErrorf returns an error about the value of one key, for code that checks
// a struct without knowing where it came from. [Position.Wrap] finds the line.
func KeyErrorf(key, format string, args ...any) error {
	return &keyError{key: key, err: fmt.Errorf(format, args...)}
}

// Has reports whether the mapping has the key, even with an empty value.
func (p Position) Has(key string) bool {
	_, ok := p.keys[key]
	return ok
}

// Wrap places err at the key that it names, or else at the mapping's start.
// It returns nil for nil.
func (p Position) Wrap(err error) error {
	if err == nil {
		return nil
	}
	line := p.Line
	if at, ok := errors.AsType[*keyError](err); ok && p.Has(at.key) {
		line = p.keys[at.key]
	}
	return &Error{File: p.File, Line: line, Err: err}
}

// Errorf returns an error about the value of one key of the mapping.
func (p Position) Errorf(key, format string, args ...any) error {
	return p.Wrap(KeyErrorf(key, format, args...))
}
