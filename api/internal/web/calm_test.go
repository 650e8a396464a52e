package web_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/api/internal/web"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestASiteSeesNoPoolsVisitorsOrSourcesUntilItUsesThem(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(root)
	features := regexp.MustCompile(`(?i)\b(pools?|visit(or)?s?|director(y|ies)|sources?|scim|ldap)\b`)
	ownPages := regexp.MustCompile(`^/(pool|visit|people/(visitors|invite)|settings/sources|pick/)`)
	// Each has one place at which a site starts to use it. A directory has two: a file, or a token for SCIM.
	starts := map[string]string{"/people": "visitor", "/access/keys/group": "pool", "/settings/import": "source", "/settings/token": "source scim"}
	for _, route := range web.Routes() {
		if !strings.HasPrefix(route.Pattern, http.MethodGet) {
			continue
		}
		page := c.ask(route, "1")
		path, _, _ := strings.Cut(page.path, "?")
		if page.status != http.StatusOK || ownPages.MatchString(path) || !strings.HasPrefix(page.header.Get("Content-Type"), "text/html") {
			continue
		}
		words := features.FindAllString(strings.ReplaceAll(page.text, "Source safe", ""), -1)
		if starts[path] != "" && len(words) == 0 {
			t.Errorf("%s offers no %s", path, starts[path])
		}
		for _, word := range words {
			if !strings.Contains(starts[path], strings.TrimSuffix(strings.ToLower(word), "s")) {
				t.Errorf("%s speaks of %q:\n%s", path, word, page.text)
			}
		}
	}
	c.get("/people").hides("/people/visitors")
	c.post("/people/invite", "name", "Vic", "host", "1", "doors", "1", "valid_until", c.day(5).String()).shows()
	c.get("/people").shows("Visitors").hides("Invite a visitor")
}

// tapsFor gets a key on a phone's screen by its first button, and then by the main button of each
// dialog, until the page shows a text. It returns the number of taps.
func (b *tab) tapsFor(key, shown string) (taps int) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(375, 740))
	done := shownText + ".includes(" + quote(shown) + ")"
	for button := find("tr .button", "", key); ; button = `document.querySelector("dialog[open] .button.primary:not([data-tapped])")` {
		b.until("a button, or "+shown, done+" || "+button)
		if must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[bool](done))) {
			return taps
		}
		b.until("the button to be under the finger", `((e) => {
			e.scrollIntoView({block: "center"});
			const box = e.getBoundingClientRect();
			return e.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)) && (e.dataset.tapped = "", e.click(), true);
		})(`+button+`)`)
		taps++
	}
}

func TestATeacherOnAPhoneGetsAKeyInThreeTaps(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	if taps := s.browseAs(ada).tapsFor("Minibus", "With you"); taps > 3 {
		t.Errorf("a key at the desk takes %d taps", taps)
	}
	s.wantHolder("K-900", ada.id)

	b, _ := visitDemo(t)
	b.sees("The server has every event.")
	b.open("/my-keys") // where a teacher starts
	b.sees("Take now")
	if taps := b.tapsFor("Library", "Take the key from slot"); taps > 3 {
		t.Errorf("a key in a cabinet takes %d taps", taps)
	}
	b.do(chromedp.EmulateViewport(1280, 800))
	b.open("/hardware")
	b.wantsWhole(".keypad input, .rig-place .body > small")
}

// wantsWhole fails for each element that cuts its text off, or breaks it inside a word.
func (b *tab) wantsWhole(selector string) {
	b.t.Helper()
	b.until(selector, `document.querySelector(`+quote(selector)+`)`)
	for _, text := range must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[[]string](`[...document.querySelectorAll(`+quote(selector)+`)].filter((e) => {
		if (e.placeholder) e.value = e.placeholder;
		const texts = document.createTreeWalker(e, NodeFilter.SHOW_TEXT), range = new Range();
		while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/\p{L}+/gu)) {
			range.setStart(texts.currentNode, word.index);
			range.setEnd(texts.currentNode, word.index + word[0].length);
			if (range.getClientRects().length > 1) return true;
		}
		return e.scrollWidth > e.clientWidth;
	}).map((e) => e.innerText || e.value)`))) {
		b.t.Errorf("%q is cut off or broken", text)
	}
}

func TestTheMenuTabsHistoryAndRoleGridShowWholeWords(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{Keys: []decision.Key{{ID: "K-1", Label: strings.Repeat("Long label ", 9) + "end"}}})
	storetest.Enroll(t, s.store, "annex").Send(t, event.Event{Type: event.KeyTaken, Key: "K-1", Person: ada.id})
	for _, l := range []*locale.Locale{nil, locale.Choose("de")} {
		b := s.browseIn(l, root)
		b.open("/places")
		b.wantsWhole(".menu > a span")
		for _, path := range []string{"/access/rules", "/settings/roles"} {
			b.open(path)
			b.wantsWhole(".tabs")
			if !must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[bool](`new Set([...document.querySelectorAll(".tabs a")].map((a) => a.offsetTop)).size == 1`))) {
				t.Errorf("the tabs of %s take more than a line in %s", path, l.Code())
			}
		}
		b.open("/history?key=K-1")
		b.wantsWhole(".events td")
		b.open("/settings/role")
		for _, width := range []int64{375, 1280} {
			b.do(chromedp.EmulateViewport(width, 800))
			b.wantsWhole(".matrix th:not(:has(.unseen))")
		}
		b.look("role-grid-" + l.Code())
	}
}
