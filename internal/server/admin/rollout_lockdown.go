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

// LockdownState is the server's latest order for the site or a door group, and
// what has come of it.
type LockdownState struct {
	decision.Lockdown
	// Where is the door group's name, or "the whole site".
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
	// DoorGroup is for deciding who may read Where.
	DoorGroup decision.GroupID `json:"-"`
}

// Headline says in a sentence or two no more than is known.
func (l LockdownState) Headline() string {
	var partly []string
	for _, other := range l.Others {
		if other.All {
			return l.Where + " stays under the lockdown of " + other.Where + "."
		}
		partly = append(partly, other.Where)
	}
	var line string
	switch pending := l.Confirmation.Pending(); {
	case l.Confirmation.Revision == 0:
		line = "No lockdown has been ordered: "
	case l.Active && pending:
		line = "Lockdown ordered, not yet confirmed: "
	case l.Active && !l.Confirmation.Confirmed:
		line = "Locked down on the server alone, since no gateway serves it: "
	case l.Active:
		line = "Locked down: "
	case pending:
		line = "Lift ordered, not yet confirmed: "
	default:
		line = "Lockdown lifted: "
	}
	if line += l.Where + "."; len(partly) > 0 {
		line += " Another lockdown stays: " + strings.Join(partly, ", ") + "."
	}
	return line
}

// Exemptions names the groups that the order exempts in a sentence, or is empty.
func (l LockdownState) Exemptions() string {
	if len(l.ExemptNames) == 0 {
		return ""
	}
	return "Exempt: " + strings.Join(l.ExemptNames, ", ") + "."
}

// Lockdowns lists the lockdowns that are ordered, and the lifts that some gateway has not confirmed.
func (r *Rollout) Lockdowns(ctx context.Context) ([]LockdownState, error) {
	var states []LockdownState
	for order := range r.Policy.Lockdowns() {
		state, err := r.Lockdown(ctx, order.DoorGroup)
		if err != nil {
			return nil, err
		}
		if state.Active || state.Confirmation.Pending() {
			states = append(states, state)
		}
	}
	return states, nil
}

// Lockdown returns the state of a door group or, with zero, of the site.
func (r *Rollout) Lockdown(ctx context.Context, doorGroup decision.GroupID) (LockdownState, error) {
	order, _ := r.Policy.Lockdown(doorGroup)
	order.DoorGroup = doorGroup
	l := LockdownState{Lockdown: order, Where: r.nameOf(doorGroup)}
	for _, id := range order.Exempt {
		group, _ := r.Policy.Group(decision.KindGroup, id)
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

func (r *Rollout) nameOf(doorGroup decision.GroupID) string {
	if group, ok := r.Policy.Group(decision.KindDoorGroup, doorGroup); ok {
		return group.Name
	}
	return "the whole site"
}

// contains reports whether a door group is or lies below another, where zero is the site.
func (r *Rollout) contains(outer, inner decision.GroupID) bool {
	return outer == 0 || inner != 0 && r.Policy.Within(decision.KindDoorGroup, inner, outer)
}

func (r *Rollout) containsDoor(doorGroup decision.GroupID, door decision.Door) bool {
	return doorGroup == 0 || slices.ContainsFunc(door.Groups, func(g decision.GroupID) bool { return r.contains(doorGroup, g) })
}

// overlapping lists the active lockdowns that share something with a door group.
func (r *Rollout) overlapping(doorGroup decision.GroupID) (others []OtherLockdown) {
	for other := range r.Policy.Lockdowns() {
		if !other.Active {
			continue
		}
		var doors, shared int
		for door := range r.Policy.Doors() {
			if r.containsDoor(doorGroup, door) {
				if doors++; r.containsDoor(other.DoorGroup, door) {
					shared++
				}
			}
		}
		// The site has keys too, which no door group's lockdown covers.
		all := r.contains(other.DoorGroup, doorGroup) || doorGroup != 0 && doors > 0 && shared == doors
		if all || shared > 0 || r.contains(doorGroup, other.DoorGroup) {
			others = append(others, OtherLockdown{r.nameOf(other.DoorGroup), all, other.DoorGroup})
		}
	}
	return others
}

// doorsUnder returns a gateway's doors that an order covers, with the server's ids. Doors that
// the policy does not know could be in any group, so they count too.
func (r *Rollout) doorsUnder(g reporter, doorGroup decision.GroupID) (doors []report.Door) {
	for _, reported := range g.Status.Doors {
		door, known := r.Policy.Door(binding.DoorID(r.Policy, g.Report, reported))
		if reported.ID = door.ID; !known || r.containsDoor(doorGroup, door) {
			doors = append(doors, reported)
		}
	}
	return doors
}

func (r *Rollout) concerns(g reporter, order decision.Lockdown) bool {
	if !g.reported() {
		// Its hardware is unknown, but it cannot have a lockdown that ended before it came.
		return order.Active || g.Enrolled.Before(order.Time)
	}
	return order.DoorGroup == 0 || len(r.doorsUnder(g, order.DoorGroup)) > 0
}

// obeys reports whether what a gateway says of its doors and cabinets fits an order.
func (r *Rollout) obeys(g reporter, order decision.Lockdown, liftedLocally bool) bool {
	for _, door := range r.doorsUnder(g, order.DoorGroup) {
		if order.Active && !door.Lockdown || door.Lockdown && !r.Policy.DoorLockedDown(door.ID) {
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
func (r *Rollout) localLifts(ctx context.Context, order decision.Lockdown) (map[string]bool, error) {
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
