package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type keyLocks struct {
	Doors  []admin.Door `json:"doors" doc:"Those that the key opens, whose locks need changing if it is lost."`
	Copies []keyCopy    `json:"copies" doc:"The other copies of its numbers."`
	Others []key        `json:"other_keys" doc:"The further keys to those doors."`
}

type keyCopy struct {
	Number string `json:"number"`
	Copy   int    `json:"copy,omitempty"`
	Key    key    `json:"key" doc:"The copy itself, or the ring that it is on."`
}

func keyCopyOf(c admin.KeyCopy) keyCopy { return keyCopy{c.Number, c.Copy, keyOf(c.Key)} }

func (r *router) lockRoutes() {
	viewKeys := can(authz.View, authz.Keys)
	servePage(r, route{"GET /api/doors/{id}/entrants", "Who can get through a door, by badge or with a metal key", can(authz.View, authz.People)},
		func(ctx context.Context, who authz.Principal, in *pagedQuestion[decision.DoorID]) (admin.Page[analysis.Entrant], error) {
			return r.Admin.Entrants(ctx, who, in.ID, in.At, in.window())
		})
	serve(r, route{"GET /api/doors/{id}/keys", "The keys that open a door, and where they are", viewKeys},
		func(ctx context.Context, who authz.Principal, in *byID[decision.DoorID]) ([]key, error) {
			keys, err := r.Admin.KeysTo(ctx, who, in.ID)
			return orEmpty(convert(keys, keyOf)), err
		})
	serve(r, route{"GET /api/keys/{id}/locks", "The locks to change if a key is lost, and the other keys to them", viewKeys},
		func(ctx context.Context, who authz.Principal, in *byID[decision.KeyID]) (keyLocks, error) {
			loss, err := r.Admin.Loss(ctx, who, in.ID)
			return keyLocks{loss.Doors, orEmpty(convert(loss.Copies, keyCopyOf)), orEmpty(convert(loss.Others, keyOf))}, err
		})
}
