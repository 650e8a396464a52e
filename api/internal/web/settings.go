package web

import (
	"cmp"
	"encoding/json"
	"net"
	"net/url"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/replicate"
)

var (
	rolesAccess    = either(can(authz.View, authz.Roles), can(authz.Operate, authz.Roles))
	tokensAccess   = access{allows: func(p authz.Principal) bool { return p.CanEverywhere(authz.Roles, authz.Operate) }}
	settingsAccess = access{allows: func(p authz.Principal) bool { return len(settingsTabs(p)) > 0 }}
)

// settingsTabs lists the pages of Settings that a principal may see.
func settingsTabs(who authz.Principal) []section {
	return allowed(who, []section{
		{Path: "/settings/gateways", Label: locale.T("Gateways"), access: can(authz.View, authz.Gateways)},
		{Path: "/settings/notifications", Label: locale.T("Notifications"), access: notificationsAccess},
		{Path: "/settings/roles", Label: locale.T("Roles"), access: rolesAccess},
		{Path: "/settings/tokens", Label: locale.T("Tokens"), access: tokensAccess},
		{Path: "/settings/import", Label: locale.T("tab|Import"), access: can(authz.Create, authz.People)},
		{Path: "/settings/export", Label: locale.T("Export"), access: can(authz.View, authz.People)},
	})
}

func (a *app) settingsRoutes() []route {
	enroll, accept := can(authz.Create, authz.Gateways), can(authz.Operate, authz.Gateways)
	return slices.Concat([]route{
		{"GET /settings", settingsAccess, firstTab(settingsTabs)},
		{"GET /settings/tokens", tokensAccess, a.tokens},
		{"GET /settings/token", tokensAccess, a.tokenForm},
		{"POST /settings/token", tokensAccess, a.createToken},
		{"POST /settings/token/revoke", tokensAccess, a.revokeToken},
		{"GET /settings/gateways", can(authz.View, authz.Gateways), a.gatewaySettings},
		{"GET /settings/gateway", enroll, func(*call) (reply, error) { return page{template: "settings-gateway"}, nil }},
		{"POST /settings/gateway", enroll, a.enrollGateway},
		{"POST /settings/gateway/revoke", can(authz.Delete, authz.Gateways), a.revokeGateway},
		{"POST /settings/gateway/retire", can(authz.Delete, authz.Gateways), a.retireGateway},
		{"GET /settings/gateway/review", accept, a.reviewKept},
		{"POST /settings/gateway/review", accept, a.acceptRestored},
	}, a.roleRoutes(), a.transferRoutes(), a.gatewayHardwareRoutes())
}

type tokensPage struct {
	Tokens []account.Token
	Names  admin.Directory
}

func (a *app) tokens(c *call) (reply, error) {
	tokens, err := a.Accounts.Tokens(c.ctx, c.who)
	names, namesErr := a.Admin.Directory(c.ctx, c.who)
	return page{"settings-tokens", tokensPage{tokens, names}}, cmp.Or(err, namesErr)
}

func (a *app) tokenForm(c *call) (reply, error) {
	roles, err := a.Accounts.Roles(c.ctx, c.who)
	return page{"settings-token", roleBoxes("roles", roles, nil)}, err
}

// secret is shown once, in answer to the form that made it.
type secret struct{ Name, Token string }

func (a *app) createToken(c *call) (reply, error) {
	wanted := account.NewToken{Name: c.text("name"), Roles: c.values["roles"], Expires: c.time("expires"), Source: c.text("source")}
	if c.err != nil {
		return nil, c.err
	}
	token, err := a.Accounts.AddToken(c.ctx, c.who, wanted)
	return page{"settings-token-made", secret{c.text("name"), token}}, err
}

func (a *app) revokeToken(c *call) (reply, error) {
	return done("The token %s is revoked.", c.text("name")), a.Accounts.RevokeToken(c.ctx, c.who, c.text("name"))
}

type enrolment struct {
	admin.Gateway
	now time.Time
}

// Invited says that a join token is waiting to be used.
func (g enrolment) Invited() bool { return g.TokenExpires.After(g.now) }

func (g enrolment) Standing() tag {
	switch {
	case g.Online:
		return tag{toneGood, "check", locale.T("Online")}
	case g.Active():
		return tag{toneBad, "offline", locale.T("Offline")}
	case g.Invited():
		return tag{toneInfo, "clock", locale.T("Waiting to join")}
	case !g.Revoked.IsZero():
		return tag{tonePlain, "blocked", locale.T("Revoked")}
	default:
		return tag{toneWarn, "clock", locale.T("Never joined")}
	}
}

func (a *app) gatewaySettings(c *call) (reply, error) {
	gateways, err := a.Admin.Gateways(c.ctx, c.who)
	var rows []enrolment
	for _, g := range gateways {
		rows = append(rows, enrolment{g, c.now})
	}
	return page{"settings-gateways", rows}, err
}

func (a *app) enrollGateway(c *call) (reply, error) {
	token, err := a.Admin.Enroll(c.ctx, c.who, c.text("name"))
	return page{"settings-gateway-made", joinToken{c.text("name"), token}}, err
}

type joinToken secret

// Local reports whether the token has an address that no other machine can reach.
func (j joinToken) Local() bool {
	token, _ := replicate.ParseToken(j.Token) // it has just been made
	address, err := url.Parse(token.URL)
	return err == nil && (address.Hostname() == "localhost" || net.ParseIP(address.Hostname()).IsLoopback())
}

func (a *app) revokeGateway(c *call) (reply, error) {
	return done("The gateway %s is revoked.", c.text("name")), a.Admin.Revoke(c.ctx, c.who, c.text("name"))
}

func (a *app) retireGateway(c *call) (reply, error) {
	return done("The gateway %s is retired.", c.text("name")), a.Admin.Retire(c.ctx, c.who, c.text("name"))
}

type reviewPage struct {
	admin.Review
	// Seen goes back with the form, so that only what was reviewed can be accepted.
	Seen string
}

func (a *app) reviewKept(c *call) (reply, error) {
	review, err := a.Admin.ReviewKept(c.ctx, c.who, c.text("name"))
	seen, seenErr := json.Marshal(admin.Review{Gateway: review.Gateway, Kept: review.Kept, Server: review.Server})
	return page{"settings-review", reviewPage{review, string(seen)}}, cmp.Or(err, seenErr)
}

func (a *app) acceptRestored(c *call) (reply, error) {
	var review admin.Review
	if json.Unmarshal([]byte(c.text("seen")), &review) != nil {
		return nil, invalid("the form does not say what was reviewed (open the review again)")
	}
	return done("The gateway %s will take the server's policy.", review.Gateway), a.Admin.Accept(c.ctx, c.who, review)
}
