package rest

import (
	"context"
	"errors"
	"net/http"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type credentials struct {
	_        struct{} `additionalProperties:"true"`
	Username string   `json:"username" doc:"A user name or staff number."`
	Password string   `json:"password"`
}

type firstRoot struct {
	Code     string `json:"code" doc:"From the link that the server printed."`
	Name     string `json:"name,omitempty"`
	Username string `json:"username"`
	Password string `json:"password"`
}

type passwordChange struct {
	Current string `json:"current_password"`
	New     string `json:"new_password"`
}

type session struct {
	Success bool              `json:"success"`
	Person  decision.PersonID `json:"user_id"`
	Role    string            `json:"role" doc:"One role that stands for all: root, admin, the first of the site's own, or user."`
	Roles   []string          `json:"roles"`
}

func sessionOf(p authz.Principal, err error) (session, error) {
	return session{true, p.Person, account.MainRole(p), orEmpty(p.Roles())}, err
}

type caller struct {
	Person      decision.PersonID  `json:"user_id,omitempty"`
	Token       string             `json:"token,omitempty" doc:"The token's name."`
	Name        string             `json:"name"`
	Roles       []string           `json:"roles"`
	Permissions []authz.Permission `json:"permissions"`
	Denied      []authz.Field      `json:"denied"`
}

func callerOf(p authz.Principal) caller {
	c := caller{p.Person, p.Token, p.Name, orEmpty(p.Roles()), []authz.Permission{}, []authz.Field{}}
	for _, f := range authz.Functions() {
		for _, op := range authz.Operations() {
			if scope := p.Scope(f, op); !scope.Empty() {
				c.Permissions = append(c.Permissions, authz.Permission{Function: f, Operation: op, Scope: scope})
			}
		}
	}
	for _, field := range authz.Fields() {
		if !p.Sees(field) {
			c.Denied = append(c.Denied, field)
		}
	}
	return c
}

func (r *router) signInRoutes() {
	serve(r, route{"POST /api/login", "Sign in, and get a cookie", anyone()},
		func(ctx context.Context, _ authz.Principal, in *struct{ Body credentials }) (session, error) {
			p, err := r.Guard.SignIn(ctx, in.Body.Username, in.Body.Password)
			if errors.Is(err, account.ErrSecondFactor) {
				err = &Error{err.Error(), "second_factor", http.StatusUnauthorized}
			}
			return sessionOf(p, err)
		}, lenient)
	serve(r, route{"POST /api/setup", "Make the first root, and sign in", anyone()},
		func(ctx context.Context, _ authz.Principal, in *struct{ Body firstRoot }) (session, error) {
			return sessionOf(r.Guard.SetUp(ctx, in.Body.Code, account.Root{Name: in.Body.Name, Username: in.Body.Username, Password: in.Body.Password}))
		}, created)
	serveAction(r, route{"POST /api/logout", "Sign out", anyone()}, "Signed out.",
		func(ctx context.Context, _ authz.Principal, _ *struct{}) error { return r.Guard.SignOut(ctx) })
	serve(r, route{"GET /api/me", "Who is calling, and what they may do", signedIn()},
		func(_ context.Context, who authz.Principal, _ *struct{}) (caller, error) { return callerOf(who), nil })
	serveAction(r, route{"PUT /api/me/password", "Change one's own password", signedIn()}, "Password changed.",
		func(ctx context.Context, _ authz.Principal, in *struct{ Body passwordChange }) error {
			return r.Guard.ChangePassword(ctx, in.Body.Current, in.Body.New)
		})
	r.passwordLinkRoutes()
	r.secondFactorRoutes()
}
