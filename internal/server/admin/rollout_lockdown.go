package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// lockdown returns the state of a door group or, with zero, of the site.
func (r *rollout) lockdown(ctx context.Context, doorGroup decision.GroupID) (LockdownState, error) {
	order, _ := r.policy.Lockdown(doorGroup)
	order.DoorGroup = doorGroup
	l := LockdownState{Lockdown: order, Where: r.lockdownName(doorGroup)}
	l.Exempt = r.visibleGroups(decision.KindGroup, order.Exempt)
	for _, id := range l.Exempt {
		group, _ := r.policy.Group(decision.KindGroup, id)
		l.ExemptNames = append(l.ExemptNames, group.Name)
	}
	if !order.Active {
		l.Others = r.overlapping(doorGroup)
	}
	ref := decision.NumberRef(decision.KindLockdown, doorGroup)
	revisions, err := r.db.RecordRevisions(ctx, []decision.Ref{ref})
	if err != nil {
		return l, err
	}
	liftedLocally, err := r.localLifts(ctx, order)
	if err != nil {
		return l, err
	}
	var gateways []GatewayConfirmation
	for _, g := range r.gateways {
		if !r.concerns(g, order) {
			continue
		}
		state := r.state(g, revisions[ref])
		if state == Confirmed && !r.obeys(g, order, liftedLocally[g.Name]) {
			// A gateway that is behind may only lack a later change, such as a door's move.
			if state = r.state(g, r.latest); state == Confirmed {
				state = Overruled
			}
		}
		gateways = append(gateways, r.show(g, state))
	}
	l.Confirmation = newConfirmation(revisions[ref], gateways)
	return l, nil
}

func (r *rollout) lockdownName(doorGroup decision.GroupID) string {
	if group, ok := r.policy.Group(decision.KindDoorGroup, doorGroup); ok {
		return group.Name
	}
	return r.who.Locale.T("the whole site")
}

// contains reports whether a door group is or lies below another, where zero is the site.
func (r *rollout) contains(outer, inner decision.GroupID) bool {
	return outer == 0 || inner != 0 && r.policy.Within(decision.KindDoorGroup, inner, outer)
}

func (r *rollout) containsDoor(doorGroup decision.GroupID, door decision.Door) bool {
	return doorGroup == 0 || slices.ContainsFunc(door.Groups, func(g decision.GroupID) bool { return r.contains(doorGroup, g) })
}

// overlapping lists the active lockdowns that share something with a door group.
func (r *rollout) overlapping(doorGroup decision.GroupID) (others []OtherLockdown) {
	for other := range r.policy.Lockdowns() {
		if !other.Active {
			continue
		}
		var doors, shared int
		for door := range r.policy.Doors() {
			if r.containsDoor(doorGroup, door) {
				if doors++; r.containsDoor(other.DoorGroup, door) {
					shared++
				}
			}
		}
		// The site has keys too, which no door group's lockdown covers.
		all := r.contains(other.DoorGroup, doorGroup) || doorGroup != 0 && doors > 0 && shared == doors
		if all || shared > 0 || r.contains(doorGroup, other.DoorGroup) {
			where := r.who.Locale.T("another door group")
			if r.canViewLockdown(other.DoorGroup) {
				where = r.lockdownName(other.DoorGroup)
			}
			others = append(others, OtherLockdown{where, all})
		}
	}
	return others
}

// doorsUnder returns a gateway's doors that an order covers, with the server's ids. Doors that
// the policy does not know could be in any group, so they count too.
func (r *rollout) doorsUnder(g reporter, doorGroup decision.GroupID) (doors []report.Door) {
	for _, reported := range g.Status.Doors {
		door, known := r.policy.Door(binding.DoorID(r.policy, g.Report, reported))
		if reported.ID = door.ID; !known || r.containsDoor(doorGroup, door) {
			doors = append(doors, reported)
		}
	}
	return doors
}

func (r *rollout) concerns(g reporter, order decision.Lockdown) bool {
	if !g.reported() {
		// Its hardware is unknown, but it cannot have a lockdown that ended before it came.
		return order.Active || g.Enrolled.Before(order.Time)
	}
	return order.DoorGroup == 0 || len(r.doorsUnder(g, order.DoorGroup)) > 0
}

// obeys reports whether what a gateway says of its doors and cabinets fits an order.
func (r *rollout) obeys(g reporter, order decision.Lockdown, liftedLocally bool) bool {
	for _, door := range r.doorsUnder(g, order.DoorGroup) {
		if order.Active && !door.Lockdown || door.Lockdown && !r.policy.DoorLockedDown(door.ID) {
			return false
		}
	}
	switch {
	case order.DoorGroup != 0:
		return true
	case g.Status.SiteLockdown != nil:
		return *g.Status.SiteLockdown == order.Active
	case order.Active:
		return !liftedLocally
	default:
		return !slices.ContainsFunc(g.Status.Problems, func(p string) bool { return strings.HasPrefix(p, firstReleaseLockedDown) })
	}
}

// The first release reports nothing of a lockdown at its cabinets. It tells of
// its own acts on the whole gateway in these words.
const (
	firstReleaseLockedDown = "The gateway is locked down by a local act."
	firstReleaseStarted    = "the gateway is locked down "
	firstReleaseLifted     = "the lockdown of the gateway is lifted "
)

// localLifts finds in the history the gateways of the first release that have
// lifted a lockdown of the site for themselves.
func (r *rollout) localLifts(ctx context.Context, order decision.Lockdown) (map[string]bool, error) {
	const most, clockDoubt = 1000, 5 * time.Second
	lifted := map[string]bool{}
	if !order.Active || order.DoorGroup != 0 || !slices.ContainsFunc(r.gateways, func(g reporter) bool { return g.Status.SiteLockdown == nil }) {
		return lifted, nil
	}
	acts := store.Filter{Types: []event.Type{event.LockdownStarted, event.LockdownLifted}, NewestFirst: true, Limit: most}
	for e, err := range r.db.Events(ctx, acts) {
		if err != nil {
			return nil, err
		}
		if e.Gateway == store.ServerName && e.Subject == lockdownSubject(0) {
			break
		}
		isLift := strings.HasPrefix(e.Reason, firstReleaseLifted)
		if _, settled := lifted[e.Gateway]; !settled && (isLift || strings.HasPrefix(e.Reason, firstReleaseStarted)) {
			lifted[e.Gateway] = isLift && (e.ClockUntrusted || e.Time.After(order.Time.Add(-clockDoubt)))
		}
	}
	return lifted, nil
}
