package signin_test

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

const password = "correct horse"

// server has the login "rita", and the fewest routes that use a guard.
type server struct {
	t        *testing.T
	store    *store.Store
	accounts *account.Accounts
	handler  http.Handler
	base     string
}

func eachServer(t *testing.T, test func(t *testing.T, s server)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s, now := server{t: t, store: storetest.Open(t, database)}, time.Now()
		var err error
		if s.accounts, err = account.Open(t.Context(), s.store, account.Options{Now: func() time.Time { return now }}); err != nil {
			t.Fatal(err)
		}
		storetest.Put(t, s.store, decision.Policy{People: []decision.Person{{ID: 1, Name: "Rita"}}})
		if _, err := s.accounts.AddRoot(t.Context(), 1, account.Root{Username: "rita", Password: password}); err != nil {
			t.Fatal(err)
		}
		test(t, s.with("http://localhost:8470", signin.Options{}))
	})
}

// with returns the server as it is reached at another address, with other options.
func (s server) with(base string, options signin.Options) server {
	guard, err := signin.New(s.accounts, options)
	if err != nil {
		s.t.Fatal(err)
	}
	s.base, s.handler = base, guard.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx := r.Context()
		p, signedIn := authz.FromContext(ctx)
		var err error
		switch {
		case r.URL.Path == "/login":
			p, err = guard.SignIn(ctx, "rita", r.Header.Get("Password"))
		case r.URL.Path == "/logout":
			err = guard.SignOut(ctx)
		case !signedIn:
			err = account.ErrNotSignedIn
		case r.URL.Path == "/stream":
			err = s.accounts.EndSignIns(ctx, p, p.Person)
			if err == nil {
				p, err = guard.Recheck(ctx)
			}
		}
		if err != nil {
			http.Error(w, err.Error(), cmp.Or(signin.Status(err), http.StatusInternalServerError))
			return
		}
		fmt.Fprint(w, p.By())
	}))
	return s
}

// expect sends a request as if to a listener on loopback. Headers are "Name: value".
func (s server) expect(status int, route string, headers ...string) *httptest.ResponseRecorder {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	ctx := context.WithValue(s.t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv6loopback})
	r, w := httptest.NewRequestWithContext(ctx, method, s.base+path, nil), httptest.NewRecorder()
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Add(name, value)
	}
	if s.handler.ServeHTTP(w, r); w.Code != status {
		s.t.Errorf("%s with %q: %d %s, want %d", route, headers, w.Code, w.Body, status)
	}
	return w
}

// signIn returns the cookie, and the header that sends it back.
func (s server) signIn() (*http.Cookie, string) {
	s.t.Helper()
	cookie, err := http.ParseSetCookie(s.expect(http.StatusOK, "POST /login", "Password: "+password).Header().Get("Set-Cookie"))
	if err != nil {
		s.t.Fatal(err)
	}
	return cookie, "Cookie: " + cookie.Name + "=" + cookie.Value
}

func TestACookieLastsFromSignInToSignOut(t *testing.T) {
	eachServer(t, func(t *testing.T, s server) {
		s.expect(http.StatusUnauthorized, "GET /data")
		s.expect(http.StatusUnauthorized, "GET /data", "Cookie: keyward=invented")
		cookie, header := s.signIn()
		if !cookie.HttpOnly || cookie.Secure || cookie.SameSite != http.SameSiteLaxMode {
			t.Errorf("the cookie is %s", cookie)
		}
		if who := s.expect(http.StatusOK, "GET /data", header).Body.String(); who != "person:1" {
			t.Errorf("signed in as %q", who)
		}
		if cleared := s.expect(http.StatusOK, "POST /logout", header).Header().Get("Set-Cookie"); !strings.Contains(cleared, "Max-Age=0") {
			t.Errorf("signing out sets %q", cleared)
		}
		s.expect(http.StatusUnauthorized, "GET /data", header)

		_, header = s.signIn()
		s.expect(http.StatusUnauthorized, "GET /stream", header)

		proxied := s.with("http://10.0.0.2:8470", signin.Options{URL: "https://keys.example.org", BehindProxy: true})
		for _, secure := range []server{s.with("https://keys.example.org", signin.Options{}), proxied} {
			cookie, header := secure.signIn()
			if !cookie.Secure || cookie.Name != "__Host-keyward" {
				t.Errorf("over HTTPS the cookie is %s", cookie)
			}
			secure.expect(http.StatusOK, "POST /data", header, "Origin: https://keys.example.org")
		}

		_, header = s.signIn()
		s.store.Close()
		s.expect(http.StatusServiceUnavailable, "GET /data", header)
	})
}

func TestAnotherSiteCannotUseTheCookie(t *testing.T) {
	eachServer(t, func(t *testing.T, s server) {
		_, cookie := s.signIn()
		secret, err := s.accounts.CreateToken(t.Context(), s.accounts.Console(), "script", []string{authz.Admin})
		if err != nil {
			t.Fatal(err)
		}
		for _, foreign := range []string{
			"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: https://other.example", "Origin: http://localhost:9000", "Origin: null",
		} {
			for _, route := range []string{"POST /data", "PUT /data", "PATCH /data", "DELETE /data", "POST /login", "POST /logout"} {
				s.expect(http.StatusForbidden, route, cookie, foreign)
			}
			s.expect(http.StatusForbidden, "POST /data", cookie, foreign, "Authorization: Basic cHJveHk6cHJveHk=")
			s.expect(http.StatusUnauthorized, "POST /data", cookie, foreign, "Authorization: Bearer wrong")
			s.expect(http.StatusUnauthorized, "POST /data", cookie, foreign, "Authorization: Bearer")
			if who := s.expect(http.StatusOK, "POST /data", cookie, foreign, "Authorization: bearer "+secret).Body.String(); who != "token:script" {
				t.Errorf("the token acts as %q", who)
			}
		}
		s.expect(http.StatusOK, "POST /data", cookie, "Sec-Fetch-Site: same-origin")
		s.expect(http.StatusOK, "POST /data", cookie, "Origin: http://localhost:8470")
		s.expect(http.StatusOK, "POST /data", cookie) // not a browser

		s.with("http://rebound.example:8470", signin.Options{}).expect(http.StatusMisdirectedRequest, "POST /login", "Sec-Fetch-Site: same-origin")
		s.with("http://keys.example:8470", signin.Options{URL: "http://keys.example:8470"}).expect(http.StatusOK, "GET /data", cookie)
	})
}

func TestGuessingIsAnsweredWithRetryAfter(t *testing.T) {
	eachServer(t, func(t *testing.T, s server) {
		s = s.with(s.base, signin.Options{URL: "https://keys.example.org", BehindProxy: true})
		for n := range 5 {
			s.expect(http.StatusUnauthorized, "POST /login", "Password: wrong", fmt.Sprintf("X-Forwarded-For: 192.0.2.%d, 203.0.113.7", n))
		}
		barred := s.expect(http.StatusTooManyRequests, "POST /login", "Password: "+password, "X-Forwarded-For: 203.0.113.7")
		if wait := barred.Header().Get("Retry-After"); wait != "1" {
			t.Errorf("Retry-After is %q", wait)
		}
		s.expect(http.StatusOK, "POST /login", "Password: "+password, "X-Forwarded-For: 203.0.113.8")
	})
}

func TestForgedAddressesDoNotLiftTheLimitOnAnAccount(t *testing.T) {
	eachServer(t, func(_ *testing.T, s server) {
		s = s.with(s.base, signin.Options{URL: "https://keys.example.org", BehindProxy: true})
		const owners = "X-Forwarded-For: 203.0.113.7"
		s.expect(http.StatusOK, "POST /login", "Password: "+password, owners)
		for n := range 10 {
			s.expect(http.StatusUnauthorized, "POST /login", "Password: wrong", fmt.Sprintf("X-Forwarded-For: 192.0.2.%d", n))
		}
		for _, forged := range []string{"192.0.2.99", "2001:db8::1", "unknown", ""} {
			s.expect(http.StatusTooManyRequests, "POST /login", "Password: "+password, "X-Forwarded-For: "+forged)
		}
		// The owner's address is spared that limit, but has a stricter one, however it is spelt.
		for range 5 {
			s.expect(http.StatusUnauthorized, "POST /login", "Password: wrong", owners)
		}
		for _, spelling := range []string{owners, owners + ":443", "X-Forwarded-For: ::ffff:203.0.113.7"} {
			s.expect(http.StatusTooManyRequests, "POST /login", "Password: "+password, spelling)
		}
	})
}
