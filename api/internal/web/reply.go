package web

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// reply is a handler's answer. Its send fails only before it has written anything.
type reply interface{ send(*app, *call) error }

// page is a file of the folder templates, without ".html", and its data.
type page struct {
	template string
	data     any
}

// frame is what a page's template is given.
type frame struct {
	Data     any
	Who      authz.Principal
	SignedIn bool
	Path     string
	Query    url.Values
	Now      time.Time
	Menu     []section
	Flash    *tag
	// Sources says that Settings has a tab for them.
	Sources bool
	// Visitors says that People has a tab for them.
	Visitors bool
}

func (p page) send(a *app, c *call) error { return p.write(a, c, http.StatusOK) }

func (p page) write(a *app, c *call, status int) error {
	html, err := p.render(a, c, takeFlash(c))
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	c.w.WriteHeader(status)
	_, _ = c.w.Write(html) // fails only if the client has gone
	return nil
}

func (p page) render(a *app, c *call, flash *tag) ([]byte, error) {
	t, err := a.templates.lookup(p.template, c.now.Location(), c.Locale)
	if err != nil {
		return nil, err
	}
	var html bytes.Buffer
	err = t.ExecuteTemplate(&html, "layout", frame{
		Data: p.data, Who: c.who, SignedIn: c.signedIn, Path: c.r.URL.Path, Query: c.r.URL.Query(),
		Now: c.now, Menu: a.menu(c), Flash: flash, Sources: a.showsSources(c), Visitors: a.showsVisitors(c),
	})
	return html.Bytes(), err
}

// redirect ends a form that has worked. Without a path it leads back to the
// page that the form was on. The message is shown there once.
type redirect struct {
	path    string
	message locale.Phrase
	// warning marks a message as one, and instruction as telling what to do
	// next. Either stays until it is dismissed.
	warning, instruction bool
}

// done says what has happened, and stays on the page.
func done(format string, args ...any) redirect {
	return redirect{message: locale.T(format, args...)}
}

// doneWith is [done] for a number of things.
func doneWith(n int, one, many string, args ...any) redirect {
	return redirect{message: locale.N(n, one, many, args...)}
}

func (r redirect) to(path string) redirect {
	r.path = path
	return r
}

func (r redirect) send(_ *app, c *call) error {
	if !r.message.IsZero() {
		r.setFlash(c)
	}
	if c.fromScript() && c.r.Method == http.MethodPost {
		// The script would follow a real redirect unseen.
		c.w.Header().Set("Location", r.path)
		c.w.WriteHeader(http.StatusNoContent)
		return nil
	}
	back := "/"
	if from, err := url.Parse(c.r.Referer()); err == nil {
		back = localPath(from.RequestURI())
	}
	http.Redirect(c.w, c.r, cmp.Or(r.path, back), http.StatusSeeOther)
	return nil
}

// localPath returns path if it stays on this server, and otherwise the start page.
func localPath(path string) string {
	// Browsers read a backslash as a slash, and url.Parse refuses the control characters that they skip.
	if _, err := url.Parse(path); err != nil || !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.Contains(path, `\`) {
		return "/"
	}
	return path
}

const (
	flashCookie = "keyward-message"
	// maxFlash keeps the cookie within the 4 KB that browsers store.
	maxFlash = 2000
)

func (r redirect) setFlash(c *call) {
	message := r.message.In(c.Locale)
	if len(message) > maxFlash {
		message = strings.ToValidUTF8(message[:maxFlash], "") + "…"
	}
	value := base64.RawURLEncoding.EncodeToString([]byte(message))
	if r.warning {
		value += ".warning"
	} else if r.instruction {
		value += ".instruction"
	}
	http.SetCookie(c.w, &http.Cookie{Name: flashCookie, Value: value, Path: "/", MaxAge: 60, HttpOnly: true, SameSite: http.SameSiteStrictMode})
}

func takeFlash(c *call) *tag {
	cookie, err := c.r.Cookie(flashCookie)
	if err != nil {
		return nil
	}
	http.SetCookie(c.w, &http.Cookie{Name: flashCookie, Path: "/", MaxAge: -1})
	value, kind, _ := strings.Cut(cookie.Value, ".")
	message, err := base64.RawURLEncoding.DecodeString(value)
	switch {
	case err != nil:
		return nil
	case kind == "warning":
		return &tag{toneWarn, "alert", locale.Verbatim(string(message))}
	case kind == "instruction":
		return &tag{toneInfo, "info", locale.Verbatim(string(message))}
	default:
		return &tag{toneGood, "check", locale.Verbatim(string(message))}
	}
}

// download is a file to save, written as it is made.
type download struct {
	name, contentType string
	write             func(io.Writer) error
}

func (d download) send(a *app, c *call) error {
	out := &attachment{download: d, w: c.w}
	err := d.write(out)
	if err != nil && out.begun {
		// Only a broken connection tells the browser that the file is incomplete.
		a.logFailure(c, err)
		panic(http.ErrAbortHandler)
	}
	return err
}

// attachment holds the headers back until there is something to send, so that
// an early failure is still shown as a page.
type attachment struct {
	download
	w     http.ResponseWriter
	begun bool
}

func (a *attachment) Write(p []byte) (int, error) {
	if !a.begun {
		a.begun = true
		a.w.Header().Set("Content-Type", a.contentType)
		a.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": a.name}))
	}
	return a.w.Write(p)
}
