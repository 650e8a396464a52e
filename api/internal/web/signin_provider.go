package web

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/sso"
)

func (a *app) providerRoutes() []route {
	return []route{
		// A link, since the content security policy lets no form lead to another site.
		{"GET /sign-in/provider", anyone, a.beginProvider},
		// The one GET that signs in. Another site cannot cause that, for want of the attempt's state.
		{"GET " + sso.CallbackPath, anyone, a.finishProvider},
		{"POST /people/{id}/unlink", can(authz.Change, authz.People), a.unlink},
	}
}

// providerLabel names the provider, and is empty without single sign-on.
func (a *app) providerLabel() string {
	if s := a.Accounts.Options().SingleSignOn; s != nil {
		return s.Label
	}
	return ""
}

func (a *app) beginProvider(c *call) (reply, error) {
	page, err := a.Guard.BeginProvider(c.ctx, c.text("next"))
	return redirect{path: page}, err
}

func (a *app) finishProvider(c *call) (reply, error) {
	return afterFirstFactor(a.Guard.FinishProvider(c.r))
}

func (a *app) unlink(c *call) (reply, error) {
	return done("The login is unlinked. Their next single sign-on links it afresh."), a.Accounts.Unlink(c.ctx, c.who, pathID[decision.PersonID](c))
}
