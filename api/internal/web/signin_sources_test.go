package web_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/sso/ssotest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestEntraSignsInWhomSCIMOrAnExportSupplied(t *testing.T) {
	t.Parallel()
	const oid = "0a1b2c3d-0000-4000-8000-00000000000"
	provider := ssotest.Start(t)
	s := newConfiguredSchool(t, func(c *config.Config) {
		c.SingleSignOn = provider.Settings()
		c.SingleSignOn.Tenant, c.SingleSignOn.Sources, c.SingleSignOn.DefaultRoles = "ours", []string{"scim", "export"}, []string{authz.User}
	})
	ctx, console := t.Context(), s.accounts.Console()
	sources := source.New(s.store, admin.New(s.store, s.accounts, nil), s.accounts)
	for name, person := range map[string]source.Person{
		"export":   {ExternalID: strings.ToUpper(oid + "2"), Fields: source.Fields{Name: new("Edith Export"), Email: new("edith@school.example")}},
		"unlisted": {ExternalID: oid + "3", Fields: source.Fields{Name: new("Ulla Unlisted")}},
	} {
		must.Get(sources.Run(ctx, console, source.List{Source: name, Kind: source.Sheet, People: []source.Person{person}}, source.Options{}))
	}
	scim := s.stranger()
	request := scim.request(http.MethodPost, "/scim/v2/Users", strings.NewReader(
		`{"schemas":["urn:ietf:params:scim:schemas:core:2.0:User"],"userName":"sia","displayName":"Sia Scim","externalId":"`+oid+`1"}`))
	request.Header.Set("Content-Type", "application/scim+json")
	request.Header.Set("Authorization", "Bearer "+must.Get(s.accounts.CreateToken(ctx, console, "entra", []string{authz.Admin})))
	scim.send(request).fails(http.StatusCreated)

	signIn := func(id, address string) answer {
		provider.Vouch(ssotest.Claims{"tid": "ours", "oid": id, "email": address, "xms_edov": true})
		return s.stranger().get("/sign-in/provider?next=/password")
	}
	signIn(oid+"9", "edith@school.example").fails(http.StatusForbidden, "matches nobody")
	signIn(oid+"3", "").fails(http.StatusForbidden, "matches nobody")
	signIn(oid+"1", "ada@school.example").shows("signed in as Sia Scim")
	signIn(oid+"2", "").shows("signed in as Edith Export")
	signIn(oid+"4", "ada@school.example").shows("signed in as Ada Teacher")
	s.as(root).get("/people/1").shows("by single sign-on: user")
}
