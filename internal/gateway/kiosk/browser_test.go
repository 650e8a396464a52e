package kiosk_test

import (
	"context"
	"flag"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// sees waits until the page shows a text, checks that it fits a phone and a
// tablet and is accessible, and returns all that it shows. `go test -artifacts` keeps screenshots.
func sees(ctx context.Context, t *testing.T, text string) (page string) {
	t.Helper()
	testenv.Eventually(t, "the kiosk to show "+text, func() bool {
		// An error means that the page is loading.
		page, _ = chromedp.Run(ctx, chromedp.Evaluate[string]("document.body.innerText"))
		return strings.Contains(page, text)
	})
	for _, size := range [][2]int64{{360, 700}, {1024, 600}} {
		must.Do(t, chromedp.Do(ctx, chromedp.EmulateViewport(size[0], size[1])))
		width, err := chromedp.Run(ctx, chromedp.Evaluate[int64]("document.documentElement.scrollWidth"))
		must.Do(t, err)
		if width > size[0] {
			t.Errorf("%q is %d pixels wide on a screen of %d", text, width, size[0])
		}
		if flag.Lookup("test.artifacts").Value.String() == "true" {
			picture, err := chromedp.Run(ctx, chromedp.CaptureScreenshot())
			must.Do(t, err)
			must.Do(t, os.WriteFile(filepath.Join(t.ArtifactDir(), fmt.Sprintf("%d %s.png", size[0], text)), picture, 0o600))
		}
	}
	testenv.CheckAccessibility(ctx, t, text)
	return page
}

func TestInABrowser(t *testing.T) {
	g := newGateway(t)
	h := g.handler()
	server := httptest.NewServer(h)
	defer server.Close()
	ctx := testenv.Browser(t)
	do := func(steps ...chromedp.Action[chromedp.Void]) {
		t.Helper()
		must.Do(t, chromedp.Do(ctx, steps...))
	}

	do(chromedp.EmulateViewport(1024, 600), chromedp.Navigate(server.URL+invite(t, h, office).Link), chromedp.Click(chromedp.CSS("button")))
	sees(ctx, t, "Hold your badge")

	g.badge(teacher)
	if page := sees(ctx, t, "Test Teacher"); !strings.Contains(page, markup) || strings.Contains(page, "Safe") {
		t.Errorf("want every label as text, and no key of anyone else's:\n%s", page)
	}
	do(chromedp.Click(chromedp.CSS(`[data-key="K-101"]`)))
	sees(ctx, t, "Take Room 101 from slot 1")
	g.step(cabinet.Sensed{Cabinet: office, Slot: 1})

	g.badge("uid:AA000099")
	sees(ctx, t, "Refused")

	g.badge(chemist)
	sees(ctx, t, "Test Chemist")
	do(chromedp.Click(chromedp.CSS(`[data-key="K-102"]`)))
	sees(ctx, t, "One more person must badge")
	g.wantReleased(t, 1)
	g.badge(teacher)
	sees(ctx, t, "Take Acids cupboard")
	g.wantReleased(t, 1, 2)

	invitation := invite(t, h, office)
	sees(ctx, t, "Pair this screen")
	do(chromedp.SendKeys(chromedp.CSS("#code"), invitation.Code), chromedp.Click(chromedp.CSS("button")))
	sees(ctx, t, office)

	server.Close()
	sees(ctx, t, "No answer from the cabinet")
}
