package rest

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

type request struct {
	ID      string             `json:"id"`
	Action  report.Action      `json:"action" enum:"unlock,release,check_out,check_in,cancel,hand_over,report_lost,open,take,return,issue,take_back,extend,undo,import"`
	State   store.RequestState `json:"state" enum:"pending,accepted,refused,expired"`
	Reason  string             `json:"reason,omitempty" doc:"The gateway's, once it has answered."`
	Gateway string             `json:"gateway"`
	Door    string             `json:"door,omitempty"`
	Key     decision.KeyID     `json:"key,omitempty"`
	Person  decision.PersonID  `json:"user_id,omitempty"`
	To      decision.PersonID  `json:"to_user_id,omitempty"`
	Made    time.Time          `json:"made"`
	Expires time.Time          `json:"expires,omitzero"`
}

func requestOf(r admin.Request) request {
	return request{r.ID, r.Action, r.State, r.Reason, r.Gateway, r.Door, r.Key, r.Person, r.To, r.Made, r.Expires}
}

type outcome struct {
	Success bool         `json:"success"`
	Event   *event.Event `json:"event,omitempty" doc:"The change of custody of a desk key, which has happened."`
	Request *request     `json:"request,omitempty" doc:"What was asked of the cabinet's gateway, which decides."`
}

type outcomeReply struct {
	Status int
	Body   outcome
}

// LoanTerms say who gets a key, and how.
type LoanTerms struct {
	Person    decision.PersonID   `json:"user_id,omitempty" doc:"Who gets the key. For a check-out, the caller if left out."`
	Approvers []decision.PersonID `json:"approver_ids,omitempty" doc:"The further people present, for a desk key that needs several."`
	Due       time.Time           `json:"due,omitzero" doc:"Replaces the key's own due time. It must not run into someone else's reservation."`
	Comment   string              `json:"comment,omitempty"`
}

type loan struct{ LoanTerms }

func (l LoanTerms) of(key decision.KeyID) admin.Loan {
	return admin.Loan{Key: key, Person: l.Person, Approvers: l.Approvers, Due: l.Due, Comment: l.Comment}
}

// OfLoan names the loan that a call is meant for.
type OfLoan struct {
	Loan decision.LoanID `json:"loan,omitempty" maxLength:"32" doc:"The key's loan as you saw it. The call is refused if that has changed."`
}

type handOver struct {
	OfLoan
	LoanTerms
}

type loss struct {
	OfLoan
	Comment string `json:"comment,omitempty"`
}

type bringer struct {
	OfLoan
	Person  decision.PersonID `json:"user_id,omitempty" doc:"Who brings the key, if not its holder."`
	Comment string            `json:"comment,omitempty"`
}

type requester struct {
	Person decision.PersonID `json:"user_id,omitempty" doc:"Whose request it is, if not the caller's."`
}

type keyOverride struct {
	Person decision.PersonID `json:"user_id,omitempty" doc:"Who gets the key, if not the caller."`
	Reason string            `json:"reason"`
}

// serveLoan adds a route that acts on a key or a pool. It answers 202 while the act waits
// for a gateway.
func serveLoan[ID, B any](r *router, rt route, act func(context.Context, authz.Principal, ID, B) (admin.Outcome, error)) {
	register(r, rt, func(ctx context.Context, who authz.Principal, in *actionInput[ID, *B]) (outcomeReply, error) {
		done, err := act(ctx, who, in.ID, valueOf(in.Body))
		answer := outcomeReply{http.StatusOK, outcome{Success: true, Event: done.Event}}
		if done.Request != nil {
			if answer.Body.Request = new(requestOf(*done.Request)); done.Request.State == store.Pending {
				answer.Status = http.StatusAccepted
			}
		}
		return answer, err
	}, func(op *huma.Operation) {
		op.Responses["202"] = &huma.Response{Description: "The request waits for the cabinet's gateway.", Content: jsonOf[outcome](r)}
	})
}

func (r *router) loanRoutes() {
	operate := canKeys(authz.Operate)
	serveLoan(r, route{"POST /api/keys/{id}/check-out", "Issue a desk key, or have a cabinet's key released at the next badge", operate},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in loan) (admin.Outcome, error) {
			return r.Admin.CheckOut(ctx, who, in.of(key))
		})
	serveLoan(r, route{"POST /api/keys/{id}/check-in", "Take back a desk key, or have a cabinet's slot open at the next badge", operate},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in bringer) (admin.Outcome, error) {
			return r.Admin.CheckIn(ctx, who, key, in.Loan, in.Person, in.Comment)
		})
	serveLoan(r, route{"POST /api/keys/{id}/hand-over", "Move a key from its holder to another person", operate},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in handOver) (admin.Outcome, error) {
			return r.Admin.HandOver(ctx, who, in.Loan, in.of(key))
		})
	serveLoan(r, route{"POST /api/keys/{id}/cancel", "Withdraw a check-out or check-in that waits for a badge", operate},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in requester) (admin.Outcome, error) {
			return r.Admin.Cancel(ctx, who, key, in.Person)
		})
	serveLoan(r, route{"POST /api/keys/{id}/lost", "Report a key as missing", operate},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in loss) (admin.Outcome, error) {
			return r.Admin.ReportLost(ctx, who, key, in.Loan, in.Comment)
		})
	serveLoan(r, route{"POST /api/keys/{id}/override", "Release a key against the rules or a lockdown, with an alarm", rootOnly()},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in keyOverride) (admin.Outcome, error) {
			return r.Admin.OverrideKey(ctx, who, key, in.Person, in.Reason)
		})

	type borrowerQuery struct {
		Paging
		Searching
		ID decision.KeyID `path:"id"`
	}
	servePage(r, route{"GET /api/keys/{id}/borrowers", "To whom a key can be issued or handed over now", operate},
		func(ctx context.Context, who authz.Principal, in *borrowerQuery) (admin.Page[admin.Someone], error) {
			return r.Admin.Borrowers(ctx, who, in.ID, in.Search, in.window())
		})
	serve(r, route{"GET /api/requests/{id}", "What has become of a request to a gateway", signedIn()},
		func(ctx context.Context, who authz.Principal, in *byID[string]) (request, error) {
			found, err := r.Admin.Request(ctx, who, in.ID)
			return requestOf(found), err
		})
	r.loanChangeRoutes()
	r.phoneRoutes()
	r.reservationRoutes()
}
