package web_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/net/html"

	"github.com/keyward-project/keyward/api/internal/web"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// proofreader looks for English in answers that are written in the pseudo-language.
type proofreader struct {
	*school
	// texts has the first address at which each text was read.
	texts map[string]string
	// shown are the paths that have answered with the status 200.
	shown map[string]bool
}

// read notes an answer's texts, and returns the addresses that it links to.
func (p *proofreader) read(a answer) (links []string) {
	path, _, _ := strings.Cut(a.path, "?")
	p.shown[path] = p.shown[path] || a.status == http.StatusOK
	note := func(text string) {
		if _, seen := p.texts[text]; !seen {
			p.texts[text] = a.path
		}
	}
	var visit func(*html.Node)
	visit = func(n *html.Node) {
		if n.Type == html.TextNode {
			note(n.Data)
			return
		}
		if n.Data == "code" || attribute(n, "translate") == "no" {
			return
		}
		for _, attr := range n.Attr {
			if slices.Contains([]string{"aria-label", "title", "placeholder", "alt", "data-confirm", "data-label"}, attr.Key) {
				note(attr.Val)
			} else if (attr.Key == "href" && n.Data == "a" || attr.Key == "data-source") && strings.HasPrefix(attr.Val, "/") {
				links = append(links, attr.Val)
			}
		}
		for child := range n.ChildNodes() {
			visit(child)
		}
	}
	switch kind := a.header.Get("Content-Type"); {
	case a.status >= http.StatusInternalServerError:
		p.t.Errorf("%s: status %d", a.path, a.status)
	case strings.HasPrefix(kind, "text/html"):
		visit(must.Get(html.Parse(strings.NewReader(a.body))))
	case strings.HasPrefix(a.path, "/pick/"):
		var found struct {
			Note    string
			Choices []struct{ Label, Hint string }
		}
		p.must(json.Unmarshal([]byte(a.body), &found))
		note(found.Note)
		for _, choice := range found.Choices {
			note(choice.Hint)
			if path != "/pick/event-types" { // its labels are the names that the API has
				note(choice.Label)
			}
		}
	}
	return links
}

// crawl reads pages and all that they link to. Of addresses that differ only in
// their query's values it reads two, and it leaves alone files and what a played gateway would never answer.
func (p *proofreader) crawl(c *client, queue ...string) {
	skipped := regexp.MustCompile(`/(file|pdf|history/export|sheets|scan|support)(\?|$)|/(adapters|log)\?name=(annex|g2)`)
	asked, alike := map[string]bool{}, map[string]int{}
	for i := 0; i < len(queue); i++ {
		address := must.Get(url.Parse(queue[i]))
		shape := fmt.Sprint(address.Path, slices.Sorted(maps.Keys(address.Query())), address.Query().Get("driver"))
		if target := address.RequestURI(); !asked[target] && alike[shape] < 2 && !skipped.MatchString(target) {
			asked[target] = true
			alike[shape]++
			queue = append(queue, p.read(c.get(target))...)
		}
	}
}

// ownNames returns what the site has named itself, longest first. "test" is who made its fixtures.
func (s *school) ownNames() []string {
	s.t.Helper()
	policy, ctx := s.policy(), s.t.Context()
	names := []string{"test", root.name, ada.name, alan.name, secretary.name}
	for _, match := range regexp.MustCompile(`(?i)"(?:name|label|category|location|cabinet)":("(?:[^"\\]|\\.)+")`).FindAllSubmatch(must.Get(json.Marshal(policy.Policy())), -1) {
		var name string
		s.must(json.Unmarshal(match[1], &name))
		names = append(names, name)
	}
	for _, role := range must.Get(s.accounts.Roles(ctx, s.accounts.Console())) {
		names = append(names, role.Name)
	}
	for _, g := range must.Get(s.store.Gateways(ctx)) {
		names = append(names, g.Name, cmp.Or(g.Status.Version, g.Name))
		for _, device := range g.Status.Devices {
			names = append(names, device.Name)
		}
	}
	slices.SortFunc(names, func(a, b string) int { return len(b) - len(a) })
	return names
}

// findsNoEnglish fails for each text that has a word of plain letters outside the site's own
// names. Words in capitals, such as LDAP, are the same in every language.
func (p *proofreader) findsNoEnglish() {
	p.t.Helper()
	var quoted []string
	for _, name := range p.ownNames() {
		quoted = append(quoted, regexp.QuoteMeta(name))
	}
	own, word := regexp.MustCompile(strings.Join(quoted, "|")), regexp.MustCompile(`^[A-Za-z][A-Za-z'-]*[a-z]$`)
	for _, text := range slices.Sorted(maps.Keys(p.texts)) {
		// A digit in place of a name keeps the letters beside it from passing for a word.
		english := slices.DeleteFunc(strings.Fields(own.ReplaceAllString(text, "0")), func(field string) bool {
			return !word.MatchString(strings.TrimFunc(field, func(r rune) bool { return r != '/' && unicode.IsPunct(r) }))
		})
		if len(english) > 0 {
			p.t.Errorf("%s has the English %q in %q", p.texts[text], english, strings.TrimSpace(text))
		}
	}
}

func TestNoEnglishIsLeftInThePseudoLanguage(t *testing.T) {
	t.Parallel()
	s, pseudo := newWiredSchool(t), locale.Pseudo()
	p := &proofreader{s, map[string]string{}, map[string]bool{}}
	office := s.as(root).in(pseudo)
	pages := p.useEverything(office)
	var patterns []string
	for _, route := range web.Routes() {
		if pattern, ok := strings.CutPrefix(strings.TrimSuffix(route.Pattern, "{$}"), "GET "); ok {
			patterns = append(patterns, pattern)
			if !strings.Contains(pattern, "{name}") { // links lead to those
				pages = append(pages, wildcard.ReplaceAllString(pattern, "1")+"?key=K-900")
			}
		}
	}
	p.crawl(office, pages...)
	p.crawl(s.as(ada).in(pseudo), "/", "/desk", "/nowhere")
	p.crawl(s.stranger().in(pseudo), "/sign-in", "/forgot-password")
	p.findsNoEnglish()

	// These are files, redirects, or need a provider, a directory, a phone, a mailed link or a restored server.
	notReached := regexp.MustCompile(`/(file|pdf|history/export|sheets|scan|support|provider|callback|review|try)$|^/(access|settings|setup|visit|sign-in/code|new-password|confirm-keys|request)?$`)
	for _, pattern := range patterns {
		matches := regexp.MustCompile("^" + wildcard.ReplaceAllString(pattern, "[^/]+") + "$").MatchString
		if !notReached.MatchString(pattern) && !slices.ContainsFunc(slices.Collect(maps.Keys(p.shown)), func(path string) bool { return p.shown[path] && matches(path) }) {
			t.Errorf("no page of %s was read: give useEverything what it needs", pattern)
		}
	}

	b := s.browseIn(pseudo, root)
	for _, path := range []string{
		"/overview", "/my-keys", "/desk", "/key?key=K-900", "/places", "/places/doors", "/people", "/people/1", "/access/rules", "/history",
		"/settings/gateways", annexHardware,
	} {
		b.open(path)
		b.until("the pseudo-language", `document.documentElement.lang == "en-XA"`)
		b.look("pseudo" + strings.NewReplacer("/", "-", "?", "-").Replace(path))
	}
}
