package rest

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// ByName names a role, a token or a gateway.
type ByName struct {
	Name string `path:"name"`
}

type loginChange struct {
	Username   string   `json:"username,omitempty"`
	Password   string   `json:"password,omitempty"`
	Roles      []string `json:"roles,omitempty" doc:"Replaces the roles. A new login without it has the role user."`
	NoPassword bool     `json:"no_password,omitempty" doc:"Lets a new login do without a password, for an invitation or single sign-on."`
}

type newToken struct {
	Name    string    `json:"name"`
	Roles   []string  `json:"roles" minItems:"1"`
	Expires time.Time `json:"expires,omitzero" required:"false" doc:"When it stops working. Without it, never."`
	Source  string    `json:"source,omitempty" doc:"The source of people that it stands for in SCIM. Without it, scim."`
}

type secret struct {
	Success bool   `json:"success"`
	Token   string `json:"token" doc:"It cannot be had again."`
}

func (r *router) accountRoutes() {
	r.loginRoutes()
	r.roleRoutes()
	r.tokenRoutes()
}

func (r *router) loginRoutes() {
	type newLogin struct {
		ByPerson
		Conditional
		Body loginChange
	}
	viewPeople, changePeople := can(authz.View, authz.People), can(authz.Change, authz.People)
	serve(r, route{"GET /api/logins", "List the logins", viewPeople},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]account.Login, error) {
			return r.Accounts.Logins(ctx, who)
		})
	serveRecord(r, route{"GET /api/users/{id}/login", "A person's login", viewPeople},
		func(ctx context.Context, who authz.Principal, in *ByPerson) (account.Login, etag.Tag, error) {
			login, err := r.Accounts.Login(ctx, who, in.ID)
			return login, etag.Of(login), err
		})
	serve(r, route{"PUT /api/users/{id}/login", "Make a login, or set its user name, password or roles", changePeople.or(can(authz.Operate, authz.Roles))},
		func(ctx context.Context, who authz.Principal, in *newLogin) (account.Login, error) {
			return r.Accounts.SaveLogin(ctx, who, in.ID, account.LoginChange{
				Username: in.Body.Username, Password: in.Body.Password, Roles: in.Body.Roles, WithoutPassword: in.Body.NoPassword, Seen: in.version(),
			})
		})
	serveAction(r, route{"DELETE /api/users/{id}/login", "Take a login away", changePeople}, "Login removed.",
		func(ctx context.Context, who authz.Principal, in *ofPerson) error {
			return r.Accounts.RemoveLogin(ctx, who, in.ID, in.version())
		})
	serveAction(r, route{"POST /api/users/{id}/logout", "Sign a person out everywhere", changePeople}, "Signed out everywhere.",
		func(ctx context.Context, who authz.Principal, in *ByPerson) error {
			return r.Accounts.EndSignIns(ctx, who, in.ID)
		})
	serveAction(r, route{"POST /api/users/{id}/unlink", "Part a login from its account at the single sign-on provider", changePeople}, "Login unlinked.",
		func(ctx context.Context, who authz.Principal, in *ByPerson) error {
			return r.Accounts.Unlink(ctx, who, in.ID)
		})
}

func (r *router) roleRoutes() {
	type redefinition struct {
		ByName
		Conditional
		Body authz.Role
	}
	type deletion struct {
		ByName
		Conditional
	}
	viewRoles := can(authz.View, authz.Roles).or(can(authz.Operate, authz.Roles))
	serve(r, route{"GET /api/roles", "List the roles", viewRoles},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]authz.Role, error) {
			return r.Accounts.Roles(ctx, who)
		})
	serveRecord(r, route{"GET /api/roles/{name}", "One role", viewRoles},
		func(ctx context.Context, who authz.Principal, in *ByName) (authz.Role, etag.Tag, error) {
			role, err := r.Accounts.Role(ctx, who, in.Name)
			return role, etag.Of(role), err
		})
	serve(r, route{"POST /api/roles", "Define a role", rootOnly()},
		func(ctx context.Context, who authz.Principal, in *struct{ Body authz.Role }) (Done, error) {
			return Done{Success: true, Message: "Role added.", Warnings: in.Body.Warnings(who.Locale)}, r.Accounts.CreateRole(ctx, who, in.Body)
		}, created)
	serve(r, route{"PUT /api/roles/{name}", "Replace a role", rootOnly()},
		func(ctx context.Context, who authz.Principal, in *redefinition) (Done, error) {
			if in.Body.Name != in.Name {
				return Done{}, errkind.Errorf(errkind.ErrInvalid, "a role cannot be renamed (give the name %q in the body too)", in.Name)
			}
			return Done{Success: true, Message: "Role changed.", Warnings: in.Body.Warnings(who.Locale)}, r.Accounts.ChangeRole(ctx, who, in.Body, in.version())
		})
	serveAction(r, route{"DELETE /api/roles/{name}", "Delete a role that nobody holds", rootOnly()}, "Role deleted.",
		func(ctx context.Context, who authz.Principal, in *deletion) error {
			return r.Accounts.DeleteRole(ctx, who, in.Name, in.version())
		})
}

func (r *router) tokenRoutes() {
	giveRoles := canEverywhere(authz.Operate, authz.Roles)
	serve(r, route{"GET /api/tokens", "List the tokens", canEverywhere(authz.View, authz.Roles)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]account.Token, error) {
			tokens, err := r.Accounts.Tokens(ctx, who)
			return orEmpty(tokens), err
		})
	serve(r, route{"POST /api/tokens", "Make a token", giveRoles},
		func(ctx context.Context, who authz.Principal, in *struct{ Body newToken }) (secret, error) {
			token, err := r.Accounts.AddToken(ctx, who, account.NewToken{Name: in.Body.Name, Roles: in.Body.Roles, Expires: in.Body.Expires, Source: in.Body.Source})
			return secret{true, token}, err
		}, created)
	serveAction(r, route{"DELETE /api/tokens/{name}", "Revoke a token", giveRoles}, "Token revoked.",
		func(ctx context.Context, who authz.Principal, in *ByName) error {
			return r.Accounts.RevokeToken(ctx, who, in.Name)
		})
}
