package admin

import (
	"fmt"

	"github.com/keyward-project/keyward/internal/errkind"
)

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
	// CodeDropsExemption refuses a second lockdown that would take an exemption away unasked.
	CodeDropsExemption = "drops_exemption"
)

func refuse[Code ~string](code Code, format string, args ...any) *RefusedError {
	return &RefusedError{Code: string(code), Reason: fmt.Sprintf(format, args...)}
}
