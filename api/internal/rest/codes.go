package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type codeQuery struct {
	Paging
	Person decision.PersonID `query:"user_id" minimum:"0" doc:"Only this person's."`
}

type codeRequest struct {
	DryRunOptions
	ByPerson
	Body *admin.CodeTerms
}

type codeMade struct {
	Done
	Code       string         `json:"code,omitempty" doc:"The digits, which are not shown again."`
	QR         string         `json:"qr_text,omitempty" doc:"What the code's QR code must hold."`
	ValidUntil decision.Bound `json:"valid_until,omitzero"`
}

func (r *router) codeRoutes() {
	view := can(authz.View, authz.People)
	servePage(r, route{"GET /api/codes", "List codes, without their digits", view},
		func(ctx context.Context, who authz.Principal, in *codeQuery) (admin.Page[admin.Code], error) {
			return r.Admin.Codes(ctx, who, admin.CodeQuery{Window: in.window(), Person: in.Person})
		})
	serve(r, route{"GET /api/codes/{id}", "A code, and which gateways have confirmed it", view},
		func(ctx context.Context, who authz.Principal, in *byID[decision.CodeID]) (admin.CodeStatus, error) {
			return r.Admin.Code(ctx, who, in.ID)
		})
	serve(r, route{"POST /api/users/{id}/codes", "Make a code for a person", can(authz.Change, authz.People)},
		func(ctx context.Context, who authz.Principal, in *codeRequest) (codeMade, error) {
			done, result, err := r.perform(ctx, who, in, admin.AddCode(in.ID, valueOf(in.Body)), "Code made.")
			if err != nil || in.DryRun {
				return codeMade{Done: done}, err
			}
			done = r.addConfirmation(ctx, who, done, "Code made. Not every gateway has it yet.")
			return codeMade{done, result.Code.Digits, result.Code.QRText(), result.Code.ValidUntil}, nil
		})
	type revocation struct {
		DryRunOptions
		ID decision.CodeID `path:"id"`
	}
	serveEdit(r, route{"POST /api/codes/{id}/revoke", "Revoke a code", can(authz.Operate, authz.People)}, "Code revoked.",
		func(in *revocation) admin.Edit { return admin.RevokeCode(in.ID) },
		untilConfirmed("Revocation ordered, not yet confirmed."))
}
