package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// MaxEndingDays is how far ahead [Service.Endings] looks at most.
const MaxEndingDays = 3660

// Endings lists what ends within so many days, the soonest first. It has the
// people, memberships and rules that the principal may see, and those people's
// qualifications.
func (s *Service) Endings(ctx context.Context, who authz.Principal, days int, w Window) (Page[analysis.Ending], error) {
	function := authz.People
	if who.Can(authz.Rules, authz.View) {
		function = authz.Rules
	}
	v, err := s.authorize(ctx, who, function, authz.View)
	if err != nil {
		return Page[analysis.Ending]{}, err
	}
	if days < 0 || days > MaxEndingDays {
		return Page[analysis.Ending]{}, invalid("the number of days must be from 0 to %d", MaxEndingDays)
	}
	return pageOf(w, slices.Values(s.endings.Endings(v.policy, v.now, days)), v.canViewEnding, func(end analysis.Ending) analysis.Ending {
		end.Name = v.nameOf(end.Person)
		return end
	}), nil
}

func (v view) canViewEnding(end analysis.Ending) bool {
	if rule, ok := v.policy.Rule(end.Rule); ok {
		return v.canViewRule(rule)
	}
	return v.personInScope(authz.People, authz.View, end.Person) && (end.Group == 0 || v.canViewGroup(decision.KindGroup, end.Group))
}
