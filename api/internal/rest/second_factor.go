package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type codeAnswer struct {
	Code string `json:"code" maxLength:"64" doc:"From the authenticator app, or a recovery code."`
}

type answeredSession struct {
	Success       bool              `json:"success"`
	Person        decision.PersonID `json:"user_id"`
	Roles         []string          `json:"roles"`
	RecoveryCodes []string          `json:"recovery_codes,omitempty" doc:"After an enrolment. They cannot be had again."`
}

type ownPassword struct {
	Password string `json:"password"`
}

func (r *router) secondFactorRoutes() {
	serve(r, route{"GET /api/login/second-factor", "The secret to enrol, if a sign-in waits for that", anyone()},
		func(ctx context.Context, _ authz.Principal, _ *struct{}) (account.Challenge, error) {
			return r.Guard.Challenge(ctx)
		})
	serve(r, route{"POST /api/login/second-factor", "Finish a sign-in or an enrolment with a code", anyone()},
		func(ctx context.Context, _ authz.Principal, in *struct{ Body codeAnswer }) (answeredSession, error) {
			p, codes, err := r.Guard.Answer(ctx, in.Body.Code)
			return answeredSession{true, p.Person, orEmpty(p.Roles()), codes}, err
		})
	serve(r, route{"GET /api/me/second-factor", "One's own second factor", signedIn()},
		func(ctx context.Context, who authz.Principal, _ *struct{}) (account.SecondFactor, error) {
			return r.Accounts.OwnSecondFactor(ctx, who)
		})
	serve(r, route{"POST /api/me/second-factor", "Begin to enrol or replace one's own second factor", signedIn()},
		func(ctx context.Context, _ authz.Principal, in *struct{ Body ownPassword }) (account.Challenge, error) {
			if err := r.Guard.BeginEnrolment(ctx, in.Body.Password); err != nil {
				return account.Challenge{}, err
			}
			return r.Guard.Challenge(ctx)
		})
	serveAction(r, route{"POST /api/me/second-factor/remove", "Turn one's own second factor off", signedIn()}, "Second factor removed.",
		func(ctx context.Context, _ authz.Principal, in *struct{ Body ownPassword }) error {
			return r.Guard.RemoveSecondFactor(ctx, in.Body.Password)
		})
	serveAction(r, route{"DELETE /api/users/{id}/second-factor", "Reset a lost second factor", can(authz.Change, authz.People)}, "Second factor removed.",
		func(ctx context.Context, who authz.Principal, in *ByPerson) error {
			return r.Accounts.ResetSecondFactor(ctx, who, in.ID)
		})

	serve(r, route{"GET /api/second-factor-roles", "List the roles that require a second factor", can(authz.View, authz.Roles).or(can(authz.Operate, authz.Roles))},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]string, error) {
			return r.Accounts.SecondFactorRoles(ctx, who)
		})
	serveAction(r, route{"PUT /api/second-factor-roles/{name}", "Have a role require a second factor", rootOnly()}, "The role requires a second factor.",
		func(ctx context.Context, who authz.Principal, in *ByName) error {
			return r.Accounts.RequireSecondFactor(ctx, who, in.Name, true)
		})
	serveAction(r, route{"DELETE /api/second-factor-roles/{name}", "Have a role do without a second factor", rootOnly()}, "The role requires no second factor.",
		func(ctx context.Context, who authz.Principal, in *ByName) error {
			return r.Accounts.RequireSecondFactor(ctx, who, in.Name, false)
		})
}
