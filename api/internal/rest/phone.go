package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Repeatable lets a client repeat a call whose answer it did not get.
type Repeatable struct {
	IdempotencyKey string `json:"idempotency_key,omitempty" maxLength:"128" doc:"A repeat with the same one opens nothing, and gets the first call's answer."`
}

// WithPIN comes with a call that a door or cabinet may want a PIN for.
type WithPIN struct {
	Repeatable
	PIN string `json:"pin,omitempty" doc:"The caller's own, where the door or cabinet asks for one."`
}

func (w WithPIN) attempt() admin.Attempt {
	return admin.Attempt{IdempotencyKey: w.IdempotencyKey, PIN: w.PIN}
}

type phoneAttempt struct{ WithPIN }

type phoneReturn struct {
	OfLoan
	Repeatable
}

type clerkIssue struct {
	WithPIN
	Person  decision.PersonID `json:"user_id" doc:"Who gets the key."`
	Comment string            `json:"comment,omitempty"`
}

type clerkReturn struct {
	OfLoan
	Repeatable
	Person  decision.PersonID `json:"user_id,omitempty" doc:"Who brings the key, if not its holder."`
	Comment string            `json:"comment,omitempty"`
}

// serveAtOnce adds a route that opens a door or a slot, and waits for the gateway's answer.
func serveAtOnce[ID, B any](r *router, rt route, act func(context.Context, authz.Principal, ID, B) (admin.Request, error)) {
	serve(r, rt, func(ctx context.Context, who authz.Principal, in *actionInput[ID, *B]) (request, error) {
		sent, err := act(ctx, who, in.ID, valueOf(in.Body))
		return requestOf(sent), err
	})
}

func (r *router) phoneRoutes() {
	own := canKeys(authz.Operate)
	serve(r, route{"GET /api/phone", "The doors and keys that the caller can open, take or return without a badge", own},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]admin.Offer, error) {
			offers, err := r.Admin.PhoneOffers(ctx, who)
			return append([]admin.Offer{}, offers...), err
		})
	serveAtOnce(r, route{"POST /api/doors/{id}/open", "Open a door as the caller, under their own rules", own},
		func(ctx context.Context, who authz.Principal, door decision.DoorID, in phoneAttempt) (admin.Request, error) {
			return r.Admin.OpenDoor(ctx, who, door, in.attempt())
		})
	serveAtOnce(r, route{"POST /api/keys/{id}/take", "Release a cabinet's key to the caller now, under their own rules", own},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in phoneAttempt) (admin.Request, error) {
			return r.Admin.TakeKey(ctx, who, key, in.attempt())
		})
	serveAtOnce(r, route{"POST /api/keys/{id}/return", "Open the slot of a key that the caller holds", own},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in phoneReturn) (admin.Request, error) {
			return r.Admin.ReturnKey(ctx, who, key, in.Loan, admin.Attempt{IdempotencyKey: in.IdempotencyKey})
		})

	clerk := can(authz.Operate, authz.Keys)
	serveAtOnce(r, route{"POST /api/keys/{id}/issue", "Release a cabinet's key now to someone with no badge, under their rules", clerk},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in clerkIssue) (admin.Request, error) {
			return r.Admin.IssueNow(ctx, who, admin.Loan{Key: key, Person: in.Person, Comment: in.Comment}, in.attempt())
		})
	serveAtOnce(r, route{"POST /api/keys/{id}/take-back", "Open a key's slot now for someone with no badge who brings it", clerk},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in clerkReturn) (admin.Request, error) {
			loan := admin.Loan{Key: key, Person: in.Person, Comment: in.Comment}
			return r.Admin.TakeBackNow(ctx, who, in.Loan, loan, admin.Attempt{IdempotencyKey: in.IdempotencyKey})
		})
}
