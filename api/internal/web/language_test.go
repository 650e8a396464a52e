package web_test

import (
	"net/http"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// asksFor is a transport that sends an Accept-Language header.
type asksFor struct {
	*http.Transport
	language string
}

func (a asksFor) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Accept-Language", a.language)
	return a.Transport.RoundTrip(r)
}

// in makes a client ask for a language.
func (c *client) in(l *locale.Locale) *client {
	c.http.Transport = asksFor{&http.Transport{}, l.Code()}
	return c
}

// browseIn is [school.browseAs] with a browser that is set to a language.
func (s *school) browseIn(l *locale.Locale, u user) *tab {
	s.t.Helper()
	b := s.newTab()
	must.Get(chromedp.Call(b.ctx, emulation.SetUserAgentOverride, emulation.SetUserAgentOverrideParams{UserAgent: "Chromium", AcceptLanguage: l.Code()}))
	b.do(chromedp.Navigate(s.link(u)))
	return b
}

func TestTakingAndReturningAKeyInGerman(t *testing.T) {
	t.Parallel()
	takeAndReturnAKey(t, locale.Choose("de"), spelledOut{"Bei Ihnen", "3 von 3 Schlüsseln da", "Main entrance ist kurz entriegelt.", "die Tür ist abgeriegelt"})
}
