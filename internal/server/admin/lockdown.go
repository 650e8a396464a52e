package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// LockdownState is the server's latest order for the site or a door group, and
// what has come of it.
type LockdownState struct {
	decision.Lockdown
	// Where is the door group's name, or "the whole site" in the principal's language.
	Where        string       `json:"where"`
	ExemptNames  []string     `json:"exempt_names,omitempty"`
	Confirmation Confirmation `json:"confirmation"`
	// Others are the lockdowns that a lift leaves on some of the same doors.
	Others []OtherLockdown `json:"other_lockdowns,omitempty"`
}

// OtherLockdown is a lockdown that overlaps a lifted one.
type OtherLockdown struct {
	Where string `json:"where"`
	All   bool   `json:"covers_all" doc:"It covers all that the lifted one did."`
}

// Headline says in a sentence or two no more than is known.
func (l LockdownState) Headline() locale.Phrase {
	var partly []string
	for _, other := range l.Others {
		if other.All {
			return locale.T("%s stays under the lockdown of %s.", l.Where, other.Where)
		}
		partly = append(partly, other.Where)
	}
	var line locale.Phrase
	switch pending := l.Confirmation.Pending(); {
	case l.Confirmation.Revision == 0:
		line = locale.T("No lockdown has been ordered: %s.", l.Where)
	case l.Active && pending:
		line = locale.T("Lockdown ordered, not yet confirmed: %s.", l.Where)
	case l.Active && !l.Confirmation.Confirmed:
		line = locale.T("Locked down on the server alone, since no gateway serves it: %s.", l.Where)
	case l.Active:
		line = locale.T("Locked down: %s.", l.Where)
	case pending:
		line = locale.T("Lift ordered, not yet confirmed: %s.", l.Where)
	default:
		line = locale.T("Lockdown lifted: %s.", l.Where)
	}
	if len(partly) > 0 {
		return locale.Join(" ", line, locale.T("Another lockdown stays: %s.", strings.Join(partly, ", ")))
	}
	return line
}

// Exemptions names the groups that the order exempts in a sentence, or is empty.
func (l LockdownState) Exemptions() locale.Phrase {
	if len(l.ExemptNames) == 0 {
		return locale.Phrase{}
	}
	return locale.T("Exempt: %s.", strings.Join(l.ExemptNames, ", "))
}

// Lockdowns lists the lockdowns that are ordered for the principal's doors, and
// the lifts that some gateway has not confirmed. The whole site has the door group zero.
func (s *Service) Lockdowns(ctx context.Context, who authz.Principal) ([]LockdownState, error) {
	if err := need(who, authz.Doors, authz.View); err != nil {
		return nil, err
	}
	r, err := s.rollout(ctx, who)
	if err != nil {
		return nil, err
	}
	states := []LockdownState{}
	for order := range r.policy.Lockdowns() {
		if !r.canViewLockdown(order.DoorGroup) {
			continue
		}
		state, err := r.lockdown(ctx, order.DoorGroup)
		if err != nil {
			return nil, err
		}
		if state.Active || state.Confirmation.Pending() {
			states = append(states, state)
		}
	}
	return states, nil
}

// Lockdown returns the state of a door group or, with zero, of the site. It is
// also for those who may give the order but not view doors.
func (s *Service) Lockdown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID) (LockdownState, error) {
	if s.needRightToLockDown(ctx, who, doorGroup) != nil {
		v, err := s.authorize(ctx, who, authz.Doors, authz.View)
		if err == nil && doorGroup != 0 {
			_, err = v.group(decision.KindDoorGroup, doorGroup)
		}
		if err != nil {
			return LockdownState{}, err
		}
	}
	r, err := s.rollout(ctx, who)
	if err != nil {
		return LockdownState{}, err
	}
	return r.lockdown(ctx, doorGroup)
}

func (v view) canViewLockdown(doorGroup decision.GroupID) bool {
	return doorGroup == 0 || v.canViewGroup(decision.KindDoorGroup, doorGroup)
}

// checkLockdownsHold refuses to move a door or its group out from under a
// lockdown, which would lift it there without the permission or the record of a lift.
func checkLockdownsHold(before *decision.Engine, change decision.Change) error {
	active := slices.ContainsFunc(slices.Collect(before.Lockdowns()), func(l decision.Lockdown) bool { return l.Active })
	if !active || len(change.Put.Doors)+len(change.Put.DoorGroups) == 0 {
		return nil
	}
	after, err := before.Apply(change)
	if err != nil {
		return err
	}
	if _, freed := after.DoorFreedSince(before); freed {
		return conflict("this would take a door out of a lockdown (lift the lockdown first)")
	}
	return nil
}
