package web

import (
	"errors"
	"html/template"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/qrcode"
)

const challengePath = "/sign-in/code"

func (a *app) secondFactorRoutes() []route {
	return []route{
		{"GET " + challengePath, anyone, a.challengePage},
		{"POST " + challengePath, anyone, a.answerChallenge},
		{"POST /second-factor", signedIn, a.beginEnrolment},
		{"POST /second-factor/remove", signedIn, a.removeSecondFactor},
		{"POST /people/{id}/second-factor/reset", can(authz.Change, authz.People), a.resetSecondFactor},
		{"POST /settings/role/second-factor", can(authz.Change, authz.Roles), a.requireSecondFactor},
	}
}

// afterFirstFactor leads on to next, by way of the challenge if there is one.
func afterFirstFactor(next string, err error) (reply, error) {
	if errors.Is(err, account.ErrSecondFactor) {
		return redirect{path: link(challengePath, "next", next)}, nil
	}
	return redirect{path: localPath(next)}, err
}

type challengePage struct {
	account.Challenge
	QR template.HTML
}

func (a *app) challengePage(c *call) (reply, error) {
	challenge, err := a.Guard.Challenge(c.ctx)
	if err != nil || challenge.URI == "" {
		return page{template: "sign-in-code"}, err
	}
	code, err := qrcode.New(challenge.URI)
	if err != nil {
		return nil, err
	}
	return page{"second-factor-enrol", challengePage{challenge, template.HTML(code.SVG())}}, nil
}

type recoveryPage struct {
	Codes []string
	Next  string
}

func (a *app) answerChallenge(c *call) (reply, error) {
	next := localPath(c.text("next"))
	_, codes, err := a.Guard.Answer(c.ctx, c.text("code"))
	if codes == nil {
		return redirect{path: next}, err
	}
	return page{"second-factor-codes", recoveryPage{codes, next}}, err
}

func (a *app) beginEnrolment(c *call) (reply, error) {
	return redirect{path: link(challengePath, "next", "/password")}, a.Guard.BeginEnrolment(c.ctx, c.values.Get("password"))
}

func (a *app) removeSecondFactor(c *call) (reply, error) {
	return done("Your second factor is off."), a.Guard.RemoveSecondFactor(c.ctx, c.values.Get("password"))
}

func (a *app) resetSecondFactor(c *call) (reply, error) {
	return done("Their second factor is removed."), a.Accounts.ResetSecondFactor(c.ctx, c.who, pathID[decision.PersonID](c))
}

func (a *app) requireSecondFactor(c *call) (reply, error) {
	role, required := c.text("role"), c.checked("required")
	saved := done("The role %s requires no second factor.", role)
	if required {
		saved = done("The role %s requires a second factor, from each holder's next sign-in.", role)
	}
	return saved, a.Accounts.RequireSecondFactor(c.ctx, c.who, role, required)
}
