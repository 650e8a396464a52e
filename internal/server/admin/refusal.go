package admin

import (
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
)

// RefusedError says that the rules, or the present state of things, do not
// allow what was asked.
type RefusedError struct {
	// Code is the stable name of Reason, as in events.
	Code   string
	Reason string
	// message is nil for the answer of a gateway of the first release.
	message *reason.Message
}

func (e *RefusedError) Error() string { return e.In(nil) }

// In returns the error's text in a language. Reason is in the principal's already.
func (e *RefusedError) In(l *locale.Locale) string { return l.T("refused: %s", e.Reason) }

// Unwrap returns the error's kind.
func (*RefusedError) Unwrap() error { return errkind.ErrRefused }

// The codes of this package's own refusals.
const (
	CodeNoGateway      = "no_gateway"
	CodeGatewayOffline = "gateway_offline"
	CodeGatewayRefused = "gateway_refused"
	CodeNoAnswer       = "no_answer"
	CodeStaleReview    = "stale_review"
	// CodeDropsExemption refuses a second lockdown that would take an exemption away unasked.
	CodeDropsExemption = "drops_exemption"
	// CodeNoneFree and CodeReservationLimit refuse a reservation.
	CodeNoneFree         = "none_free"
	CodeReservationLimit = "reservation_limit"
)

// refuse returns a refusal that has yet to pass [view.refusal].
func refuse[Code ~string](code Code, why *reason.Message) *RefusedError {
	return &RefusedError{Code: string(code), Reason: why.String(), message: why}
}
