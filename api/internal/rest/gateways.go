package rest

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/replicate"
)

type newGateway struct {
	Name string `json:"name"`
}

// acceptance repeats the two revisions of a review, which may be sent back whole.
type acceptance struct {
	_      struct{}           `additionalProperties:"true"`
	Kept   replicate.Revision `json:"kept"`
	Server replicate.Revision `json:"server"`
}

func (r *router) gatewayRoutes() {
	type accepting struct {
		ByName
		Body acceptance
	}
	operate := can(authz.Operate, authz.Gateways)
	serve(r, route{"GET /api/gateways", "List the gateways, with their health and hardware", can(authz.View, authz.Gateways)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]admin.Gateway, error) {
			return r.Admin.Gateways(ctx, who)
		})
	serve(r, route{"POST /api/gateways", "Make a one-time join token for a gateway", rootOnly()},
		func(ctx context.Context, who authz.Principal, in *struct{ Body newGateway }) (secret, error) {
			token, err := r.Admin.Enroll(ctx, who, in.Body.Name)
			return secret{true, token}, err
		}, created)
	serveAction(r, route{"DELETE /api/gateways/{name}", "Revoke a gateway", can(authz.Delete, authz.Gateways)}, "Gateway revoked.",
		func(ctx context.Context, who authz.Principal, in *ByName) error {
			return r.Admin.Revoke(ctx, who, in.Name)
		})
	serveAction(r, route{"POST /api/gateways/{name}/retire", "Declare a revoked gateway switched off", can(authz.Delete, authz.Gateways)}, "Gateway retired.",
		func(ctx context.Context, who authz.Principal, in *ByName) error {
			return r.Admin.Retire(ctx, who, in.Name)
		})
	r.hardwareRoutes()
	r.acceptAllRoutes()
	r.confirmationRoutes()
	serve(r, route{"GET /api/gateways/{name}/review", "Who would regain access if a gateway took a restored server's policy", operate},
		func(ctx context.Context, who authz.Principal, in *ByName) (admin.Review, error) {
			review, err := r.Admin.ReviewKept(ctx, who, in.Name)
			review.Gains = orEmpty(review.Gains)
			return review, err
		})
	serveAction(r, route{"POST /api/gateways/{name}/accept", "Let a restored server's policy replace a gateway's", operate}, "Policy accepted.",
		func(ctx context.Context, who authz.Principal, in *accepting) error {
			return r.Admin.Accept(ctx, who, admin.Review{Gateway: in.Name, Kept: in.Body.Kept, Server: in.Body.Server})
		})
}
