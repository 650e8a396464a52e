package sso_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/sso"
	"github.com/keyward-project/keyward/internal/server/sso/ssotest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func newServer(s *config.SingleSignOn) *sso.Provider {
	return sso.New(&config.Config{SingleSignOn: s}, "https://keys.example.org")
}

// attempt goes to the provider as a browser would, and returns with its answer.
func attempt(t *testing.T, server *sso.Provider) (secret string, answer url.Values) {
	t.Helper()
	secret, page, err := server.Begin(t.Context())
	must.Do(t, err)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(must.Get(http.NewRequestWithContext(t.Context(), http.MethodGet, page, nil)))
	must.Do(t, err)
	defer response.Body.Close()
	if strings.Contains(page, secret) {
		t.Errorf("%s reveals the attempt's secret", page)
	}
	return secret, must.Get(response.Location()).Query()
}

func finish(t *testing.T, server *sso.Provider) (account.Claims, error) {
	t.Helper()
	secret, answer := attempt(t, server)
	return server.Finish(t.Context(), secret, answer)
}

func TestWhichTokensAreBelieved(t *testing.T) {
	t.Parallel()
	const address = "ann@school.example"
	type claims = ssotest.Claims
	provider := ssotest.Start(t)
	for name, c := range map[string]struct {
		tenant, domain string
		token          claims
		want           account.Claims
		fault          string
	}{
		"a verified address":         {token: claims{"email": address, "email_verified": true}, want: account.Claims{ID: "subject", Email: address}},
		"verified, as text":          {token: claims{"email": address, "email_verified": "true"}, want: account.Claims{ID: "subject", Email: address}},
		"not verified, as text":      {token: claims{"email": address, "email_verified": "false"}, want: account.Claims{ID: "subject"}},
		"an address that is claimed": {token: claims{"email": address, "preferred_username": address}, want: account.Claims{ID: "subject"}},
		"groups, and a bare role":    {token: claims{"groups": []string{"a", "b"}, "roles": "c"}, want: account.Claims{ID: "subject", Groups: []string{"a", "b"}, AppRoles: []string{"c"}}},
		"overage": {
			token: claims{"groups": "a", "_claim_names": claims{"groups": "s"}, "_claim_sources": claims{"s": claims{"endpoint": provider.Settings().Issuer}}},
			want:  account.Claims{ID: "subject", Overage: true},
		},
		"overage by hasgroups":     {token: claims{"hasgroups": true}, want: account.Claims{ID: "subject", Overage: true}},
		"Entra":                    {tenant: "ours", token: claims{"tid": "ours", "oid": "AB", "email": address, "email_verified": true}, want: account.Claims{ID: "ab"}},
		"Entra, with xms_edov":     {tenant: "ours", token: claims{"tid": "ours", "oid": "ab", "email": address, "xms_edov": true}, want: account.Claims{ID: "ab", Email: address}},
		"Entra, without oid":       {tenant: "ours", token: claims{"tid": "ours"}, fault: "oid"},
		"another tenant":           {tenant: "ours", token: claims{"tid": "theirs", "oid": "ab"}, fault: "single_sign_on.tenant"},
		"Google":                   {domain: "school.example", token: claims{"hd": "school.example"}, want: account.Claims{ID: "subject"}},
		"a private Google account": {domain: "school.example", token: claims{"email": address, "email_verified": true}, fault: "single_sign_on.domain"},
		"another issuer":           {token: claims{"iss": "https://other.example"}, fault: "different provider"},
		"another audience":         {token: claims{"aud": "other"}, fault: "audience"},
		"another party":            {token: claims{"aud": []string{"keyward", "other"}, "azp": "other"}, fault: "issued to"},
		"another nonce":            {token: claims{"nonce": "other"}, fault: "nonce"},
		"an expired token":         {token: claims{"exp": 1}, fault: "expired"},
		"no subject":               {token: claims{"sub": ""}, fault: "sub"},
	} {
		settings := provider.Settings()
		settings.Tenant, settings.Domain = c.tenant, c.domain
		provider.Vouch(c.token)
		got, err := finish(t, newServer(settings))
		if !reflect.DeepEqual(got, c.want) || (err == nil) != (c.fault == "") || !strings.Contains(fmt.Sprint(err), c.fault) {
			t.Errorf("%s: got %+v, %v; want %+v, %q", name, got, err, c.want, c.fault)
		}
	}
}

func TestAnAnswerWorksOnceInItsOwnBrowserOnAnyServer(t *testing.T) {
	t.Parallel()
	ctx, settings := t.Context(), ssotest.Start(t).Settings()
	one, two := newServer(settings), newServer(settings)
	secret, answer := attempt(t, one)
	otherSecret, otherAnswer := attempt(t, one)
	for _, wrong := range []string{"", otherSecret} {
		if _, err := two.Finish(ctx, wrong, answer); !errors.Is(err, sso.ErrWrongState) {
			t.Errorf("in another browser: %v", err)
		}
	}
	if _, err := two.Finish(ctx, secret, url.Values{"state": answer["state"], "code": otherAnswer["code"]}); err == nil {
		t.Error("the code of another attempt was taken")
	}
	must.Get(two.Finish(ctx, secret, answer))
	if _, err := one.Finish(ctx, secret, answer); err == nil {
		t.Error("an answer was taken twice")
	}
}

func TestAProviderComesBackAndChangesItsKey(t *testing.T) {
	t.Parallel()
	provider := ssotest.Start(t)
	server := newServer(provider.Settings())
	provider.SetDown(true)
	if _, _, err := server.Begin(t.Context()); err == nil {
		t.Fatal("a provider that is down began a sign-in")
	}
	provider.SetDown(false)
	must.Get(finish(t, server))
	provider.RotateKey()
	must.Get(finish(t, server))
	provider.Forge()
	if _, err := finish(t, server); !strings.Contains(fmt.Sprint(err), "signature") {
		t.Errorf("with a forged token: %v", err)
	}
}
