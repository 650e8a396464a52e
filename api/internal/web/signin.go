package web

import (
	"slices"

	"github.com/keyward-project/keyward/internal/server/account"
)

func (a *app) signInRoutes() []route {
	return slices.Concat([]route{
		{"GET /{$}", signedIn, a.start},
		{"GET /sign-in", anyone, a.signInPage},
		{"POST /sign-in", anyone, a.signIn},
		{"POST /sign-out", anyone, a.signOut},
		{"GET " + account.SetupPath, anyone, a.setupPage},
		{"POST " + account.SetupPath, anyone, a.setUp},
		{"GET " + account.VisitPath, anyone, a.visit},
		{"GET /password", signedIn, a.passwordPage},
		{"POST /password", signedIn, a.changePassword},
		{"POST /language", signedIn, a.setOwnLanguage},
	}, a.passwordLinkRoutes(), a.secondFactorRoutes(), a.providerRoutes())
}

type signInPage struct {
	NeedsRoot, Mail bool
	Provider        string
}

func (a *app) signInPage(c *call) (reply, error) {
	if c.signedIn {
		return redirect{path: localPath(c.text("next"))}, nil
	}
	needsRoot, err := a.Accounts.NeedsRoot(c.ctx)
	return page{"sign-in", signInPage{needsRoot, a.Admin.Mailer().Configured(), a.providerLabel()}}, err
}

func (a *app) signIn(c *call) (reply, error) {
	_, err := a.Guard.SignIn(c.ctx, c.text("username"), c.values.Get("password"))
	return afterFirstFactor(c.text("next"), err)
}

func (a *app) signOut(c *call) (reply, error) {
	return done("You are signed out.").to("/sign-in"), a.Guard.SignOut(c.ctx)
}

func (a *app) setupPage(c *call) (reply, error) {
	return page{"setup", a.passwordLimits()}, a.Accounts.CheckSetupCode(c.ctx, c.text("code"))
}

func (a *app) setUp(c *call) (reply, error) {
	password, err := newPassword(c)
	if err != nil {
		return nil, err
	}
	_, err = a.Guard.SetUp(c.ctx, c.text("code"), account.Root{Name: c.text("name"), Username: c.text("username"), Password: password})
	return done("Your account is ready.").to("/"), err
}

// visit follows the link that the demo prints.
func (a *app) visit(c *call) (reply, error) {
	if !a.Visits {
		return nil, errNoPage
	}
	_, err := a.Guard.Visit(c.ctx, c.text("code"))
	if a.Rig != nil {
		return redirect{path: hardwarePath}, err
	}
	return redirect{path: "/"}, err
}

type passwordPage struct {
	Limits     passwordLimits
	NoPassword bool
	Factor     account.SecondFactor
	Language   string
}

func (a *app) passwordPage(c *call) (reply, error) {
	login, err := a.Accounts.Login(c.ctx, c.who, c.who.Person)
	if err != nil {
		return nil, err
	}
	factor, err := a.Accounts.OwnSecondFactor(c.ctx, c.who)
	if err != nil {
		return nil, err
	}
	languages, err := a.Admin.Languages(c.ctx, c.who)
	return page{"password", passwordPage{a.passwordLimits(), login.NoPassword, factor, languages.Own}}, err
}

func (a *app) changePassword(c *call) (reply, error) {
	password, err := newPassword(c)
	if err != nil {
		return nil, err
	}
	return done("Your password is changed.").to("/"), a.Guard.ChangePassword(c.ctx, c.values.Get("current"), password)
}

type passwordLimits struct{ Min, Max int }

func (a *app) passwordLimits() passwordLimits {
	return passwordLimits{account.MinPassword, a.Accounts.Options().MaxPassword}
}

// newPassword reads the fields of the template "new-password".
func newPassword(c *call) (string, error) {
	password := c.values.Get("password")
	if password != c.values.Get("again") {
		return "", invalid("the two new passwords differ (type them again)")
	}
	return password, nil
}
