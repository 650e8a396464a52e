package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

type fault struct {
	Reason string `json:"reason" doc:"Shown to whoever is refused the key."`
}

type repair struct {
	Reason  string `json:"reason,omitempty" doc:"The key's out_of_service as you saw it. The call is refused if that has changed."`
	Comment string `json:"comment,omitempty"`
}

type returnAnswers struct {
	Answers []store.Answer `json:"answers" maxItems:"256" doc:"Each value is a number, yes or no, a choice or a text. It replaces an earlier one."`
	Confirm bool           `json:"confirm,omitempty" doc:"Accept a rising number that is below the last."`
}

func (r *router) returnRoutes() {
	desk, operate := can(authz.Operate, authz.Keys), canKeys(authz.Operate)
	serveAction(r, route{"POST /api/keys/{id}/out-of-service", "Refuse a key to all but those who look after it", desk}, "The key is out of service.",
		func(ctx context.Context, who authz.Principal, in *actionInput[decision.KeyID, fault]) error {
			return r.Admin.TakeOutOfService(ctx, who, in.ID, in.Body.Reason)
		})
	serveAction(r, route{"POST /api/keys/{id}/in-service", "Put a key back in service", desk}, "The key is back in service.",
		func(ctx context.Context, who authz.Principal, in *actionInput[decision.KeyID, *repair]) error {
			return r.Admin.BackInService(ctx, who, in.ID, valueOf(in.Body).Reason, valueOf(in.Body).Comment)
		})

	type returnQuery struct {
		Paging
		Mine bool `query:"mine"`
	}
	servePage(r, route{"GET /api/unanswered", "List the returns with open questions, newest first", operate},
		func(ctx context.Context, who authz.Principal, in *returnQuery) (admin.Page[admin.Return], error) {
			return r.Admin.Unanswered(ctx, who, admin.ReturnQuery{Window: in.window(), Mine: in.Mine})
		})
	serve(r, route{"GET /api/keys/{id}/last-return", "A key's latest return, with its questions and answers", operate},
		func(ctx context.Context, who authz.Principal, in *byID[decision.KeyID]) (admin.Return, error) {
			return r.Admin.LastReturn(ctx, who, in.ID)
		})
	serve(r, route{"POST /api/loans/{id}/answers", "Answer the questions about a loan's return, or correct the answers", operate},
		func(ctx context.Context, who authz.Principal, in *actionInput[int64, returnAnswers]) (admin.Return, error) {
			if _, err := r.Admin.Answer(ctx, who, in.ID, in.Body.Answers, in.Body.Confirm); err != nil {
				return admin.Return{}, err
			}
			return r.Admin.Return(ctx, who, in.ID)
		})
}
