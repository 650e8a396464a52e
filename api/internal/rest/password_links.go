package rest

import (
	"context"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type forgottenPassword struct {
	Name string `json:"name" doc:"A user name or an e-mail address."`
}

type linkedPassword struct {
	Code     string `json:"code" doc:"From the invitation or reset link."`
	Password string `json:"password"`
}

func (r *router) passwordLinkRoutes() {
	type newLink struct {
		ByPerson
		Mail bool `query:"mail" doc:"Mails the link to the person, instead of returning it."`
	}
	serve(r, route{"POST /api/users/{id}/password-link", "Make an invitation or reset link", can(authz.Change, authz.People)},
		func(ctx context.Context, who authz.Principal, in *newLink) (account.PasswordLink, error) {
			if in.Mail {
				return r.Accounts.MailPasswordLink(ctx, who, in.ID)
			}
			return r.Accounts.CopyPasswordLink(ctx, who, in.ID)
		}, created)
	serveAction(r, route{"POST /api/forgot-password", "Ask for a reset link by e-mail", anyone()},
		"If that login has a password and an e-mail address, a link is on its way.",
		func(ctx context.Context, _ authz.Principal, in *struct{ Body forgottenPassword }) error {
			return r.Guard.ForgotPassword(ctx, in.Body.Name)
		})
	serveAction(r, route{"POST /api/new-password", "Choose a password with a link's code", anyone()}, "Password set.",
		func(ctx context.Context, _ authz.Principal, in *struct{ Body linkedPassword }) error {
			return r.Accounts.UsePasswordLink(ctx, in.Body.Code, in.Body.Password)
		})
}
