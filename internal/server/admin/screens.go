package admin

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Changed returns a channel that is closed at the next event, which every change
// leaves. It tells a screen when to ask again, and must not be passed on to a
// principal, who may not see that event.
func (s *Service) Changed() <-chan struct{} { return s.store.Changed(store.EventsAdded) }

// Directory puts names to the ids in other answers. A name is empty for what
// has been deleted, or lies outside the principal's scope.
type Directory struct{ v view }

// Directory returns the names as they stand now.
func (s *Service) Directory(ctx context.Context, who authz.Principal) (Directory, error) {
	v, err := s.view(ctx, who)
	return Directory{v}, err
}

// Person returns a person's name.
func (d Directory) Person(id decision.PersonID) string {
	if !d.v.borrowerInScope(authz.View, id) {
		return ""
	}
	person, _ := d.v.policy.Person(id)
	return person.Name
}

// Key returns a key's label.
func (d Directory) Key(id decision.KeyID) string {
	key, _ := d.v.policy.Key(id)
	if d.v.canViewKey(key) || d.v.who.CanOwn(authz.View) && d.v.canUseKey(id) {
		return key.Label
	}
	return ""
}

// Operates reports whether the principal may lend a key in others' names, for
// deciding what to offer.
func (d Directory) Operates(id decision.KeyID) bool {
	return d.v.keyInScope(authz.Keys, authz.Operate, id)
}

// Await is [Service.Request], after waiting at most the given time for the gateway's
// answer. A refusal is [errkind.ErrRefused].
func (s *Service) Await(ctx context.Context, who authz.Principal, id string, wait time.Duration) (Request, error) {
	if _, err := s.Request(ctx, who, id); err != nil {
		return Request{}, err
	}
	if _, err := s.await(ctx, who, id, wait); err != nil {
		return Request{}, err
	}
	return s.Request(ctx, who, id)
}
