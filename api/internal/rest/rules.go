package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// RuleFields name one group or person, and one door group, key group, door or key.
type RuleFields struct {
	Effect    decision.Effect     `json:"effect" enum:"allow,deny"`
	Group     decision.GroupID    `json:"group_id,omitempty"`
	Person    decision.PersonID   `json:"user_id,omitempty"`
	DoorGroup decision.GroupID    `json:"dgroup_id,omitempty"`
	KeyGroup  decision.GroupID    `json:"kgroup_id,omitempty"`
	Schedule  decision.ScheduleID `json:"schedule_id,omitempty"`

	Door       *decision.DoorID `json:"door_id,omitempty"`
	Key        *decision.KeyID  `json:"key_id,omitempty"`
	ValidFrom  *decision.Bound  `json:"valid_from,omitempty" doc:"As 2027-06-30, or 2027-06-30 13:30 on the site's clock. Left out, it stays; empty, it goes."`
	ValidUntil *decision.Bound  `json:"valid_until,omitempty" doc:"The last day, or the minute at which the rule ends. Left out, it stays; empty, it goes."`
}

// patch keeps the rule's door or key, unless the fields name another target.
func (f RuleFields) patch(r *decision.Rule) {
	if f.DoorGroup != 0 || f.KeyGroup != 0 || f.Door != nil || f.Key != nil {
		r.Door, r.Key = 0, ""
	}
	schema.Assign(r, f)
}

type rule struct {
	ID decision.RuleID `json:"id"`
	RuleFields
	Who          string `json:"who" doc:"The name of the group or person."`
	What         string `json:"what" doc:"The name of the door group, key group or door, or the key's id."`
	ScheduleName string `json:"schedule,omitempty"`
}

func ruleOf(r admin.Rule) rule {
	return rule{r.ID, shapeOf[RuleFields](r.Rule), r.Who, r.What, r.ScheduleName}
}

type ruleQuery struct {
	Paging
	Searching
	Effect    decision.Effect   `query:"effect" enum:"allow,deny"`
	Group     decision.GroupID  `query:"group_id"`
	Person    decision.PersonID `query:"user_id"`
	DoorGroup decision.GroupID  `query:"dgroup_id"`
	KeyGroup  decision.GroupID  `query:"kgroup_id"`
	Door      decision.DoorID   `query:"door_id"`
	Key       decision.KeyID    `query:"key_id"`
}

type doorRule struct {
	_         struct{}            `additionalProperties:"true"`
	Group     decision.GroupID    `json:"group_id" minimum:"1"`
	DoorGroup decision.GroupID    `json:"dgroup_id" minimum:"1"`
	Schedule  decision.ScheduleID `json:"schedule_id,omitempty"`

	ValidFrom  *decision.Bound `json:"valid_from,omitempty" nullable:"true" doc:"As 2027-06-30, or 2027-06-30 13:30 on the site's clock."`
	ValidUntil *decision.Bound `json:"valid_until,omitempty" nullable:"true" doc:"The last day, or the minute at which the rule ends."`
}

func (r *router) ruleRoutes() {
	viewRules, createRules, deleteRules := can(authz.View, authz.Rules), can(authz.Create, authz.Rules), can(authz.Delete, authz.Rules)
	servePage(r, route{"GET /api/rules", "List rules", viewRules},
		func(ctx context.Context, who authz.Principal, in *ruleQuery) (admin.Page[rule], error) {
			page, err := r.Admin.Rules(ctx, who, admin.RuleQuery{
				Window: in.window(), Search: in.Search, Effect: in.Effect,
				Group: in.Group, Person: in.Person, DoorGroup: in.DoorGroup, KeyGroup: in.KeyGroup, Door: in.Door, Key: in.Key,
			})
			return convertPage(page, ruleOf), err
		})
	serveRecord(r, route{"GET /api/rules/{id}", "One rule", viewRules},
		func(ctx context.Context, who authz.Principal, in *byID[decision.RuleID]) (rule, etag.Tag, error) {
			found, err := r.Admin.Rule(ctx, who, in.ID)
			return ruleOf(found), found.Version(), err
		})
	serveEdit(r, route{"POST /api/rules", "Add a rule", createRules}, "Rule added.",
		func(in *change[RuleFields]) admin.Edit {
			return admin.Add(schema.Rules, in.Body.patch)
		}, created)
	serveEdit(r, route{"PUT /api/rules/{id}", "Replace a rule", can(authz.Change, authz.Rules)}, "Rule changed.",
		func(in *replacement[decision.RuleID, RuleFields]) admin.Edit {
			return admin.Change(schema.Rules, in.ID, in.Body.patch)
		})
	serveEdit(r, route{"DELETE /api/rules/{id}", "Delete a rule", deleteRules}, "Rule deleted.",
		func(in *removal[decision.RuleID]) admin.Edit { return admin.Delete(schema.Rules, in.ID) })

	type ends struct {
		DryRunOptions
		Group     decision.GroupID `path:"group"`
		DoorGroup decision.GroupID `path:"dgroup"`
	}
	for _, effect := range []decision.Effect{decision.Allow, decision.Deny} {
		path, says := "/api/permissions/"+string(effect), string(effect)+" a door group to a group"
		serveEdit(r, route{"POST " + path, "Add a rule to " + says, createRules}, "Rule added.",
			func(in *change[doorRule]) admin.Edit {
				return admin.Add(schema.Rules, func(r *decision.Rule) {
					schema.Assign(r, in.Body)
					r.Effect = effect
				})
			}, idErrorsAs400)
		serveEdit(r, route{"DELETE " + path + "/{group}/{dgroup}", "Delete the rules that " + says, deleteRules}, "Rule deleted.",
			func(in *ends) admin.Edit { return admin.DeleteDoorRules(effect, in.Group, in.DoorGroup) })
	}
}
