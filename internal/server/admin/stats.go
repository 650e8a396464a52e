package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Stats counts the records that the principal may see.
type Stats struct {
	People      int `json:"users"`
	Groups      int `json:"groups"`
	Doors       int `json:"doors"`
	DoorGroups  int `json:"door_groups"`
	Memberships int `json:"user_groups"`
	Allows      int `json:"allow_permissions"`
	Denies      int `json:"deny_permissions"`
	Keys        int `json:"keys"`
	KeyGroups   int `json:"key_groups"`
}

// SiteStats is [Stats], and what else the site holds.
type SiteStats struct {
	Stats
	Badges       int `json:"badges"`
	Blocks       int `json:"blocked_badges"`
	Schedules    int `json:"schedules"`
	Reservations int `json:"reservations"`
	store.Totals
}

// SiteStats is for a principal who may view everything, hardware aside.
func (s *Service) SiteStats(ctx context.Context, who authz.Principal) (SiteStats, error) {
	counted := []authz.Function{authz.People, authz.Keys, authz.Doors, authz.Rules, authz.Events, authz.Gateways, authz.Roles}
	if err := each(counted, func(f authz.Function) error { return needEverywhere(who, f, authz.View) }); err != nil {
		return SiteStats{}, err
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return SiteStats{}, err
	}
	site := SiteStats{
		Blocks: v.policy.Count(decision.KindBlock), Schedules: v.policy.Count(decision.KindSchedule), Reservations: v.policy.Count(decision.KindReservation),
	}
	site.Stats, site.Badges = v.stats()
	site.Totals, err = s.store.Totals(ctx)
	return site, err
}

// Stats counts the policy's records.
func (s *Service) Stats(ctx context.Context, who authz.Principal) (Stats, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Stats{}, err
	}
	stats, _ := v.stats()
	return stats, nil
}

func (v view) stats() (stats Stats, badges int) {
	rules := func(effect decision.Effect) int {
		return count(v.policy.Rules(), func(r decision.Rule) bool { return r.Effect == effect && v.canViewRule(r) })
	}
	groups := func(tree decision.Kind) int {
		return count(v.policy.Groups(tree), func(g decision.Group) bool { return v.canViewGroup(tree, g.ID) })
	}
	stats = Stats{
		Groups: groups(decision.KindGroup), DoorGroups: groups(decision.KindDoorGroup), KeyGroups: groups(decision.KindKeyGroup),
		Doors: count(v.policy.Doors(), v.canViewDoor), Keys: count(v.policy.Keys(), v.canViewKey),
		Allows: rules(decision.Allow), Denies: rules(decision.Deny),
	}
	seen := func(g decision.GroupID) bool { return v.canViewGroup(decision.KindGroup, g) }
	for p := range v.policy.People() {
		if v.canViewPerson(p) && !v.policy.IsVisitor(p.ID) {
			stats.People++
			badges += len(p.Badges)
			stats.Memberships += count(slices.Values(v.groupsOf(p)), seen)
		}
	}
	return stats, badges
}
