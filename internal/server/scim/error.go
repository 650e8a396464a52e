package scim

import (
	"fmt"

	"github.com/keyward-project/keyward/internal/errkind"
)

// The values of [Error.Type], from RFC 7644 section 3.12.
const (
	invalidFilter = "invalidFilter"
	invalidPath   = "invalidPath"
	invalidSyntax = "invalidSyntax"
	invalidValue  = "invalidValue"
	noTarget      = "noTarget"
	tooMany       = "tooMany"
	uniqueness    = "uniqueness"
)

// Error is a refusal for which SCIM has a word.
type Error struct{ Type, Detail string }

func refuse(scimType, format string, args ...any) error {
	return &Error{scimType, fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Detail }

// Unwrap returns the error's kind.
func (e *Error) Unwrap() error {
	if e.Type == uniqueness {
		return errkind.ErrConflict
	}
	return errkind.ErrInvalid
}
