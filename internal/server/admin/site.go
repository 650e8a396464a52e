package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Site returns the site's settings.
func (s *Service) Site(ctx context.Context, who authz.Principal) (decision.Site, error) {
	v, err := s.authorize(ctx, who, authz.Rules, authz.View)
	if err != nil {
		return decision.Site{}, err
	}
	return v.showSite(), nil
}

func (v view) showSite() decision.Site {
	site := v.policy.Site()
	site.LockdownExempt = v.visibleGroups(decision.KindGroup, site.LockdownExempt)
	return site
}

// SaveSite replaces the site's settings.
func SaveSite(site decision.Site) Edit {
	return Edit{authz.Rules, authz.Change, func(d *draft) error {
		s := site
		s.LockdownExempt = d.withHiddenGroups(decision.KindGroup, s.LockdownExempt, d.policy.Site().LockdownExempt)
		d.change.Put.Site = &s
		return nil
	}}
}
