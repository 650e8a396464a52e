// Package signin finds out who is behind an HTTP request. [Guard.Wrap] turns a
// cookie or a bearer token into the request's [authz.Principal], and keeps
// other sites from using a browser's cookie. It refuses nobody for not being
// signed in: each route does that, by asking [authz.FromContext].
//
// The other methods of [Guard] take the context of a request that has passed
// Wrap, and set their cookies on its response, so they must come before the
// handler writes anything.
package signin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/keyward-project/keyward/api/internal/scimapi/scimerror"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/sso"
)

// Options say how browsers reach the server.
type Options struct {
	// URL is the server's address for browsers. It may be empty.
	URL string
	// BehindProxy says that every request comes through a proxy, which adds
	// the client's address to X-Forwarded-For.
	BehindProxy bool
	// Provider is nil for a site without single sign-on.
	Provider *sso.Provider
	// Log hears of refused sign-ins and of the database's failures. It may be nil.
	Log *slog.Logger
}

// Guard is safe for concurrent use.
type Guard struct {
	accounts    *account.Accounts
	url         *url.URL
	behindProxy bool
	origins     *http.CrossOriginProtection
	log         *slog.Logger
	provider    *sso.Provider
	// mailing bounds the work of [Guard.ForgotPassword].
	mailing errgroup.Group
}

// New returns a guard for one server.
func New(accounts *account.Accounts, options Options) (*Guard, error) {
	g := &Guard{accounts: accounts, behindProxy: options.BehindProxy, origins: http.NewCrossOriginProtection(), log: options.Log, provider: options.Provider}
	g.mailing.SetLimit(maxMailing)
	if g.log == nil {
		g.log = slog.New(slog.DiscardHandler)
	}
	var err error
	if g.url, err = url.Parse(options.URL); err == nil && options.URL != "" {
		// A proxy may change the Host header, with which Origin is otherwise compared.
		err = g.origins.AddTrustedOrigin(g.url.Scheme + "://" + strings.ToLower(g.url.Host))
	}
	if err != nil {
		return nil, fmt.Errorf("server.url: %w", err)
	}
	return g, nil
}

// requestInfo is what the guard knows of one request.
type requestInfo struct {
	client account.Client
	// token counts if hasToken, even when it is empty or wrong: the request was
	// then not checked for its origin, so its cookie must not stand in.
	token    string
	hasToken bool
	secure   bool
	response http.ResponseWriter
}

type requestInfoKey struct{}

var errUnguarded = errors.New("the request has not passed signin.Guard.Wrap")

func requestInfoOf(ctx context.Context) (*requestInfo, error) {
	v, ok := ctx.Value(requestInfoKey{}).(*requestInfo)
	if !ok {
		return nil, errUnguarded
	}
	return v, nil
}

// Wrap returns a handler that passes requests on with their principal, if they have one.
func (g *Guard) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := g.newRequestInfo(w, r)
		if !g.knowsHost(r) {
			refuse(w, r, http.StatusMisdirectedRequest, "this server does not go by that host name (use localhost, or set server.url)")
			return
		}
		if !v.hasToken && g.origins.Check(r) != nil {
			refuse(w, r, http.StatusForbidden, "the request was sent by a page of another site (use this server's own pages, or a token)")
			return
		}
		ctx := context.WithValue(r.Context(), requestInfoKey{}, v)
		switch p, err := g.principal(ctx, v, g.accounts.Resume); {
		case err == nil:
			ctx = authz.NewContext(ctx, p)
		case !errors.Is(err, account.ErrNotSignedIn):
			if ctx.Err() == nil {
				g.log.ErrorContext(ctx, "cannot check a sign-in", "error", err)
			}
			refuse(w, r, http.StatusServiceUnavailable, "the database does not answer (try again shortly)")
			return
		}
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

func (g *Guard) newRequestInfo(w http.ResponseWriter, r *http.Request) *requestInfo {
	v := &requestInfo{response: w, secure: r.TLS != nil || g.behindProxy && g.url.Scheme != "http"}
	v.client.Address = g.Address(r)
	// Any other scheme is meant for a proxy, and a browser repeats it unasked.
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		v.token, v.hasToken = strings.TrimSpace(token), true
	} else if cookie, err := r.Cookie(v.cookieName()); err == nil {
		v.client.Secret = cookie.Value
	}
	return v
}

func (g *Guard) principal(ctx context.Context, v *requestInfo, ofSignIn func(context.Context, string) (authz.Principal, error)) (authz.Principal, error) {
	switch {
	case v.hasToken:
		return g.accounts.Bearer(ctx, v.token)
	case v.client.Secret != "":
		return ofSignIn(ctx, v.client.Secret)
	}
	return authz.Principal{}, account.ErrNotSignedIn
}

// Recheck returns the request's principal as it stands now, or
// [account.ErrNotSignedIn]. A stream calls it before it sends more. It does not
// put off the sign-in's timeout.
func (g *Guard) Recheck(ctx context.Context) (authz.Principal, error) {
	v, err := requestInfoOf(ctx)
	if err != nil {
		return authz.Principal{}, err
	}
	return g.principal(ctx, v, g.accounts.Peek)
}

func refuse(w http.ResponseWriter, r *http.Request, status int, message string) {
	if scimerror.Expected(r) {
		scimerror.Write(w, status, "", message)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"error": message}) // fails only if the client has gone
}
