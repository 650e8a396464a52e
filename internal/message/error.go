package message

import (
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
)

// Error is a failure that is the caller's to mend, as a message that is never stored.
type Error struct {
	// Kind is one of package errkind's, or another error for [errors.Is].
	Kind    error
	Message *reason.Message
}

// NewError returns an [*Error]. Its text is made without a policy, so the
// arguments must be texts, numbers or durations.
func NewError(kind error, m *reason.Message) error { return &Error{Kind: kind, Message: m} }

func (e *Error) Error() string { return e.In(nil) }
func (e *Error) Unwrap() error { return e.Kind }

// In returns the error's text in a language.
func (e *Error) In(l *locale.Locale) string { return Reader{Locale: l}.Say(e.Message) }
