// Package errkind holds the kinds of error that are the caller's to mend. The API
// turns each into a status, and the command line prints it.
package errkind

import (
	"errors"
	"fmt"
)

// The kinds, for [errors.Is]. The text of an error of such a kind is fit to show
// to the caller; any other is not.
var (
	ErrInvalid   = errors.New("invalid")
	ErrForbidden = errors.New("forbidden")
	// ErrNotFound is also the answer for a record outside the caller's scope.
	ErrNotFound = errors.New("not found")
	// ErrConflict means that another record is in the way.
	ErrConflict = errors.New("conflict")
	// ErrRefused means that the caller may ask, but the site's rules say no.
	ErrRefused = errors.New("refused")
)

// Errorf returns an error of one of the kinds above, with only the formatted
// text as its message. It keeps the format, so that a page can translate it.
func Errorf(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Errorf(format, args...), format, args}
}

type kindError struct {
	kind, cause error
	format      string
	args        []any
}

func (e *kindError) Error() string   { return e.cause.Error() }
func (e *kindError) Unwrap() []error { return []error{e.kind, e.cause} }

// Wording is for package locale.
func (e *kindError) Wording() (string, []any) { return e.format, e.args }
