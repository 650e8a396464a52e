package web_test

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/api/internal/web"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

var digits = regexp.MustCompile(`\d+`)

// pageCollector is a transport that keeps the longest page of each route, and one that tells of an error.
type pageCollector struct {
	http.RoundTripper
	pages map[string]string
}

func (c pageCollector) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := c.RoundTripper.RoundTrip(r)
	if err != nil || response.StatusCode/100 == 3 || !strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		return response, err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	response.Body = io.NopCloser(bytes.NewReader(page))
	name := r.Method + " " + digits.ReplaceAllString(r.URL.Path, "N")
	if response.StatusCode != http.StatusOK {
		name = "an error"
	}
	if len(page) > len(c.pages[name]) {
		c.pages[name] = string(page)
	}
	return response, err
}

func TestAxeFindsNothingSeriousOnAnyPage(t *testing.T) {
	t.Parallel()
	s, pages := newWiredSchool(t), map[string]string{}
	collecting := func(c *client) *client {
		c.http.Transport = pageCollector{c.http.Transport, pages}
		return c
	}
	p, office := &proofreader{s, map[string]string{}, map[string]bool{}}, collecting(s.as(root))
	start := p.useEverything(office)
	for _, route := range web.Routes() {
		if pattern, ok := strings.CutPrefix(strings.TrimSuffix(route.Pattern, "{$}"), "GET "); ok {
			start = append(start, wildcard.ReplaceAllString(pattern, "1")+"?key=K-900")
		}
	}
	p.crawl(office, start...)
	collecting(s.as(ada)).get("/my-keys")
	p.crawl(collecting(s.stranger()), "/sign-in", "/forgot-password", "/setup", "/new-password")

	// All pages have the same styles. Putting each into one document spares loading those, and axe-core, again.
	b := s.newTab()
	b.open("/sign-in")
	for _, name := range slices.Sorted(maps.Keys(pages)) {
		must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[bool](`((page) => {
			[document.title, document.documentElement.lang] = [page.title, page.documentElement.lang];
			for (const folded of page.querySelectorAll("details")) folded.open = true;
			for (const field of page.querySelectorAll("[autofocus]")) field.autofocus = false;
			document.body.replaceWith(page.body);
			return true;
		})(new DOMParser().parseFromString(`+quote(pages[name])+`, "text/html"))`)))
		testenv.CheckAccessibility(b.ctx, t, name)
	}
}
