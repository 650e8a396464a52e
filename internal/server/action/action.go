// Package action is what a person does through the server, at the desk, in the
// web app or on the command line: lend keys, reserve them, open doors, lock
// down, block badges. It applies the site's rules, which for keys are those of
// package cabinet. Whether the person may ask at all is the caller's business.
//
// An error is [ErrNotFound], [ErrInvalid], a [*RefusedError], or else a fault
// of the database. Only a refusal leaves a trace in the history.
package action

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
)

// MaxComment is the most characters in a comment or a reason.
const MaxComment = 1000

var (
	// ErrNotFound matches the error for a person, key, door or the like that does not exist.
	ErrNotFound = store.ErrNotFound
	// ErrInvalid matches the error for a request that could never succeed as written.
	ErrInvalid = errors.New("invalid")
)

// RefusedError says that the rules, or the present state of things, do not
// allow what was asked.
type RefusedError struct {
	// Code is the stable name of Reason, as in events.
	Code   string
	Reason string
}

func (e *RefusedError) Error() string { return "refused: " + e.Reason }

// The codes of this package's own refusals.
const (
	CodeNoGateway      = "no_gateway"
	CodeGatewayOffline = "gateway_offline"
	CodeGatewayRefused = "gateway_refused"
	CodeNoAnswer       = "no_answer"
	CodeStaleReview    = "stale_review"
)

func refuse[Code ~string](code Code, format string, args ...any) *RefusedError {
	return &RefusedError{Code: string(code), Reason: fmt.Sprintf(format, args...)}
}

// kindError matches its kind without repeating it in the message.
type kindError struct {
	kind    error
	message string
}

func (e kindError) Error() string { return e.message }
func (e kindError) Unwrap() error { return e.kind }

func notFound(format string, args ...any) error {
	return kindError{ErrNotFound, fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error {
	return kindError{ErrInvalid, fmt.Sprintf(format, args...)}
}

// Actor does things in one name.
type Actor struct {
	Store *store.Store
	// By is who acts: "person:ID", "token:NAME" or "command line".
	By string
	// Loan, unless empty, is the loan that the actor saw. What they do with a key
	// is refused once it is on another, so that a stale form cannot end that one.
	Loan decision.LoanID
}

func checkComment(comment string) error {
	switch {
	case utf8.RuneCountInString(comment) > MaxComment:
		return invalid("a comment has at most %d characters", MaxComment)
	case !utf8.ValidString(comment) || strings.ContainsRune(comment, 0):
		return invalid("the comment is not UTF-8 text")
	}
	return nil
}

// checkOverride insists on the reason for going against the rules.
func checkOverride(reason string) error {
	if strings.TrimSpace(reason) == "" {
		return invalid("an override needs a comment that says why")
	}
	return checkComment(reason)
}
