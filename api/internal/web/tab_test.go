package web_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyward-project/keyward/internal/testenv"
)

var (
	chromium    testenv.SharedBrowser
	screenshots = flag.String("screenshots", "", "save pictures of the pages in this `folder`")
)

func TestMain(m *testing.M) {
	defer chromium.Close()
	m.Run()
}

// tab is a window of Chromium, worked by what its pages show. An error in its
// console, which includes any breach of the content security policy, fails the test.
type tab struct {
	*school
	ctx context.Context
}

// newTab opens a window that is not signed in.
func (s *school) newTab() *tab {
	s.t.Helper()
	ctx, stop := context.WithCancel(chromium.Tab(s.t))
	messages, ended := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(ended)
		for m, err := range messages {
			// Chromium logs each answer of 400 and up, which is how a form is refused.
			refusal := m.Source == "network" && !strings.Contains(m.URL, "/static/") && !strings.Contains(m.Text, "status of 5")
			if err == nil && !refusal && (m.IsException() || m.Type == chromedp.ConsoleError || m.Type == chromedp.ConsoleWarning) {
				s.t.Errorf("in the console: %s (%s:%d)", m, m.URL, m.Line+1)
			}
		}
	}()
	s.t.Cleanup(func() { stop(); <-ended })
	b := &tab{s, ctx}
	b.do(chromedp.EmulateViewport(1280, 800))
	_, err := chromedp.Call(ctx, emulation.SetScrollbarsHidden, emulation.SetScrollbarsHiddenParams{Hidden: true})
	s.must(err)
	return b
}

// browseAs opens a window on a user's start page.
func (s *school) browseAs(u user) *tab {
	s.t.Helper()
	b := s.newTab()
	b.do(chromedp.Navigate(s.link(u)))
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	b.must(chromedp.Do(b.ctx, steps...))
}

func (b *tab) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.url + path))
}

// until waits for a JavaScript expression to be true of a loaded page.
func (b *tab) until(what, expression string) {
	b.t.Helper()
	met := false
	defer func() {
		if !met {
			b.t.Logf("the page shows:\n%s", b.text())
		}
	}()
	testenv.Eventually(b.t, what, func() bool {
		// An error means that the page is being replaced.
		met, _ = chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.readyState == "complete" && Boolean(`+expression+`)`))
		return met
	})
}

func (b *tab) text() string {
	text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	return text
}

const shownText = `document.body.innerText.replace(/\s+/g, " ")`

// sees waits until the page shows each of the texts.
func (b *tab) sees(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until("the page to show "+text, shownText+".includes("+quote(text)+")")
	}
}

// seesNo waits until the page does not show a text.
func (b *tab) seesNo(text string) {
	b.t.Helper()
	b.until("the page not to show "+text, "!"+shownText+".includes("+quote(text)+")")
}

// find returns an expression for the first visible element of a kind whose label
// is a text, or else starts with it. It looks in the top dialog, if one is open,
// and unless near is empty, in the rows and cards that show near.
func find(selector, label, near string) string {
	return fmt.Sprintf(`[...([...document.querySelectorAll("dialog[open]")].pop() ?? document).querySelectorAll(%s)].filter((e) =>
		e.checkVisibility() &&
		[e.ariaLabel, e.labels?.[0]?.innerText, e.innerText].some((text) => text?.trim().startsWith(%s)) &&
		(!%[3]s || e.closest("tr, li, .notice, .card")?.innerText.includes(%[3]s))
	).sort((a, b) => (b.innerText.trim() == %[2]s) - (a.innerText.trim() == %[2]s))[0]`, quote(selector), quote(label), quote(near))
}

// press clicks a button, a link, a choice or a checkbox.
func (b *tab) press(label string) {
	b.t.Helper()
	b.pressNear("", label)
}

// pressNear is [tab.press] in the row or card that shows a text.
func (b *tab) pressNear(near, label string) {
	b.t.Helper()
	element := find("button, a, summary, [role=option], [type=checkbox], [type=radio]", label, near)
	// Finding and clicking are one step, because a live page may move in between.
	b.until("something to press named "+label, `((e) => e && (e.focus(), e.click(), true))(`+element+`)`)
}

// fill replaces a field's value, or chooses the option of a <select> that has this text.
func (b *tab) fill(label, value string) {
	b.t.Helper()
	b.until("a field named "+label, fmt.Sprintf(`((e, value) => e && (e.focus(),
		e.value = e.options ? [...e.options].find((o) => o.text.trim() == value).value : value,
		e.dispatchEvent(new Event("input", {bubbles: true}))))(%s, %s)`, find("input, select, textarea", label, ""), quote(value)))
}

// holds waits until a field has a value.
func (b *tab) holds(label, value string) {
	b.t.Helper()
	b.until(label+" to hold "+value, find("input, select, textarea", label, "")+"?.value == "+quote(value))
}

// pick searches in a picker, and takes the choice whose label starts with the text.
func (b *tab) pick(label, text string) {
	b.t.Helper()
	b.fill(label, text)
	b.until("the choice "+text, `((e) => e && (e.click(), true))(`+find("[role=option]", text, "")+`)`)
}

// keys types on the keyboard, wherever the focus is.
func (b *tab) keys(keys string) {
	b.t.Helper()
	for _, key := range keys {
		// chromedp.KeyEvent sends the character apart, so that preventing a key's default does nothing.
		events := kb.Encode(key)
		down, up := events[0], events[len(events)-1]
		down.Text = events[1].Text
		for _, event := range []*input.DispatchKeyEventParams{down, up} {
			_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, *event)
			b.must(err)
		}
	}
}

// beyondTheCrawl names the pages of other stories that TestAxeFindsNothingSeriousOnAnyPage does not reach.
var beyondTheCrawl = []string{
	"setup", "sign-in-provider", "link-made", "new-password", "enrol", "recovery-codes", "confirm-keys", "several-done", "phone-slot",
	"settings-join", "settings-review-all", "settings-replaced", "first-run-found", "gateway-search", "directory-try", "import-question",
	"hardware", "kiosk-number", "kiosk-yes-no", "kiosk-text", "kiosk-choices",
}

// look checks that the page fits a phone, and has axe-core check one that is [beyondTheCrawl].
// With -screenshots it saves the page at
// desktop and phone width, and in the dark.
func (b *tab) look(name string) {
	b.t.Helper()
	shoot := func(suffix string) {
		if *screenshots != "" {
			b.until("animations to end", "document.getAnimations().length == 0")
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			b.must(err)
			b.must(os.WriteFile(filepath.Join(*screenshots, name+suffix+".png"), picture, 0o600))
		}
	}
	scheme := func(value string) {
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia,
			emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: value}}})
		b.must(err)
	}
	b.do(chromedp.EmulateViewport(375, 740))
	shoot("-phone")
	width, err := chromedp.Run(b.ctx, chromedp.Evaluate[int]("document.documentElement.scrollWidth"))
	if b.must(err); width > 375 {
		b.t.Errorf("%s is %d pixels wide on a phone of 375", name, width)
	}
	b.do(chromedp.EmulateViewport(1280, 800))
	scheme("dark")
	shoot("-dark")
	scheme("light")
	shoot("")
	if t, ok := b.t.(*testing.T); ok && slices.Contains(beyondTheCrawl, name) {
		testenv.CheckAccessibility(b.ctx, t, name)
	}
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}
