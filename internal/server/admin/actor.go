package admin

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/store"
)

// MaxComment is the most characters in a comment or a reason.
const MaxComment = 1000

// RefusedError says that the rules, or the present state of things, do not
// allow what was asked.
type RefusedError struct {
	// Code is the stable name of Reason, as in events.
	Code   string
	Reason string
}

func (e *RefusedError) Error() string { return "refused: " + e.Reason }

// Unwrap returns the error's kind.
func (*RefusedError) Unwrap() error { return errkind.ErrRefused }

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
