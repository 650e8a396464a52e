package signin

import (
	"context"
	"errors"
	"net/http"
	"strconv"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// SignIn is [account.Accounts.SignIn], and sets the cookie.
func (g *Guard) SignIn(ctx context.Context, username, password string) (authz.Principal, error) {
	return g.start(ctx, func(from account.Client) (account.SignIn, error) {
		in, err := g.accounts.SignIn(ctx, from, username, password)
		if errors.Is(err, account.ErrWrongPassword) {
			// People type passwords into the field for the name, so that is not logged.
			g.log.WarnContext(ctx, "wrong user name or password", "address", from.Address)
		}
		return in, err
	})
}

// SetUp is [account.Accounts.SetUp], and sets the cookie.
func (g *Guard) SetUp(ctx context.Context, code string, root account.Root) (authz.Principal, error) {
	return g.start(ctx, func(from account.Client) (account.SignIn, error) { return g.accounts.SetUp(ctx, from, code, root) })
}

// Visit is [account.Accounts.Visit], and sets the cookie.
func (g *Guard) Visit(ctx context.Context, code string) (authz.Principal, error) {
	return g.start(ctx, func(from account.Client) (account.SignIn, error) { return g.accounts.Visit(ctx, from, code) })
}

func (g *Guard) start(ctx context.Context, prove func(account.Client) (account.SignIn, error)) (authz.Principal, error) {
	v, err := requestInfoOf(ctx)
	if err != nil {
		return authz.Principal{}, err
	}
	in, err := prove(v.client)
	if err == nil || errors.Is(err, account.ErrSecondFactor) {
		v.setCookie(in.Secret)
	}
	if err != nil {
		return authz.Principal{}, v.setRetryAfter(err)
	}
	return in.Principal, nil
}

// SignOut ends the request's sign-in, if it has one, and clears the cookie.
func (g *Guard) SignOut(ctx context.Context) error {
	v, err := requestInfoOf(ctx)
	if err != nil {
		return err
	}
	if _, signedIn := authz.FromContext(ctx); signedIn && !v.hasToken {
		if err := g.accounts.SignOut(ctx, v.client.Secret); err != nil {
			return err
		}
	}
	v.setCookie("")
	return nil
}

// ChangePassword is [account.Accounts.ChangePassword] for whoever sent the request.
func (g *Guard) ChangePassword(ctx context.Context, current, next string) error {
	return asSender(ctx, func(p authz.Principal, from account.Client) error {
		return g.accounts.ChangePassword(ctx, p, from, current, next)
	})
}

// asSender runs something that checks the password of whoever sent the request.
func asSender(ctx context.Context, run func(authz.Principal, account.Client) error) error {
	v, err := requestInfoOf(ctx)
	if err != nil {
		return err
	}
	p, signedIn := authz.FromContext(ctx)
	if !signedIn {
		return account.ErrNotSignedIn
	}
	return v.setRetryAfter(run(p, v.client))
}

// Status returns 401 or 429 for an error that is about signing in, whose text
// is fit to show. For any other, such as the kinds of package authz, it returns 0.
func Status(err error) int {
	if _, wait := errors.AsType[*account.WaitError](err); wait {
		return http.StatusTooManyRequests
	}
	if errors.Is(err, account.ErrWrongPassword) || errors.Is(err, account.ErrNotSignedIn) || errors.Is(err, account.ErrSecondFactor) {
		return http.StatusUnauthorized
	}
	return 0
}

// setRetryAfter returns err, after setting Retry-After if it says to wait.
func (v *requestInfo) setRetryAfter(err error) error {
	if wait, ok := errors.AsType[*account.WaitError](err); ok {
		v.response.Header().Set("Retry-After", strconv.Itoa(wait.Seconds()))
	}
	return err
}

// cookieName has, where it can, the prefix with which browsers stop a
// neighbouring host from planting a cookie of its own.
func (v *requestInfo) cookieName() string {
	if v.secure {
		return "__Host-keyward"
	}
	return "keyward"
}

// setCookie gives the cookie no lifetime, since the server keeps the time. An
// empty secret clears it.
func (v *requestInfo) setCookie(secret string) {
	cookie := &http.Cookie{Name: v.cookieName(), Value: secret, Path: "/", HttpOnly: true, Secure: v.secure, SameSite: http.SameSiteLaxMode}
	if secret == "" {
		cookie.MaxAge = -1
	}
	v.response.Header().Set("Cache-Control", "no-store")
	http.SetCookie(v.response, cookie)
}
