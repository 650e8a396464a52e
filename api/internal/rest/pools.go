package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type timelineQuery struct {
	ID   decision.GroupID `path:"id"`
	From string           `query:"from" format:"date" doc:"The first of the seven days. Today if left out."`
}

func (r *router) poolRoutes() {
	serve(r, route{"GET /api/pools", "List the key groups of which any key will do", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]admin.Pool, error) {
			return r.Admin.Pools(ctx, who)
		})
	serve(r, route{"GET /api/pools/{id}/timeline", "When each key of a pool is free, for a week", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, in *timelineQuery) (admin.Timeline, error) {
			first, err := decision.ParseDate(in.From)
			if err != nil && in.From != "" {
				return admin.Timeline{}, errkind.Errorf(errkind.ErrInvalid, "from: %w", err)
			}
			return r.Admin.Timeline(ctx, who, in.ID, first)
		})
	serveLoan(r, route{"POST /api/pools/{id}/check-out", "Check out the least recently used free key of a pool", canKeys(authz.Operate)},
		func(ctx context.Context, who authz.Principal, pool decision.GroupID, in loan) (admin.Outcome, error) {
			return r.Admin.CheckOutAny(ctx, who, pool, in.of(""))
		})
}
