// Package ssotest runs an OpenID Connect provider on loopback, for tests. It checks
// what a real one would: the client, the redirect URI, PKCE, and that a code is used once.
package ssotest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const clientID, clientSecret = "keyward", "client-secret"

// Claims are those of an ID token, as JSON.
type Claims map[string]any

// Provider signs in whoever comes, without asking them anything.
type Provider struct {
	url string

	mu     sync.Mutex // guards the rest
	key    jose.JSONWebKey
	forged bool
	down   bool
	claims Claims
	codes  map[string]url.Values
}

// Start runs a provider until the test ends.
func Start(t testing.TB) *Provider {
	p := &Provider{codes: map[string]url.Values{}, key: newKey(rand.Text())}
	server := httptest.NewServer(http.HandlerFunc(p.serve))
	t.Cleanup(server.Close)
	p.url = server.URL
	return p
}

func newKey(id string) jose.JSONWebKey {
	return jose.JSONWebKey{Key: must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), KeyID: id, Algorithm: oidc.ES256}
}

// Settings returns a configuration for the provider, which gives no roles.
func (p *Provider) Settings() *config.SingleSignOn {
	return &config.SingleSignOn{Label: "School account", Issuer: p.url, ClientID: clientID, ClientSecret: clientSecret}
}

// Vouch sets the claims of later tokens. They may replace the standard ones.
func (p *Provider) Vouch(claims Claims) { p.locked(func() { p.claims = claims }) }

// SetDown says whether every request fails.
func (p *Provider) SetDown(down bool) { p.locked(func() { p.down = down }) }

// Forge has later tokens signed with a key that is not published.
func (p *Provider) Forge() { p.locked(func() { p.forged = true }) }

// RotateKey replaces the signing key.
func (p *Provider) RotateKey() { p.locked(func() { p.key = newKey(rand.Text()) }) }

func (p *Provider) locked(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *Provider) serve(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	reply := func(body any) { _, _ = w.Write(must.Get(json.Marshal(body))) }
	switch path := r.URL.Path; {
	case p.down:
		w.WriteHeader(http.StatusServiceUnavailable)
	case path == "/.well-known/openid-configuration":
		reply(Claims{
			"issuer": p.url, "authorization_endpoint": p.url + "/authorize", "token_endpoint": p.url + "/token",
			"jwks_uri": p.url + "/keys", "id_token_signing_alg_values_supported": []string{oidc.ES256},
		})
	case path == "/keys":
		reply(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{p.key.Public()}})
	case path == "/authorize":
		code, asked := rand.Text(), r.URL.Query()
		p.codes[code] = asked
		http.Redirect(w, r, asked.Get("redirect_uri")+"?"+url.Values{"code": {code}, "state": {asked.Get("state")}}.Encode(), http.StatusFound)
	default:
		asked := p.codes[r.FormValue("code")]
		delete(p.codes, r.FormValue("code"))
		id, secret, _ := r.BasicAuth()
		if id != clientID || secret != clientSecret || r.FormValue("redirect_uri") != asked.Get("redirect_uri") ||
			oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != asked.Get("code_challenge") {
			w.WriteHeader(http.StatusBadRequest)
			reply(Claims{"error": "invalid_grant"})
			return
		}
		reply(Claims{"access_token": "unused", "token_type": "Bearer", "id_token": p.idToken(asked.Get("nonce"))})
	}
}

func (p *Provider) idToken(nonce string) string {
	claims, key := Claims{"iss": p.url, "aud": clientID, "sub": "subject", "nonce": nonce, "exp": time.Now().Add(time.Hour).Unix()}, p.key
	maps.Copy(claims, p.claims)
	if p.forged {
		key = newKey(key.KeyID)
	}
	signer := must.Get(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil))
	return must.Get(must.Get(signer.Sign(must.Get(json.Marshal(claims)))).CompactSerialize())
}
