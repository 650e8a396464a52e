package admin

import (
	"context"
	"errors"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// unlockAnswerTimeout is longer than the life of a command that moves a lock at once.
const unlockAnswerTimeout = report.UnlockLifetime + time.Second

// Request is a command for a gateway, and what became of it.
type Request = store.Request

// Request returns a request that the principal made, or one for a door or key
// in their scope.
func (s *Service) Request(ctx context.Context, who authz.Principal, id string) (Request, error) {
	v, err := s.view(ctx, who)
	if err != nil {
		return Request{}, err
	}
	request, err := s.store.Request(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return Request{}, err
	}
	if err != nil || !v.canViewRequest(request) {
		return Request{}, notFound("there is no request %q", id)
	}
	return v.showRequest(request), nil
}

func (v view) canViewRequest(r Request) bool {
	switch {
	case r.By == v.who.By() || r.Person != 0 && r.Person == v.who.Person:
		return true
	case r.Key != "":
		return v.keyInScope(authz.Keys, authz.View, r.Key)
	case r.DoorID != 0:
		return v.doorInScope(authz.Doors, authz.View, r.DoorID)
	default:
		return v.doorNameInScope(authz.Doors, authz.View, r.Door)
	}
}

func (v view) showRequest(r Request) Request {
	if r.Person != 0 && !v.borrowerInScope(authz.View, r.Person) {
		r.Person, r.Comment, r.By = 0, "", ""
	}
	if r.To != 0 && r.By != v.who.By() && !v.borrowerInScope(authz.View, r.To) {
		r.To, r.Comment = 0, ""
	}
	r.Message, r.Reason = v.reader().Read(r.Message, r.Reason)
	return r
}

func (s *Service) await(ctx context.Context, who authz.Principal, id string, wait time.Duration) (Request, error) {
	v, err := s.view(ctx, who)
	if err != nil {
		return Request{}, err
	}
	request, err := s.waitForAnswer(ctx, id, wait)
	return v.showRequest(request), v.refusal(err)
}

// waitForAnswer waits at most the given time for a request's answer, and returns it as
// it then stands. One that was refused or has expired comes with a [*RefusedError].
func (s *Service) waitForAnswer(ctx context.Context, id string, wait time.Duration) (Request, error) {
	timeout := time.NewTimer(wait)
	defer timeout.Stop()
	for last := false; ; {
		added := s.store.Changed(store.EventsAdded)
		request, err := s.store.Request(ctx, id)
		switch {
		case err != nil:
			return request, err
		case request.State == store.Refused:
			return request, &RefusedError{Code: CodeGatewayRefused, Reason: request.Reason, message: request.Message}
		case request.State == store.Expired:
			return request, refuse(CodeNoAnswer, reason.New("gateway_did_not_answer", reason.Text("gateway", request.Gateway)))
		case request.State == store.Accepted || last:
			return request, nil
		}
		select {
		case <-ctx.Done():
			return request, ctx.Err()
		case <-timeout.C:
			last = true
		case <-added:
		}
	}
}
