package rest

import (
	"context"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/server/stocktake"
)

type newStocktake struct {
	Group decision.GroupID `json:"key_group_id,omitempty" doc:"Every key if left out."`
}

type stocktakeMark struct {
	Key  string          `json:"key" maxLength:"200" doc:"The key's id, or the code on its label."`
	Mark stocktake.Mark  `json:"mark,omitempty" enum:"here,absent,held,not_held" doc:"Left out, the key's mark is taken back."`
	Loan decision.LoanID `json:"loan,omitempty" doc:"For held and not_held, refuse unless the key is still on this loan."`
}

type holderAnswer struct {
	Key  decision.KeyID  `json:"key"`
	Has  bool            `json:"has"`
	Loan decision.LoanID `json:"loan,omitempty" doc:"Refuse unless the key is still on this loan."`
}

func (r *router) stocktakeRoutes() {
	view, operate := can(authz.View, authz.Keys), can(authz.Operate, authz.Keys)
	serve(r, route{"GET /api/stocktakes", "List stocktakes, newest first", view},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]stocktake.Summary, error) {
			return r.Stocktakes.List(ctx, who)
		})
	serve(r, route{"POST /api/stocktakes", "Start a stocktake", operate},
		func(ctx context.Context, who authz.Principal, in *struct{ Body *newStocktake }) (Done, error) {
			id, err := r.Stocktakes.Start(ctx, who, valueOf(in.Body).Group)
			return Done{Success: true, Message: "Stocktake started.", ID: id}, err
		}, created)
	serve(r, route{"GET /api/stocktakes/{id}", "A stocktake, with what is known of each key", view},
		func(ctx context.Context, who authz.Principal, in *byID[int64]) (stocktake.Count, error) {
			return r.Stocktakes.Get(ctx, who, in.ID)
		})
	serveRaw(r, route{"GET /api/stocktakes/{id}/pdf", "A stocktake to print", view}, []string{pdf.ContentType},
		func(ctx context.Context, who authz.Principal, in *byID[int64], out *stream) error {
			file, err := r.Stocktakes.Print(ctx, who, in.ID)
			if err == nil {
				_, err = out.download(pdf.ContentType, fmt.Sprintf("stocktake-%d.pdf", in.ID)).Write(file)
			}
			return err
		})
	serve(r, route{"POST /api/stocktakes/{id}/marks", "Say where a key was found", operate},
		func(ctx context.Context, who authz.Principal, in *actionInput[int64, stocktakeMark]) (stocktake.Line, error) {
			key, err := r.Admin.ScanKey(ctx, who, in.Body.Key)
			if err != nil {
				return stocktake.Line{}, err
			}
			return r.Stocktakes.Mark(ctx, who, in.ID, key.ID, in.Body.Loan, in.Body.Mark)
		})
	serve(r, route{"POST /api/stocktakes/{id}/ask", "Mail the holders who have yet to answer", operate},
		func(ctx context.Context, who authz.Principal, in *byID[int64]) (stocktake.Mailing, error) {
			return r.Stocktakes.Ask(ctx, who, in.ID)
		})
	serveAction(r, route{"POST /api/stocktakes/{id}/finish", "End a stocktake, and keep its result for good", operate}, "Stocktake finished.",
		func(ctx context.Context, who authz.Principal, in *byID[int64]) error {
			return r.Stocktakes.Finish(ctx, who, in.ID)
		})
	serveAction(r, route{"DELETE /api/stocktakes/{id}", "Discard a stocktake that is not finished", operate}, "Stocktake discarded.",
		func(ctx context.Context, who authz.Principal, in *byID[int64]) error {
			return r.Stocktakes.Discard(ctx, who, in.ID)
		})

	serve(r, route{"GET /api/me/stocktake", "The caller's keys that are being counted", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]stocktake.Question, error) {
			return r.Stocktakes.Questions(ctx, stocktake.SignedIn(who))
		})
	serveAction(r, route{"POST /api/me/stocktake", "Say whether the caller has one of those keys", canKeys(authz.View)}, "Answer recorded.",
		func(ctx context.Context, who authz.Principal, in *struct{ Body holderAnswer }) error {
			return r.Stocktakes.Answer(ctx, stocktake.SignedIn(who), in.Body.Key, in.Body.Loan, in.Body.Has)
		})
}
