package web

import (
	"context"
	"errors"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// maxForm is the most bytes in a form. A route that takes a file reads its own
// multipart body, under its own limit.
const maxForm = 1 << 20

var (
	errNoPage     = errkind.Errorf(errkind.ErrNotFound, "there is no page at this address")
	errNotAllowed = errkind.Errorf(errkind.ErrForbidden, "your roles do not allow this (an administrator can give you another)")
)

// call is one request on its way through a handler.
type call struct {
	*form
	ctx      context.Context
	w        http.ResponseWriter
	r        *http.Request
	who      authz.Principal
	signedIn bool
	// tick, if a handler sets it, replaces [liveTick] for its page.
	tick time.Duration
}

// fromScript reports whether the app's own script sent the request.
func (c *call) fromScript() bool { return c.r.Header.Get("Keyward-Script") != "" }

func (a *app) serve(route route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := &call{form: &form{Locale: locale.Choose(r.Header.Get("Accept-Language")), now: time.Now().UTC()}, ctx: r.Context(), w: w, r: r}
		c.who, c.signedIn = authz.FromContext(c.ctx)
		w.Header().Add("Vary", "Accept-Language")
		if r.Method == http.MethodGet && r.Header.Get("Accept") == eventStream {
			a.stream(c, route)
			return
		}
		answer, err := a.run(c, route)
		if err == nil {
			err = answer.send(a, c)
		}
		if err != nil {
			a.fail(c, err)
		}
	})
}

func (a *app) run(c *call, route route) (reply, error) {
	if err := a.chooseLanguage(c); err != nil {
		return nil, err
	}
	switch {
	case !c.signedIn && !route.access.public:
		return nil, account.ErrNotSignedIn
	case !route.access.allows(c.who):
		return nil, errNotAllowed
	}
	zone, err := a.Admin.Location(c.ctx)
	if err != nil {
		return nil, err
	}
	values, err := readForm(c.w, c.r)
	if err != nil {
		return nil, err
	}
	c.who.Locale = c.Locale
	c.form = &form{Locale: c.Locale, values: values, now: time.Now().In(zone)}
	return route.handle(c)
}

func readForm(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "multipart/form-data" {
		r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	}
	err := r.ParseForm()
	if over, large := errors.AsType[*http.MaxBytesError](err); large && over.Limit < maxForm {
		return nil, invalid("the form is larger than the limit of %d KiB", over.Limit>>10)
	} else if large {
		return nil, invalid("the form is larger than the limit of 1 MiB")
	} else if err != nil {
		return nil, invalid("the form cannot be read: %v", err)
	}
	for name, values := range r.Form {
		for _, value := range values {
			if !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
				return nil, invalid("the field %q holds something that is not text", name)
			}
		}
	}
	return r.Form, nil
}

func invalid(format string, args ...any) error {
	return errkind.Errorf(errkind.ErrInvalid, format, args...)
}

// problem is a failure as the user is told of it.
type problem struct {
	status         int
	Title, Message string
	Posted         bool
}

func (c *call) problemOf(err error) problem {
	p := problem{Title: c.T("That did not work"), Message: sentence(c.Error(err))}
	switch {
	case errors.Is(err, account.ErrNotSignedIn):
		p.status, p.Message = http.StatusUnauthorized, c.T("You have been signed out. Sign in again in another tab, and then try this once more.")
	case signin.Status(err) != 0:
		p.status = signin.Status(err)
	case errors.Is(err, errkind.ErrInvalid):
		p.status = http.StatusBadRequest
	case errors.Is(err, errkind.ErrForbidden):
		p.status, p.Title = http.StatusForbidden, c.T("Not allowed")
	case errors.Is(err, errkind.ErrNotFound):
		p.status, p.Title = http.StatusNotFound, c.T("Not found")
	case errors.Is(err, errkind.ErrConflict), errors.Is(err, errkind.ErrRefused):
		p.status = http.StatusConflict
	case store.Unavailable(err):
		p.status, p.Message = http.StatusServiceUnavailable, sentence(signin.Outage(err).In(c.Locale))
	default:
		p.status, p.Message = http.StatusInternalServerError, c.T("The server has a problem, which its log describes. Try again shortly.")
	}
	return p
}

// fail tells the user what went wrong: in bare text for the script to put into
// the form, or else as a page.
func (a *app) fail(c *call, err error) {
	p := c.problemOf(err)
	p.Posted = c.r.Method == http.MethodPost
	if p.status >= http.StatusInternalServerError {
		a.logFailure(c, err)
	}
	switch {
	case c.fromScript():
		http.Error(c.w, p.Message, p.status)
	case errors.Is(err, account.ErrNotSignedIn) && !p.Posted:
		http.Redirect(c.w, c.r, link("/sign-in", "next", strings.TrimSuffix(c.r.URL.RequestURI(), "/")), http.StatusSeeOther)
	default:
		if err := (page{"error", p}).write(a, c, p.status); err != nil {
			a.logFailure(c, err)
			http.Error(c.w, p.Message, p.status)
		}
	}
}

func (a *app) logFailure(c *call, err error) {
	if c.ctx.Err() == nil {
		a.Log.ErrorContext(c.ctx, "a page failed", "route", c.r.Pattern, "error", err)
	}
}

// sentence gives an error's or a reason's text a capital and a full stop.
func sentence(text string) string {
	if text == "" || strings.ContainsAny(text[len(text)-1:], ".?!") {
		return capital(text)
	}
	return capital(text) + "."
}

func capital(text string) string { return message.Capital(text) }
