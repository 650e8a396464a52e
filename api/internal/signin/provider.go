package signin

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/sso"
)

const (
	// attemptSeconds is how long someone may take at the provider.
	attemptSeconds = 15 * 60
	// maxNext keeps an attempt's cookie within the 4 KB that browsers store.
	maxNext = 1000
)

// BeginProvider returns the provider's page for signing in. next comes back from
// [Guard.FinishProvider], unchecked.
func (g *Guard) BeginProvider(ctx context.Context, next string) (page string, err error) {
	v, err := g.providerRequest(ctx)
	if err != nil {
		return "", err
	}
	secret, page, err := g.provider.Begin(ctx)
	if err != nil {
		g.log.WarnContext(ctx, "cannot begin a single sign-on", "error", err)
		return "", message.NewError(errkind.ErrConflict, reason.New("provider_unreachable"))
	}
	if len(next) > maxNext {
		next = ""
	}
	v.setAttempt(secret+"."+url.QueryEscape(next), attemptSeconds)
	return page, nil
}

// FinishProvider takes the request with which the provider sends a browser back. It
// is [account.Accounts.SignInWithProvider], and sets the cookie.
func (g *Guard) FinishProvider(r *http.Request) (next string, err error) {
	ctx := r.Context()
	v, err := g.providerRequest(ctx)
	if err != nil {
		return "", err
	}
	var secret string
	if cookie, err := r.Cookie(v.attemptCookieName()); err == nil {
		secret, next, _ = strings.Cut(cookie.Value, ".")
		next, _ = url.QueryUnescape(next) // a damaged one leads to the start page
	}
	claims, err := g.provider.Finish(ctx, secret, r.URL.Query())
	if errors.Is(err, sso.ErrWrongState) {
		return "", message.NewError(errkind.ErrForbidden, reason.New("provider_attempt_unknown", reason.Text("url", g.accounts.Options().URL)))
	}
	v.setAttempt("", -1)
	if err != nil {
		g.log.WarnContext(ctx, "a single sign-on failed", "address", v.client.Address, "error", err)
		return "", message.NewError(errkind.ErrForbidden, reason.New("provider_failed"))
	}
	if claims.Overage {
		g.log.WarnContext(ctx, "the provider left out an account's groups, since they are too many (map app roles instead)", "id", claims.ID)
	}
	_, err = g.start(ctx, func(from account.Client) (account.SignIn, error) {
		return g.accounts.SignInWithProvider(ctx, from, claims)
	})
	if errors.Is(err, errkind.ErrForbidden) {
		g.log.WarnContext(ctx, "a single sign-on was refused", "id", claims.ID, "verified_address", claims.Email != "", "error", err)
	}
	return next, err
}

func (g *Guard) providerRequest(ctx context.Context) (*requestInfo, error) {
	if g.provider == nil {
		return nil, message.NewError(errkind.ErrNotFound, reason.New("provider_not_configured"))
	}
	return requestInfoOf(ctx)
}

func (v *requestInfo) attemptCookieName() string { return v.cookieName() + "-attempt" }

// setAttempt sets a cookie that is Lax, because it must come back with the provider's redirect.
func (v *requestInfo) setAttempt(value string, seconds int) {
	http.SetCookie(v.response, &http.Cookie{
		Name: v.attemptCookieName(), Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, Secure: v.secure, SameSite: http.SameSiteLaxMode,
	})
}
