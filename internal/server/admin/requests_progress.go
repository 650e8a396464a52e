package admin

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// progressSearch is how many of a person's latest events [Service.Progress] looks through.
const progressSearch = 50

// Progress is a request, and the last that its gateway has told of the lock or the key.
type Progress struct {
	Request
	// Latest has only a type, a time, a reason, a cabinet and slot, and a due time. It is
	// zero if the request was not accepted, or the person has done much since.
	Latest event.Event
}

// Progress is [Service.Request], with what followed the gateway's answer. It never
// tells of a duress PIN.
func (s *Service) Progress(ctx context.Context, who authz.Principal, id string) (Progress, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return Progress{}, err
	}
	request, err := s.Request(ctx, who, id)
	if err != nil || request.State != store.Accepted || request.Person == 0 {
		return Progress{Request: request}, err
	}
	steps := []event.Type{
		event.AccessGranted, event.AccessDenied, event.ApprovalNeeded, event.LockFailed,
		event.KeyTaken, event.KeyReturned, event.KeyFound, event.KeyNotTaken, event.KeyNotReturned,
	}
	for e, err := range s.store.Events(ctx, store.Filter{Person: request.Person, Types: steps, NewestFirst: true, Limit: progressSearch}) {
		if err != nil {
			return Progress{}, err
		}
		if e.Request == id && e.Key == request.Key {
			latest := event.Event{Type: e.Type, Time: e.Time, Cabinet: v.policy.Cabinet(e.Cabinet).Name, Slot: e.Slot, Due: e.Due}
			latest.Message, latest.Reason = v.reader().Read(e.Message, e.Reason)
			return Progress{request, latest}, nil
		}
	}
	return Progress{Request: request}, nil
}
