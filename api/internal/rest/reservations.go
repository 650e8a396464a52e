package rest

import (
	"cmp"
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type reservation struct {
	ID     decision.ReservationID `json:"id"`
	Key    decision.KeyID         `json:"key" doc:"With kgroup_id, the key that is set aside, which may change."`
	Person decision.PersonID      `json:"user_id,omitempty" doc:"Left out for someone whom the caller may not know."`
	Name   string                 `json:"name,omitempty"`
	From   time.Time              `json:"from"`
	Until  time.Time              `json:"until"`
	Pool   decision.GroupID       `json:"kgroup_id,omitempty" doc:"The pool of which any key will do."`
	Series string                 `json:"series,omitempty" doc:"The same for each week of one series."`
}

func reservationOf(r admin.Reservation) reservation {
	return reservation{r.ID, r.Key, r.Person, r.Name, r.From, r.Until, r.Pool, r.Series}
}

type newReservation struct {
	Key    decision.KeyID    `json:"key,omitempty"`
	Pool   decision.GroupID  `json:"kgroup_id,omitempty" doc:"In place of key: a pool, of which any key will do."`
	Person decision.PersonID `json:"user_id,omitempty" doc:"The caller if left out."`
	From   time.Time         `json:"from,omitzero" doc:"Now if left out."`
	Until  time.Time         `json:"until"`
	Weeks  int               `json:"weeks,omitempty" doc:"Reserves the same times in so many weeks in a row: all of them, or none."`
}

type reserved struct {
	Done
	Reservations []reservation `json:"reservations" doc:"One for each week."`
}

type reservationQuery struct {
	Paging
	Key    decision.KeyID    `query:"key"`
	Person decision.PersonID `query:"user_id"`
	Since  time.Time         `query:"since"`
	Until  time.Time         `query:"until"`
}

type withdrawal struct {
	ID     decision.ReservationID `path:"id"`
	Series bool                   `query:"series" doc:"Also the rest of its series."`
}

func (r *router) reservationRoutes() {
	r.poolRoutes()
	servePage(r, route{"GET /api/reservations", "List reservations, earliest first", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, in *reservationQuery) (admin.Page[reservation], error) {
			page, err := r.Admin.Reservations(ctx, who, admin.ReservationQuery{Window: in.window(), Key: in.Key, Person: in.Person, Since: in.Since, Until: in.Until})
			return convertPage(page, reservationOf), err
		})
	serve(r, route{"POST /api/reservations", "Reserve a key, or any key of a pool", canKeys(authz.Operate)},
		func(ctx context.Context, who authz.Principal, in *struct{ Body newReservation }) (reserved, error) {
			made, err := r.Admin.ReserveWeekly(ctx, who, shapeOf[decision.Reservation](in.Body), cmp.Or(in.Body.Weeks, 1))
			if err != nil {
				return reserved{}, err
			}
			return reserved{
				Done{Success: true, Message: "Key reserved.", ID: int64(made[0].ID)}, convert(made, shapeOf[reservation, decision.Reservation]),
			}, nil
		}, created)
	serveAction(r, route{"DELETE /api/reservations/{id}", "Withdraw a reservation", canKeys(authz.Operate)}, "Reservation withdrawn.",
		func(ctx context.Context, who authz.Principal, in *withdrawal) error {
			if in.Series {
				return r.Admin.UnreserveSeries(ctx, who, in.ID)
			}
			return r.Admin.Unreserve(ctx, who, in.ID)
		})
}
