package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func TestFirstSignInInABrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	link, err := s.accounts.SetupLink(t.Context(), s.url)
	s.must(err)
	b := s.newTab()
	b.open("/")
	b.sees("no administrator yet")
	b.look("sign-in")

	b.do(chromedp.Navigate(link))
	b.fill("Your name", "Nora New")
	b.fill("User name", "nora")
	b.fill("New password", password)
	b.fill("New password, again", "something else")
	b.press("Make the account")
	b.sees("The two new passwords differ")
	b.holds("Your name", "Nora New")
	b.holds("New password", password)
	b.look("setup")
	b.fill("New password, again", password)
	b.press("Make the account")
	b.sees("Your account is ready", "Overview")

	b.press("Sign out")
	b.sees("You are signed out")
	b.open("/password")
	b.until("the focus to be in the first field", `document.activeElement.name == "username"`)
	b.keys("nora" + kb.Tab + password + kb.Enter)
	b.sees("Change your password")
	b.look("password")

	s.stranger().get(strings.TrimPrefix(link, s.url)).fails(http.StatusForbidden)
}

func TestSigningInLeadsOnlyToThisServer(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(ada)
	for next, want := range map[string]string{
		"/password?a=b":      "/password?a=b",
		"//127.0.0.1:1/":     "/my-keys",
		`/\127.0.0.1:1/`:     "/my-keys",
		"/\t/127.0.0.1:1/":   "/my-keys",
		"http://127.0.0.1:1": "/my-keys",
	} {
		if got := c.get("/sign-in?next=" + url.QueryEscape(next)).path; got != want {
			t.Errorf("next=%q leads to %q, want %q", next, got, want)
		}
	}
}

func TestChangingAPassword(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(ada)
	const next = " spaces count "
	c.post("/password", "current", "a wrong guess", "password", next, "again", next).fails(http.StatusForbidden)
	c.post("/password", "current", password, "password", "short", "again", "short").fails(http.StatusBadRequest, "8")
	c.post("/password", "current", password, "password", next, "again", next).shows("Your password is changed.")
	c.get("/password").hides("Your password is changed.")

	other := s.stranger()
	other.post("/sign-in", "username", ada.name, "password", password).fails(http.StatusUnauthorized, "Wrong user name or password.")
	other.post("/sign-in", "username", ada.name, "password", next).shows("My keys")
}
