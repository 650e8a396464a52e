package web

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func (a *app) passwordLinkRoutes() []route {
	return []route{
		{"GET /forgot-password", anyone, func(*call) (reply, error) { return page{template: "forgot-password"}, nil }},
		{"POST /forgot-password", anyone, a.forgotPassword},
		{"GET " + account.NewPasswordPath, anyone, a.newPasswordPage},
		{"POST " + account.NewPasswordPath, anyone, a.usePasswordLink},
		{"POST /people/{id}/password-link", can(authz.Change, authz.People), a.makePasswordLink},
	}
}

func (a *app) forgotPassword(c *call) (reply, error) {
	const sent = "If that login has a password and an e-mail address, a link is on its way. If none comes, ask an administrator."
	return redirect{path: "/sign-in", message: locale.T(sent), instruction: true}, a.Guard.ForgotPassword(c.ctx, c.text("name"))
}

type newPasswordPage struct {
	Username string
	Limits   passwordLimits
}

func (a *app) newPasswordPage(c *call) (reply, error) {
	login, err := a.Accounts.PasswordLinkLogin(c.ctx, c.text("code"))
	return page{"new-password-link", newPasswordPage{login.Username, a.passwordLimits()}}, err
}

func (a *app) usePasswordLink(c *call) (reply, error) {
	password, err := newPassword(c)
	if err != nil {
		return nil, err
	}
	return done("Your password is set. Sign in with it.").to("/sign-in"), a.Accounts.UsePasswordLink(c.ctx, c.text("code"), password)
}

func (a *app) makePasswordLink(c *call) (reply, error) {
	return a.passwordLink(c, pathID[decision.PersonID](c), c.checked("mail"))
}

type madeLink struct {
	account.PasswordLink
	Person decision.PersonID
}

func (a *app) passwordLink(c *call, person decision.PersonID, mail bool) (reply, error) {
	if mail {
		_, err := a.Accounts.MailPasswordLink(c.ctx, c.who, person)
		return done("The mail server has taken the e-mail with their link."), err
	}
	made, err := a.Accounts.CopyPasswordLink(c.ctx, c.who, person)
	return page{"person-link-made", madeLink{made, person}}, err
}
