package admin

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Gateway is what the server knows of a gateway.
type Gateway struct {
	store.Gateway
	// Online says that it is enrolled and has reported lately.
	Online bool `json:"online"`
}

// Source says where a state of the hardware comes from, and how old it is.
type Source struct {
	Gateway  string    `json:"gateway"`
	Reported time.Time `json:"reported"`
	// Stale says that the gateway has since gone silent.
	Stale bool `json:"stale"`
}

// Gateways lists every gateway by name, with the part of its status that is in
// the principal's scope.
func (s *Service) Gateways(ctx context.Context, who authz.Principal) ([]Gateway, error) {
	v, err := s.authorize(ctx, who, authz.Gateways, authz.View)
	if err != nil {
		return nil, err
	}
	gateways, err := s.store.Gateways(ctx)
	search.SortIn(who.Locale, gateways, func(g store.Gateway) string { return g.Name })
	return listOf(slices.Values(gateways), all, func(g store.Gateway) Gateway {
		g.Status = v.showStatus(g.Report)
		return Gateway{g, g.Active() && g.Online(v.now)}
	}), err
}

// reports yields the report of each enrolled gateway, the latest last, so that a
// replacement's report counts for the hardware that it took over.
func (s *Service) reports(ctx context.Context, now time.Time) (iter.Seq2[Source, replicate.Report], error) {
	gateways, err := s.store.Gateways(ctx)
	slices.SortFunc(gateways, func(a, b store.Gateway) int { return a.Contact.Compare(b.Contact) })
	return func(yield func(Source, replicate.Report) bool) {
		for _, g := range gateways {
			if g.Active() && !yield(Source{g.Name, g.Contact, !g.Online(now)}, g.Report) {
				return
			}
		}
	}, err
}

// Enroll returns a one-time join token for a gateway. It is for root alone.
func (s *Service) Enroll(ctx context.Context, who authz.Principal, name string) (string, error) {
	if err := need(who, authz.Gateways, authz.Create); err != nil {
		return "", err
	}
	return s.enroll(ctx, who.By(), name)
}

// Revoke shuts a gateway out. Its history stays.
func (s *Service) Revoke(ctx context.Context, who authz.Principal, name string) error {
	if err := need(who, authz.Gateways, authz.Delete); err != nil {
		return err
	}
	return s.store.Revoke(ctx, who.By(), name)
}

// Retire declares a revoked gateway out of service, so that its confirmation is no longer missed.
func (s *Service) Retire(ctx context.Context, who authz.Principal, name string) error {
	if err := need(who, authz.Gateways, authz.Delete); err != nil {
		return err
	}
	return s.store.Retire(ctx, who.By(), name)
}
