package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Lockdowns lists the lockdowns that are ordered for the principal's doors, and
// the lifts that some gateway has not confirmed. The whole site has the door group zero.
func (s *Service) Lockdowns(ctx context.Context, who authz.Principal) ([]LockdownState, error) {
	if err := need(who, authz.Doors, authz.View); err != nil {
		return nil, err
	}
	r, v, err := s.rollout(ctx, who)
	if err != nil {
		return nil, err
	}
	states, err := r.Lockdowns(ctx)
	return listOf(slices.Values(states), func(l LockdownState) bool { return v.canViewLockdown(l.DoorGroup) }, v.showLockdown), err
}

// Lockdown returns the state of a door group or, with zero, of the site. It is
// also for those who may give the order but not view doors.
func (s *Service) Lockdown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID) (LockdownState, error) {
	if _, err := s.authorizeLockdown(ctx, who, doorGroup); err != nil {
		v, err := s.authorize(ctx, who, authz.Doors, authz.View)
		if err == nil && doorGroup != 0 {
			_, err = v.group(decision.KindDoorGroup, doorGroup)
		}
		if err != nil {
			return LockdownState{}, err
		}
	}
	r, v, err := s.rollout(ctx, who)
	if err != nil {
		return LockdownState{}, err
	}
	state, err := r.Lockdown(ctx, doorGroup)
	return v.showLockdown(state), err
}

func (v view) canViewLockdown(doorGroup decision.GroupID) bool {
	return doorGroup == 0 || v.canViewGroup(decision.KindDoorGroup, doorGroup)
}

func (v view) showLockdown(l LockdownState) LockdownState {
	l.Exempt, l.ExemptNames = v.visibleGroups(decision.KindGroup, l.Exempt), nil
	for _, id := range l.Exempt {
		group, _ := v.policy.Group(decision.KindGroup, id)
		l.ExemptNames = append(l.ExemptNames, group.Name)
	}
	for i, other := range l.Others {
		if !v.canViewLockdown(other.DoorGroup) {
			l.Others[i] = OtherLockdown{Where: "another door group", All: other.All}
		}
	}
	return l
}

func (v view) lockdowns() []decision.Lockdown {
	return listOf(v.policy.Lockdowns(), func(l decision.Lockdown) bool { return l.Active && v.canViewLockdown(l.DoorGroup) },
		func(l decision.Lockdown) decision.Lockdown {
			l.Exempt = v.visibleGroups(decision.KindGroup, l.Exempt)
			return l
		})
}

// LockDown is [Actor.Lockdown]. Exempt groups that the principal cannot see stay.
func (s *Service) LockDown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, exempt []decision.GroupID, reason string) error {
	exempt, err := s.exemptions(ctx, who, doorGroup, exempt)
	if err != nil {
		return err
	}
	return classify(s.actor(who).Lockdown(ctx, doorGroup, exempt, reason))
}

// ReplaceLockdown is [Actor.ReplaceLockdown]. Exempt groups that the principal cannot see stay.
func (s *Service) ReplaceLockdown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, exempt []decision.GroupID, reason string) error {
	exempt, err := s.exemptions(ctx, who, doorGroup, append([]decision.GroupID{}, exempt...))
	if err != nil {
		return err
	}
	return classify(s.actor(who).ReplaceLockdown(ctx, doorGroup, exempt, reason))
}

// exemptions checks an order, and adds to its exempt groups the present ones
// that the principal cannot see. Nil stays nil.
func (s *Service) exemptions(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, exempt []decision.GroupID) ([]decision.GroupID, error) {
	v, err := s.authorizeLockdown(ctx, who, doorGroup)
	if err != nil || exempt == nil {
		return nil, err
	}
	if i := slices.IndexFunc(exempt, func(g decision.GroupID) bool { return !v.canViewGroup(decision.KindGroup, g) }); i >= 0 {
		return nil, notFound("there is no group %d", exempt[i])
	}
	if present, _ := v.policy.Lockdown(doorGroup); present.Active {
		return append([]decision.GroupID{}, v.withHiddenGroups(decision.KindGroup, exempt, present.Exempt)...), nil
	}
	return exempt, nil
}

// Lift ends the lockdown of a door group or, with zero, that of the site.
func (s *Service) Lift(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, reason string) error {
	if _, err := s.authorizeLockdown(ctx, who, doorGroup); err != nil {
		return err
	}
	return classify(s.actor(who).Lift(ctx, doorGroup, reason))
}

func (s *Service) authorizeLockdown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID) (view, error) {
	v, err := s.authorize(ctx, who, authz.Doors, authz.Operate)
	switch {
	case err != nil:
		return v, err
	case doorGroup == 0:
		return v, needEverywhere(who, authz.Doors, authz.Operate)
	case v.groupInScope(authz.Doors, authz.Operate, decision.KindDoorGroup, doorGroup):
		return v, nil
	}
	if _, err := v.group(decision.KindDoorGroup, doorGroup); err != nil {
		return v, err
	}
	return v, outOfScope(authz.Doors, authz.Operate, "the door group")
}
