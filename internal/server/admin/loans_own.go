package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// failedRequestsFor is how long a request that came to nothing is pointed out.
	failedRequestsFor = 3 * 24 * time.Hour
	// promptAnswer is shorter than any form or command waits, so whoever asked has seen such an answer.
	promptAnswer = 2 * time.Second
)

// OwnOptions is what the principal's own person can do with a key just now.
type OwnOptions struct {
	// CannotTake is why the rules would refuse them a key that is in, or empty.
	CannotTake string
	// ExtendUntil is the latest due time that they may give their loan, or zero.
	ExtendUntil time.Time
}

// OwnOptions returns the options for some keys that the principal has been shown, for deciding what to offer.
func (s *Service) OwnOptions(ctx context.Context, who authz.Principal, keys ...decision.KeyID) (map[decision.KeyID]OwnOptions, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil || !who.CanOwn(authz.Operate) || len(keys) == 0 {
		return nil, err
	}
	holdings, err := keystate.ByKey(s.store.Holdings(ctx))
	if err != nil {
		return nil, err
	}
	desk, options := cabinet.Desk{Engine: v.policy, Holdings: holdings, Now: v.now}, map[decision.KeyID]OwnOptions{}
	for _, id := range keys {
		switch h := holdings.Of(id); {
		case h.State == decision.Available && v.canUseKey(id):
			options[id] = OwnOptions{CannotTake: v.whyNotTake(holdings, id)}
		case h.State == decision.Issued && v.isSelf(h.Holder):
			latest, why, err := v.latestOwnDue(ctx, s.store, h)
			if err != nil {
				return nil, err
			}
			if latest = desk.InTime(id, h.Holder, latest); why == nil && latest.After(h.Due) && latest.After(v.now) {
				options[id] = OwnOptions{ExtendUntil: latest}
			}
		}
	}
	return options, nil
}

func (v view) whyNotTake(holdings cabinet.Holdings, id decision.KeyID) string {
	verdict := cabinet.CheckTake(v.policy, holdings, v.who.Person, id, decision.At(v.now))
	if key, _ := v.policy.Key(id); verdict.Granted && key.Cabinet == "" && key.PeopleNeeded > 1 {
		return v.reader().Say(reason.New("approval_needed", reason.Number("needed", key.PeopleNeeded)))
	}
	if verdict.Granted {
		return ""
	}
	_, why := v.reader().Read(verdict.Message, verdict.Reason)
	return why
}

// FailedRequest is a request that a cabinet refused after a wait, or that nobody came for.
type FailedRequest struct {
	Key    decision.KeyID
	Person decision.PersonID
	Time   time.Time
	Reason string
	id     string
}

// FailedRequests lists, newest first, the requests of the last days that came to nothing and that
// nothing has followed. They are those for a key that the principal lends or, without a key, their own.
func (s *Service) FailedRequests(ctx context.Context, who authz.Principal, key decision.KeyID) ([]FailedRequest, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return nil, err
	}
	filter := store.Filter{Key: key, Types: []event.Type{"request", "key"}, NewestFirst: true, Limit: recentKeyEvents}
	if key == "" || !v.keyInScope(authz.Keys, authz.Operate, key) {
		if filter.Person = who.Person; !who.CanOwn(authz.View) || who.Person == 0 {
			return nil, nil
		}
	}
	var failed []FailedRequest
	followed := map[decision.KeyID]bool{}
	for e, err := range s.store.Events(ctx, filter) {
		if err != nil {
			return nil, err
		}
		if e.Type == event.RequestMade {
			failed = slices.DeleteFunc(failed, func(f FailedRequest) bool { return f.id == e.Request && f.Time.Sub(e.Time).Abs() < promptAnswer })
		}
		if e.Key == "" || followed[e.Key] || e.Type == event.KeyOverdue || filter.Person != 0 && e.Person != filter.Person {
			continue
		}
		followed[e.Key] = true
		if (e.Type == event.RequestRefused || e.Type == event.RequestExpired) && v.now.Sub(e.Time).Abs() < failedRequestsFor {
			_, why := v.reader().Read(e.Message, e.Reason)
			if !v.borrowerInScope(authz.View, e.Person) {
				e.Person = 0
			}
			failed = append(failed, FailedRequest{e.Key, e.Person, e.Time, why, e.Request})
		}
	}
	return failed, nil
}

// Contact is how to reach a person. A detail that the principal is denied is empty.
type Contact struct{ Email, Phone string }

// Contact returns nil unless the principal may view the person's record.
func (d Directory) Contact(id decision.PersonID) *Contact {
	person, listed := d.v.policy.Person(id)
	switch {
	case !listed || !d.v.canViewPerson(person):
		return nil
	case !d.v.who.Sees(authz.Email):
		return &Contact{}
	}
	return &Contact{person.Email, person.Phone}
}
