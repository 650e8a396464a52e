package web

import (
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// recoveryRoutes bring gateways back: one that has died, or all after a restore of the server.
func (a *app) recoveryRoutes() []route {
	enroll, accept := can(authz.Create, authz.Gateways), can(authz.Operate, authz.Gateways)
	return []route{
		{"GET /settings/gateway/replace", enroll, a.replacementForm},
		{"POST /settings/gateway/replace", enroll, a.replaceGateway},
		{"GET /settings/gateways/review", accept, a.reviewAllKept},
		{"POST /settings/gateways/review", accept, a.acceptAllRestored},
	}
}

func (a *app) replacementForm(c *call) (reply, error) {
	h, err := a.Admin.Hardware(c.ctx, c.who, c.text("name"))
	return page{"settings-gateway-replace", h}, err
}

func (a *app) replaceGateway(c *call) (reply, error) {
	r, err := a.Admin.ReplaceGateway(c.ctx, c.who, c.text("name"))
	return page{"settings-gateway-replaced", replacement{r.Hardware, joinToken{r.Hardware.Gateway, r.Token}}}, err
}

type replacement struct {
	Hardware admin.Hardware
	Join     joinToken
}

func (a *app) reviewAllKept(c *call) (reply, error) {
	all, err := a.Admin.ReviewAllKept(c.ctx, c.who)
	return page{"settings-review-all", all}, err
}

func (a *app) acceptAllRestored(c *call) (reply, error) {
	_, err := a.Admin.AcceptAll(c.ctx, c.who, etag.Tag(c.text("seen")))
	return done("Every gateway that waited will take the server's policy.").to("/settings/gateways"), err
}
