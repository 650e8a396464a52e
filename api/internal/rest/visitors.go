package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type visitQuery struct {
	Paging
	Search string `query:"q" maxLength:"200" doc:"Words in the name of the visitor or the host."`
}

// PassOptions says what becomes of a new pass.
type PassOptions struct {
	DryRunOptions
	NoMail bool `query:"no_mail" doc:"Do not mail the pass, even if the visitor has an address."`
}

type passMade struct {
	Done
	Code   string `json:"code,omitempty" doc:"The digits, which are not shown again."`
	QR     string `json:"qr_text,omitempty" doc:"What the pass's QR code must hold."`
	Mailed bool   `json:"mailed" doc:"The mail server has taken the pass. If it would not, a warning says why."`
}

func (r *router) visitorRoutes() {
	view, change := can(authz.View, authz.People), can(authz.Change, authz.People)
	servePage(r, route{"GET /api/visitors", "List visitors, newest first", view},
		func(ctx context.Context, who authz.Principal, in *visitQuery) (admin.Page[admin.Visit], error) {
			return r.Admin.Visits(ctx, who, admin.VisitQuery{Window: in.window(), Search: in.Search})
		})
	serve(r, route{"GET /api/visitors/{id}", "A visitor and their visit", view},
		func(ctx context.Context, who authz.Principal, in *byID[decision.PersonID]) (admin.Visit, error) {
			return r.Admin.Visit(ctx, who, in.ID)
		})
	type invitation struct {
		PassOptions
		Body admin.Invitation
	}
	serve(r, route{"POST /api/visitors", "Invite a visitor, and make their pass", can(authz.Create, authz.People)},
		func(ctx context.Context, who authz.Principal, in *invitation) (passMade, error) {
			return r.makePass(ctx, who, in.PassOptions, admin.Invite(in.Body), "Visitor invited.")
		})
	type replacement struct {
		PassOptions
		ByPerson
		Replaces decision.CodeID `query:"replaces" minimum:"0" doc:"Refuse unless this is still the visit's code_id."`
	}
	serve(r, route{"POST /api/visitors/{id}/pass", "Make a new pass, and revoke the old one", change},
		func(ctx context.Context, who authz.Principal, in *replacement) (passMade, error) {
			var seen *decision.CodeID
			if in.Replaces != 0 {
				seen = &in.Replaces
			}
			made, err := r.makePass(ctx, who, in.PassOptions, admin.ReplacePass(in.ID, seen), "Pass replaced.")
			made.ID = int64(in.ID)
			return made, err
		})
	type extension struct {
		DryRunOptions
		ByPerson
		Body struct {
			ValidUntil decision.Bound `json:"valid_until" doc:"The last day, or the minute at which it ends."`
			Replaces   decision.Bound `json:"replaces,omitzero" required:"false" doc:"Refuse unless this is still the visit's valid_until."`
		}
	}
	serveEdit(r, route{"POST /api/visitors/{id}/extend", "Move the end of a visit", change}, "Visit extended.",
		func(in *extension) admin.Edit { return admin.ExtendVisit(in.ID, in.Body.ValidUntil, in.Body.Replaces) },
		untilConfirmed("New end ordered, not yet confirmed."))
	type ending struct {
		DryRunOptions
		ByPerson
	}
	serveEdit(r, route{"POST /api/visitors/{id}/end", "End a visit now", can(authz.Operate, authz.People)}, "Visit ended.",
		func(in *ending) admin.Edit { return admin.EndVisit(in.ID) },
		untilConfirmed("End ordered, not yet confirmed."))
}

func (r *router) makePass(ctx context.Context, who authz.Principal, in PassOptions, edit admin.Edit, message string) (passMade, error) {
	done, result, err := r.perform(ctx, who, in, edit, message)
	if err != nil || in.DryRun {
		return passMade{Done: done}, err
	}
	mailed := !in.NoMail && r.Admin.MailPass(ctx, &result)
	done.Warnings = result.Warnings
	done = r.addConfirmation(ctx, who, done, admin.Sentences(message, "Not every gateway has the pass yet."))
	return passMade{done, result.Code.Digits, result.Code.QRText(), mailed}, nil
}
