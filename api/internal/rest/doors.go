package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

type doorQuery struct {
	Paging
	Searching
	Group decision.GroupID `query:"dgroup_id" doc:"Only the doors in this door group and in those below it."`
}

type doorFields struct {
	Name     string             `json:"name" doc:"A gateway's configuration ties the door to its lock by this."`
	Location string             `json:"location,omitempty"`
	Groups   []decision.GroupID `json:"dgroup_ids,omitempty"`
}

type remark struct {
	Comment string `json:"comment,omitempty"`
}

type doorOverride struct {
	Reason string `json:"reason"`
}

func (r *router) doorRoutes() {
	viewDoors, operateDoors := can(authz.View, authz.Doors), can(authz.Operate, authz.Doors)
	servePage(r, route{"GET /api/doors", "List doors, with their state", viewDoors},
		func(ctx context.Context, who authz.Principal, in *doorQuery) (admin.Page[admin.Door], error) {
			return r.Admin.Doors(ctx, who, admin.DoorQuery{Window: in.window(), Search: in.Search, Group: in.Group})
		}, lenient)
	serveRecord(r, route{"GET /api/doors/{id}", "A door and its state", viewDoors},
		func(ctx context.Context, who authz.Principal, in *byID[decision.DoorID]) (admin.Door, etag.Tag, error) {
			door, err := r.Admin.Door(ctx, who, in.ID)
			return door, door.Version(), err
		})
	serveEdit(r, route{"POST /api/doors", "Add a door", can(authz.Create, authz.Doors)}, "Door added.",
		func(in *change[doorFields]) admin.Edit {
			return admin.Add(schema.Doors, assigning[decision.Door](in.Body))
		}, created)
	serveEdit(r, route{"PUT /api/doors/{id}", "Replace a door", can(authz.Change, authz.Doors)}, "Door changed.",
		func(in *replacement[decision.DoorID, doorFields]) admin.Edit {
			return admin.Change(schema.Doors, in.ID, assigning[decision.Door](in.Body))
		})
	serveEdit(r, route{"DELETE /api/doors/{id}", "Delete a door", can(authz.Delete, authz.Doors)}, "Door deleted.",
		func(in *removal[decision.DoorID]) admin.Edit { return admin.Delete(schema.Doors, in.ID) })

	serve(r, route{"POST /api/doors/{id}/unlock", "Unlock a door once, and wait for its gateway's answer", operateDoors},
		func(ctx context.Context, who authz.Principal, in *actionInput[decision.DoorID, *remark]) (request, error) {
			sent, err := r.Admin.Unlock(ctx, who, in.ID, valueOf(in.Body).Comment)
			return requestOf(sent), err
		})
	serve(r, route{"POST /api/doors/{id}/override", "Unlock a door past a lockdown or interlock, with an alarm", rootOnly()},
		func(ctx context.Context, who authz.Principal, in *actionInput[decision.DoorID, doorOverride]) (request, error) {
			sent, err := r.Admin.OverrideDoor(ctx, who, in.ID, in.Body.Reason)
			return requestOf(sent), err
		})
	r.lockdownRoutes()
}
