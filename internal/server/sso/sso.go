// Package sso is Keyward's end of OpenID Connect: the code flow with PKCE, and the
// check that an ID token comes from the site's own organisation. Whom the claims
// sign in is for package account.
//
// An attempt has no state but a secret that the browser keeps, so any server can
// finish what another began. The provider is first asked when someone signs in, so
// one that is down stops nothing else.
package sso

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/keyward-project/keyward/internal/clienttls"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/account"
)

// CallbackPath is where the provider sends the browser back.
const CallbackPath = "/sign-in/provider/callback"

// requestTime bounds each request to the provider.
const requestTime = 10 * time.Second

// ErrWrongState is for an answer to an attempt that this browser did not begin.
var ErrWrongState = errors.New("the answer belongs to no attempt of this browser")

// Provider is safe for concurrent use. Its errors are for operators, and not for
// whoever tries to sign in.
type Provider struct {
	config      *config.Config
	redirectURL string
	discovered  atomic.Pointer[endpoints]
}

// endpoints is a provider that has answered.
type endpoints struct {
	client   *http.Client
	oauth    oauth2.Endpoint
	verifier *oidc.IDTokenVerifier
}

// New returns the provider of a configuration, for the server at baseURL, or nil if it has none.
func New(c *config.Config, baseURL string) *Provider {
	if c.SingleSignOn == nil {
		return nil
	}
	return &Provider{config: c, redirectURL: baseURL + CallbackPath}
}

// RedirectURL is the address to register with the provider.
func (p *Provider) RedirectURL() string { return p.redirectURL }

// Begin returns a new attempt's secret, and the provider's page to which the browser goes.
func (p *Provider) Begin(ctx context.Context) (secret, page string, err error) {
	client, _, err := p.connect(ctx)
	if err != nil {
		return "", "", err
	}
	secret = rand.Text()
	options := []oauth2.AuthCodeOption{oidc.Nonce(derive(secret, "nonce")), oauth2.S256ChallengeOption(derive(secret, "verifier"))}
	if domain := p.config.SingleSignOn.Domain; domain != "" {
		options = append(options, oauth2.SetAuthURLParam("hd", domain)) // only a hint: the claim decides
	}
	return secret, client.AuthCodeURL(derive(secret, "state"), options...), nil
}

// Finish turns the query with which the browser came back into proven claims.
func (p *Provider) Finish(ctx context.Context, secret string, query url.Values) (account.Claims, error) {
	if secret == "" || !equal(query.Get("state"), derive(secret, "state")) {
		return account.Claims{}, ErrWrongState
	}
	if query.Has("error") {
		return account.Claims{}, fmt.Errorf("the provider refused: %.100q, %.300q", query.Get("error"), query.Get("error_description"))
	}
	client, provider, err := p.connect(ctx)
	if err != nil {
		return account.Claims{}, err
	}
	ctx = oidc.ClientContext(ctx, provider.client)
	answer, err := client.Exchange(ctx, query.Get("code"), oauth2.VerifierOption(derive(secret, "verifier")))
	if err != nil {
		return account.Claims{}, fmt.Errorf("redeem the code: %w", err)
	}
	raw, _ := answer.Extra("id_token").(string) // a missing one fails as malformed
	token, err := provider.verifier.Verify(ctx, raw)
	if err != nil {
		return account.Claims{}, fmt.Errorf("verify the ID token: %w", err)
	}
	if !equal(token.Nonce, derive(secret, "nonce")) {
		return account.Claims{}, errors.New("the ID token has the nonce of another attempt")
	}
	return readClaims(token, p.config.SingleSignOn)
}

// connect reads the client's secret each time, so that a new one needs no restart.
func (p *Provider) connect(ctx context.Context) (*oauth2.Config, *endpoints, error) {
	s := p.config.SingleSignOn
	secret, err := p.config.Reveal("single_sign_on.client_secret", s.ClientSecret)
	if err != nil {
		return nil, nil, err
	}
	provider := p.discovered.Load()
	if provider == nil {
		if provider, err = discover(ctx, s); err != nil {
			return nil, nil, fmt.Errorf("single_sign_on.issuer %s: %w", s.Issuer, err)
		}
		p.discovered.Store(provider)
	}
	return &oauth2.Config{
		ClientID: s.ClientID, ClientSecret: secret, Endpoint: provider.oauth, RedirectURL: p.redirectURL,
		Scopes: slices.Concat([]string{oidc.ScopeOpenID, "profile", "email"}, s.Scopes),
	}, provider, nil
}

func discover(ctx context.Context, s *config.SingleSignOn) (*endpoints, error) {
	secure, err := clienttls.Files{CA: s.CAFile}.Config("")
	if err != nil {
		return nil, err
	}
	client := &http.Client{
		Timeout:   requestTime,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure, DisableKeepAlives: true},
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, client), s.Issuer)
	if err != nil {
		return nil, err
	}
	return &endpoints{client, provider.Endpoint(), provider.Verifier(&oidc.Config{ClientID: s.ClientID})}, nil
}

// derive makes an attempt's values from its secret, so that none of them reveals another.
func derive(secret, purpose string) string {
	sum := sha256.Sum256([]byte(purpose + "\x00" + secret))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

func equal(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
