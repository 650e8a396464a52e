package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// LockDown shuts a door group or, with zero, the whole site, to all but the
// exempt groups and those that the site always exempts.
//
// If it is already locked down, nil keeps its exempt groups, and a list that
// leaves one of them out is refused: whoever exempted them is counting on it.
// Here and below, exempt groups that the principal cannot see stay.
func (s *Service) LockDown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, exempt []decision.GroupID, comment string) error {
	return s.setLockdown(ctx, who, decision.Lockdown{DoorGroup: doorGroup, Active: true, Exempt: exempt, Reason: comment}, false)
}

// ReplaceLockdown is [Service.LockDown] with exactly these exempt groups, whichever it had.
func (s *Service) ReplaceLockdown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, exempt []decision.GroupID, comment string) error {
	return s.setLockdown(ctx, who, decision.Lockdown{DoorGroup: doorGroup, Active: true, Exempt: exempt, Reason: comment}, true)
}

// Lift ends the lockdown of a door group or, with zero, that of the site. It
// does so even if the server knows of none, because a gateway may have set one.
func (s *Service) Lift(ctx context.Context, who authz.Principal, doorGroup decision.GroupID, comment string) error {
	return s.setLockdown(ctx, who, decision.Lockdown{DoorGroup: doorGroup, Reason: comment}, true)
}

func (s *Service) setLockdown(ctx context.Context, who authz.Principal, l decision.Lockdown, replace bool) (err error) {
	if err := s.needRightToLockDown(ctx, who, l.DoorGroup); err != nil {
		return err
	}
	act, comment := event.LockdownLifted, l.Reason
	if l.Active {
		act = event.LockdownStarted
	}
	if l.Reason, err = reasonLine(comment); err != nil {
		return err
	}
	return s.operate(ctx, who, func(tx *store.Tx, d *draft) error {
		scope, err := d.lockdownScope(l)
		if err != nil {
			return err
		}
		previous, _ := d.policy.Lockdown(l.DoorGroup)
		if previous.Active && l.Active {
			if l.Exempt == nil && !replace {
				l.Exempt = previous.Exempt
			}
			l.Exempt = d.withHiddenGroups(decision.KindGroup, l.Exempt, previous.Exempt)
			if !replace && slices.ContainsFunc(previous.Exempt, func(id decision.GroupID) bool { return !slices.Contains(l.Exempt, id) }) {
				return refuse(CodeDropsExemption, reason.New("lockdown_drops_exemption", scope))
			}
			l.Reason = cmp.Or(l.Reason, previous.Reason)
		}
		l.Exempt = slices.Compact(slices.Sorted(slices.Values(l.Exempt)))
		// Gateways order acts by their time, so a slow clock must not put this one first.
		if l.Time = d.now.UTC(); !l.Time.After(previous.Time) {
			l.Time = previous.Time.Add(time.Millisecond)
		}
		tx.Record(event.Event{
			Type: act, By: who.By(), Subject: lockdownSubject(l.DoorGroup), Message: reason.New("lockdown_ordered", scope),
			Personal: event.Personal{Comment: comment},
		})
		d.change.Put.Lockdowns = []decision.Lockdown{l}
		return nil
	})
}

func (s *Service) needRightToLockDown(ctx context.Context, who authz.Principal, doorGroup decision.GroupID) error {
	v, err := s.authorize(ctx, who, authz.Doors, authz.Operate)
	switch {
	case err != nil:
		return err
	case doorGroup == 0:
		return needEverywhere(who, authz.Doors, authz.Operate)
	case v.groupInScope(authz.Doors, authz.Operate, decision.KindDoorGroup, doorGroup):
		return nil
	}
	if _, err := v.group(decision.KindDoorGroup, doorGroup); err != nil {
		return err
	}
	return outOfScope(authz.Doors, authz.Operate, locale.T("the door group"))
}

func lockdownSubject(doorGroup decision.GroupID) string { return fmt.Sprintf("lockdown:%d", doorGroup) }

// lockdownScope checks a lockdown's groups, and names what it covers.
func (v view) lockdownScope(l decision.Lockdown) (reason.Arg, error) {
	for _, id := range l.Exempt {
		if _, err := v.group(decision.KindGroup, id); err != nil {
			return reason.Arg{}, err
		}
	}
	if l.DoorGroup == 0 {
		return reason.Nested("scope", reason.New("whole_site")), nil
	}
	group, ok := v.policy.Group(decision.KindDoorGroup, l.DoorGroup)
	if !ok {
		return reason.Arg{}, notFound("there is no door group %d", l.DoorGroup)
	}
	return reason.Record("scope", decision.NumberRef(decision.KindDoorGroup, group.ID), group.Name), nil
}
