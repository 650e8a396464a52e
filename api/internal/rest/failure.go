package rest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
)

const jsonType = "application/json"

// maxProblems is how many faults of one input are spelt out.
const maxProblems = 5

// Error is the body of every error.
type Error struct {
	Message string `json:"error"`
	Code    string `json:"code,omitempty" doc:"The stable name of the reason, when the site's rules refuse."`
	status  int
}

func fail(status int, message string) *Error { return &Error{Message: message, status: status} }

func (f *Error) Error() string { return f.Message }

// GetStatus implements [huma.StatusError].
func (f *Error) GetStatus() int { return f.status }

func (f *Error) write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", jsonType)
	w.WriteHeader(f.status)
	_ = json.NewEncoder(w).Encode(f) // fails only if the client has gone
}

// failure gives an error its status. One that is not the caller's to mend may
// name hosts and tables, so it goes to the log instead.
func (r *router) failure(ctx context.Context, pattern string, err error) *Error {
	if f, ok := errors.AsType[*Error](err); ok {
		return f
	}
	if refusal, ok := errors.AsType[*admin.RefusedError](err); ok {
		return &Error{refusal.Reason, refusal.Code, http.StatusConflict}
	}
	if status := statusOf(err); status != 0 {
		return fail(status, err.Error())
	}
	if ctx.Err() == nil {
		r.Log.ErrorContext(ctx, "a request failed", "route", pattern, "error", err)
	}
	if store.Unavailable(err) {
		return fail(http.StatusServiceUnavailable, signin.Outage(err).String())
	}
	return fail(http.StatusInternalServerError, "the server failed (its log says why)")
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, transfer.ErrTooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, etag.ErrStale):
		return http.StatusPreconditionFailed
	case errors.Is(err, errkind.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, errkind.ErrForbidden):
		return http.StatusForbidden
	case errors.Is(err, errkind.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, errkind.ErrConflict), errors.Is(err, errkind.ErrRefused):
		return http.StatusConflict
	}
	return signin.Status(err)
}

// asFailure rewrites huma's own errors. It drops the values that they quote,
// among which may be a password.
func asFailure(_ huma.Context, _ string, body any) (any, error) {
	model, ok := body.(*huma.ErrorModel)
	if !ok {
		return body, nil
	}
	var problems []string
	for _, detail := range model.Errors {
		switch {
		case len(problems) == maxProblems:
			return Error{Message: fmt.Sprintf("%s; and %d more", strings.Join(problems, "; "), len(model.Errors)-maxProblems)}, nil
		case detail.Location == "":
			problems = append(problems, detail.Message)
		default:
			problems = append(problems, detail.Location+": "+detail.Message)
		}
	}
	if len(problems) == 0 {
		return Error{Message: model.Detail}, nil
	}
	return Error{Message: strings.Join(problems, "; ")}, nil
}

// humaContext gives the embedded interface a name other than its method's.
type humaContext = huma.Context

// contextAdapter adapts huma to this API: bad input is 400, and every body is JSON, whatever
// a client such as curl calls it.
type contextAdapter struct{ humaContext }

func (d contextAdapter) Unwrap() huma.Context { return d.humaContext }

func (d contextAdapter) Header(name string) string {
	if name == "Content-Type" {
		return jsonType
	}
	return d.humaContext.Header(name)
}

func (d contextAdapter) SetHeader(name, value string) {
	if value == "application/problem+json" {
		value = jsonType
	}
	d.humaContext.SetHeader(name, value)
}

func (d contextAdapter) SetStatus(status int) {
	if status == http.StatusUnprocessableEntity {
		status = http.StatusBadRequest
	}
	d.humaContext.SetStatus(status)
}
