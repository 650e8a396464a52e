// Package admin is the one service behind the API, the web app and the command
// line, and the only code that edits the stored policy. Every method takes the
// principal who asks, and shows and does only what that principal's roles allow.
// Logins, roles and tokens are package account's, which checks in the same way.
//
// A record outside the principal's scope is in no list, count, export or feed,
// and asking for it gives the same error as for one that does not exist. An
// error of one of package errkind's kinds is fit to show; any other is a fault
// of the server.
//
// A change to the policy is an [Edit], for [Service.Preview] or [Service.Apply].
// Loans, reservations, unlocks and lockdowns are methods, which fail with a
// [*RefusedError] when the site's rules say no.
package admin

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// EnrollFunc returns a one-time join token for a gateway, in the name of by.
type EnrollFunc func(ctx context.Context, by, name string) (token string, err error)

// Service is safe for concurrent use, also beside others on the same database.
type Service struct {
	store    *store.Store
	accounts *account.Accounts
	enroll   EnrollFunc
	// reading lets one upload at a time be parsed, since each can fill the memory.
	reading chan struct{}
	endings analysis.EndingCache
}

// New returns the service for a store, which the caller still owns.
func New(db *store.Store, accounts *account.Accounts, enroll EnrollFunc) *Service {
	return &Service{store: db, accounts: accounts, enroll: enroll, reading: make(chan struct{}, 1)}
}

// Location returns the site's time zone, which is no secret.
func (s *Service) Location(ctx context.Context) (*time.Location, error) {
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return nil, err
	}
	return policy.Location(), nil
}

// authorize returns the present policy to a principal who has a permission for at
// least one department.
func (s *Service) authorize(ctx context.Context, who authz.Principal, f authz.Function, op authz.Operation) (view, error) {
	if err := need(who, f, op); err != nil {
		return view{}, err
	}
	return s.view(ctx, who)
}

// authorizeKeys is [Service.authorize] for what people may also do with their own keys.
func (s *Service) authorizeKeys(ctx context.Context, who authz.Principal, op authz.Operation) (view, error) {
	if !who.CanOwn(op) {
		return s.authorize(ctx, who, authz.Keys, op)
	}
	v, err := s.view(ctx, who)
	if err == nil && v.policy.SiteLockedDown() {
		v.withoutSiteLockdown, err = v.policy.Apply(decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindLockdown, decision.GroupID(0))}})
	}
	return v, err
}

func (s *Service) view(ctx context.Context, who authz.Principal) (view, error) {
	policy, err := s.store.Policy(ctx)
	return view{policy: policy, who: who, now: time.Now(), formerName: s.store.FormerNames(ctx)}, err
}
