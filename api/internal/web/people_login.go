package web

import (
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) loginRoutes() []route {
	manage := either(can(authz.Change, authz.People), can(authz.Operate, authz.Roles))
	return []route{
		{"GET /people/{id}/login", manage, a.loginForm},
		{"POST /people/{id}/login", manage, a.saveLogin},
		{"POST /people/{id}/login/remove", manage, a.removeLogin},
		{"POST /people/{id}/sign-out", manage, a.endSignIns},
	}
}

type loginForm struct {
	Person admin.Person
	Login  account.Login
	// Roles is empty for a viewer who may not give any.
	Roles  []roleBox
	Limits passwordLimits
	Stamp  etag.Tag
	// Mail says that the site sends e-mail. Provider names its single sign-on, if it has one.
	Mail     bool
	Provider string
}

// roleBox is a role's checkbox.
type roleBox struct {
	authz.Role
	Field   string
	Checked bool
}

func roleBoxes(field string, roles []authz.Role, checked []string) []roleBox {
	var boxes []roleBox
	for _, role := range roles {
		boxes = append(boxes, roleBox{role, field, slices.Contains(checked, role.Name)})
	}
	return boxes
}

func (a *app) loginForm(c *call) (reply, error) {
	person, err := a.personOf(c)
	if err != nil {
		return nil, err
	}
	login, err := a.Accounts.Login(c.ctx, c.who, person.ID)
	form := loginForm{Person: person, Login: login, Limits: a.passwordLimits(), Stamp: etag.Of(login), Mail: a.Admin.Mailer().Configured(), Provider: a.providerLabel()}
	if errors.Is(err, errkind.ErrNotFound) {
		login.Roles, err = []string{authz.User}, nil
	}
	if err != nil || !c.who.Can(authz.Roles, authz.Operate) {
		return page{"person-login", form}, err
	}
	roles, err := a.Accounts.Roles(c.ctx, c.who)
	form.Roles = roleBoxes("roles", roles, login.Roles)
	return page{"person-login", form}, err
}

func (a *app) saveLogin(c *call) (reply, error) {
	id := pathID[decision.PersonID](c)
	change := account.LoginChange{Username: c.text("username"), Password: c.values.Get("password"), Seen: c.stamp()}
	if c.who.Can(authz.Roles, authz.Operate) {
		change.Roles = append([]string{}, c.values["roles"]...)
	}
	invite := c.text("invite")
	change.WithoutPassword = invite != "" || a.providerLabel() != ""
	login, err := a.Accounts.SaveLogin(c.ctx, c.who, id, change)
	if err != nil || invite == "" {
		return done("Saved the login %s.", login.Username), err
	}
	invited, err := a.passwordLink(c, id, invite == "mail")
	if err != nil {
		// The form is stale by now, so it must not stay open.
		return redirect{message: locale.T("Saved the login %s, without an invitation. %s", login.Username, c.problemOf(err).Message), warning: true}, nil
	}
	return invited, nil
}

func (a *app) removeLogin(c *call) (reply, error) {
	return done("The login is removed."), a.Accounts.RemoveLogin(c.ctx, c.who, pathID[decision.PersonID](c), c.stamp())
}

func (a *app) endSignIns(c *call) (reply, error) {
	return done("They are signed out everywhere."), a.Accounts.EndSignIns(c.ctx, c.who, pathID[decision.PersonID](c))
}
