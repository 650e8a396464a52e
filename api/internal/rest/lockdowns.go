package rest

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type lockdown struct {
	DoorGroup    decision.GroupID      `json:"dgroup_id" doc:"Zero for the whole site."`
	Active       bool                  `json:"active" doc:"The latest order is a lockdown, and not a lift."`
	Exempt       []decision.GroupID    `json:"exempt_group_ids"`
	Reason       string                `json:"reason"`
	Time         time.Time             `json:"time"`
	Summary      string                `json:"summary"`
	Confirmation admin.Confirmation    `json:"confirmation"`
	Others       []admin.OtherLockdown `json:"other_lockdowns,omitempty" doc:"Those that a lift leaves on some of the same doors."`
}

func lockdownOf(l admin.LockdownState) lockdown {
	return lockdown{l.DoorGroup, l.Active, l.Exempt, l.Reason, l.Time, l.Headline().String(), l.Confirmation, l.Others}
}

type lockdownOrder struct {
	DoorGroup     decision.GroupID   `json:"dgroup_id" minimum:"0" doc:"Zero for every door and key of the site."`
	Exempt        []decision.GroupID `json:"exempt_group_ids,omitempty" doc:"If left out, a lockdown that is already ordered keeps its own."`
	ReplaceExempt bool               `json:"replace_exempt,omitempty" doc:"Needed to take an exemption from a lockdown that is already ordered."`
	Reason        string             `json:"reason,omitempty"`
}

type lockdownAnswer struct {
	Done
	Exempt []decision.GroupID    `json:"exempt_group_ids,omitempty"`
	Others []admin.OtherLockdown `json:"other_lockdowns,omitempty" doc:"Those that a lift leaves on some of the same doors."`
}

type lockdownQuery struct {
	Lifts bool `query:"lifts" doc:"Also list the lifts that some gateway has not confirmed."`
}

func (r *router) lockdownRoutes() {
	viewDoors, operateDoors := can(authz.View, authz.Doors), can(authz.Operate, authz.Doors)
	serve(r, route{"GET /api/lockdowns", "List the lockdowns that are ordered, with each gateway's confirmation", viewDoors},
		func(ctx context.Context, who authz.Principal, in *lockdownQuery) ([]lockdown, error) {
			states, err := r.Admin.Lockdowns(ctx, who)
			return convert(slices.DeleteFunc(states, func(l admin.LockdownState) bool { return !l.Active && !in.Lifts }), lockdownOf), err
		})
	serve(r, route{"GET /api/lockdowns/{id}", "The latest lockdown or lift of a door group or, with 0, of the site", viewDoors},
		func(ctx context.Context, who authz.Principal, in *byID[decision.GroupID]) (lockdown, error) {
			state, err := r.Admin.Lockdown(ctx, who, in.ID)
			return lockdownOf(state), err
		})
	serve(r, route{"POST /api/lockdowns", "Lock down a door group or the site", operateDoors},
		func(ctx context.Context, who authz.Principal, in *struct{ Body lockdownOrder }) (lockdownAnswer, error) {
			order := r.Admin.LockDown
			if in.Body.ReplaceExempt {
				order = r.Admin.ReplaceLockdown
			}
			if err := order(ctx, who, in.Body.DoorGroup, in.Body.Exempt, in.Body.Reason); err != nil {
				return lockdownAnswer{}, err
			}
			return r.lockdownReply(ctx, who, in.Body.DoorGroup), nil
		})
	serve(r, route{"POST /api/lockdowns/{id}/lift", "Lift the lockdown of a door group or, with 0, of the site", operateDoors},
		func(ctx context.Context, who authz.Principal, in *actionInput[decision.GroupID, *grounds]) (lockdownAnswer, error) {
			if err := r.Admin.Lift(ctx, who, in.ID, valueOf(in.Body).Reason); err != nil {
				return lockdownAnswer{}, err
			}
			return r.lockdownReply(ctx, who, in.ID), nil
		})
}

// lockdownReply cannot fail: the order is stored, whether or not its state can be read.
func (r *router) lockdownReply(ctx context.Context, who authz.Principal, doorGroup decision.GroupID) lockdownAnswer {
	l, err := r.Admin.Lockdown(ctx, who, doorGroup)
	if err != nil {
		return lockdownAnswer{Done: Done{Success: true, Message: "The order is stored, and not yet confirmed."}}
	}
	message := admin.Sentences(l.Headline().String(), l.Exemptions().String(), l.Confirmation.Obstacles().String())
	return lockdownAnswer{Done{Success: true, Message: message, Confirmation: &l.Confirmation}, l.Exempt, l.Others}
}
