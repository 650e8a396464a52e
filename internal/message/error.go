package message

import "github.com/keyward-project/keyward/decision/reason"

// Error is a failure that is the caller's to mend, as a message that is never stored.
type Error struct {
	// Kind is one of package errkind's, or another error for [errors.Is].
	Kind    error
	Message *reason.Message
}

// NewError returns an [*Error]. Its text is made without a policy, so the
// arguments must be texts, numbers or durations.
func NewError(kind error, m *reason.Message) error { return &Error{Kind: kind, Message: m} }

func (e *Error) Error() string { return Reader{}.Say(e.Message) }
func (e *Error) Unwrap() error { return e.Kind }
