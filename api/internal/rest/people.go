package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// ByPerson names a person.
type ByPerson struct {
	ID decision.PersonID `path:"id"`
}

// ofPerson is the input that removes something of a person's.
type ofPerson struct {
	ByPerson
	Conditional
}

type peopleQuery struct {
	Paging
	Searching
	Group decision.GroupID `query:"group_id" doc:"Only the members of this group and of those below it."`
	Sort  string           `query:"sort" enum:"id,name" default:"id"`
}

type personWithGroups struct {
	Person admin.Person `json:"user"`
	Groups []group      `json:"groups"`
}

type membership struct {
	_      struct{}          `additionalProperties:"true"`
	Person decision.PersonID `json:"user_id" minimum:"1"`
	Group  decision.GroupID  `json:"group_id" minimum:"1"`

	ValidFrom  decision.Bound `json:"valid_from,omitzero" nullable:"true" doc:"As 2027-06-30, or 2027-06-30 13:30 on the site's clock."`
	ValidUntil decision.Bound `json:"valid_until,omitzero" nullable:"true" doc:"The last day, or the minute at which the membership ends."`
}

func (r *router) peopleRoutes() {
	viewPeople, changePeople := can(authz.View, authz.People), can(authz.Change, authz.People)
	servePage(r, route{"GET /api/users", "List people", viewPeople},
		func(ctx context.Context, who authz.Principal, in *peopleQuery) (admin.Page[admin.Person], error) {
			return r.Admin.People(ctx, who, admin.PeopleQuery{Window: in.window(), Search: in.Search, Group: in.Group, ByName: in.Sort == "name"})
		}, lenient)
	serveRecord(r, route{"GET /api/users/{id}", "A person and their groups", viewPeople},
		func(ctx context.Context, who authz.Principal, in *ByPerson) (personWithGroups, etag.Tag, error) {
			person, err := r.Admin.Person(ctx, who, in.ID)
			if err != nil {
				return personWithGroups{}, "", err
			}
			groups, err := r.Admin.GroupsOf(ctx, who, person)
			return personWithGroups{person, convert(groups, groupOf)}, person.Version(), err
		}, lenient)
	serveEdit(r, route{"POST /api/users", "Add a person", can(authz.Create, authz.People)}, "Person added.",
		func(in *change[admin.PersonChange]) admin.Edit { return admin.AddPerson(in.Body) }, created)
	serve(r, route{"PATCH /api/users/{id}", "Change some of a person's fields", changePeople},
		func(ctx context.Context, who authz.Principal, in *changeOf[decision.PersonID, admin.PersonChange]) (Done, error) {
			done, _, err := r.perform(ctx, who, in, admin.ChangePerson(in.ID, in.Body), "Person changed.")
			if err == nil && !in.DryRun && in.Body.Disabled != nil {
				done = r.addConfirmation(ctx, who, done, "Person changed, not yet confirmed.")
			}
			return done, err
		})
	serveEdit(r, route{"DELETE /api/users/{id}", "Delete a person, and keep their history", can(authz.Delete, authz.People)}, "Person deleted.",
		func(in *removal[decision.PersonID]) admin.Edit { return admin.Delete(schema.People, in.ID) },
		untilConfirmed("Person deleted, not yet confirmed."))
	serveAction(r, route{"POST /api/users/{id}/erase", "Delete a person, and their details in the history", can(authz.Delete, authz.People)}, "Person erased.",
		func(ctx context.Context, who authz.Principal, in *ofPerson) error {
			return r.Admin.Erase(ctx, who, in.ID, in.version())
		})
	r.privacyRoutes()

	type leaving struct {
		DryRunOptions
		Person decision.PersonID `path:"user"`
		Group  decision.GroupID  `path:"group"`
	}
	serveEdit(r, route{"POST /api/user-groups", "Add a person to a group", changePeople}, "Person added to the group.",
		func(in *change[membership]) admin.Edit {
			return admin.JoinGroupDuring(in.Body.Person, in.Body.Group, decision.Validity{From: in.Body.ValidFrom, Until: in.Body.ValidUntil})
		}, idErrorsAs400)
	serveEdit(r, route{"DELETE /api/user-groups/{user}/{group}", "Take a person out of a group", changePeople}, "Person removed from the group.",
		func(in *leaving) admin.Edit { return admin.LeaveGroup(in.Person, in.Group) })
}

type newBadge struct {
	Badge string `json:"badge" example:"em4100:0009357203"`
}

type newBlock struct {
	Badge  string `json:"badge"`
	Reason string `json:"reason,omitempty"`
}

type grounds struct {
	Reason string `json:"reason,omitempty"`
}

// ByBadge names a badge.
type ByBadge struct {
	DryRunOptions
	Badge string `path:"badge"`
}

func (r *router) badgeRoutes() {
	changePeople, operatePeople := can(authz.Change, authz.People), can(authz.Operate, authz.People)
	type badgeOfPerson struct {
		ByPerson
		ByBadge
	}
	serveEdit(r, route{"POST /api/users/{id}/badges", "Give a person a badge", changePeople}, "Badge added.",
		func(in *changeOf[decision.PersonID, newBadge]) admin.Edit {
			return admin.AddBadge(in.ID, in.Body.Badge)
		}, created)
	serveEdit(r, route{"DELETE /api/users/{id}/badges/{badge}", "Take a badge from a person", changePeople}, "Badge removed.",
		func(in *badgeOfPerson) admin.Edit { return admin.RemoveBadge(in.ID, in.Badge) },
		untilConfirmed("Badge removed, not yet confirmed."))
	serve(r, route{"GET /api/unknown-badges", "The badges that readers have just refused and nobody owns", changePeople},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]admin.Read, error) {
			return r.Admin.UnknownBadges(ctx, who)
		})
	servePage(r, route{"GET /api/blocks", "List the blocked badges", can(authz.View, authz.People)},
		func(ctx context.Context, who authz.Principal, in *Paging) (admin.Page[admin.Block], error) {
			return r.Admin.Blocks(ctx, who, in.window())
		})
	serveEdit(r, route{"POST /api/blocks", "Block a badge", operatePeople}, "Badge blocked.",
		func(in *change[newBlock]) admin.Edit { return admin.BlockBadge(in.Body.Badge, in.Body.Reason) },
		created, untilConfirmed("Block ordered, not yet confirmed."))
	serveEdit(r, route{"POST /api/users/{id}/block", "Block all of a person's badges", operatePeople}, "Badges blocked.",
		func(in *changeOf[decision.PersonID, *grounds]) admin.Edit {
			return admin.BlockBadgesOf(in.ID, valueOf(in.Body).Reason)
		}, untilConfirmed("Blocks ordered, not yet confirmed."))
	serveEdit(r, route{"DELETE /api/blocks/{badge}", "Lift the block on a badge", operatePeople}, "Block lifted.",
		func(in *ByBadge) admin.Edit { return admin.UnblockBadge(in.Badge) },
		untilConfirmed("Unblocking ordered, not yet confirmed."))
}
