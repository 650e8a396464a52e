package rest

import (
	"context"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const pendingKey = "pending"

// untilConfirmed makes an edit answer with the gateways' confirmation, and with
// this message in place of its own while some gateway has yet to give one.
func untilConfirmed(message string) option {
	return func(op *huma.Operation) { op.Metadata[pendingKey] = message }
}

// addConfirmation cannot fail: the change is stored, whether or not the gateways' reports can be read.
func (r *router) addConfirmation(ctx context.Context, who authz.Principal, done Done, pending string) Done {
	c, err := r.Admin.Confirmation(ctx, who, 0)
	if err == nil {
		done.Confirmation = &c
	}
	if err != nil || c.Pending() {
		done.Message = admin.Sentences(pending, c.Obstacles().String())
	}
	return done
}

type revisionQuery struct {
	Revision int64 `query:"revision" minimum:"0" doc:"From the answer to a change. The latest if left out."`
}

func (r *router) confirmationRoutes() {
	serve(r, route{"GET /api/confirmation", "Which gateways have confirmed the policy up to a revision", can(authz.View, authz.People).or(can(authz.View, authz.Gateways))},
		func(ctx context.Context, who authz.Principal, in *revisionQuery) (admin.Confirmation, error) {
			return r.Admin.Confirmation(ctx, who, in.Revision)
		})
}
