package testenv

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

// axeRun gives a line for each element with a serious or critical finding.
const axeRun = `(async () => {
	for (const animation of document.getAnimations()) animation.cancel();
	const { violations } = await axe.run(document, { preload: false, resultTypes: ["violations"], %s });
	return violations.filter((v) => ["serious", "critical"].includes(v.impact))
		.flatMap((v) => v.nodes.map((n) => v.id + ": " + n.html.slice(0, 200) + "\n" + n.failureSummary));
})()`

// CheckAccessibility fails a subtest for each serious or critical finding of axe-core on a
// tab's page: with all its default rules in the light, and those about colour in the dark.
// The variable KEYWARD_TEST_AXE names axe.min.js. Without it, see [Lack].
func CheckAccessibility(tab context.Context, t *testing.T, page string) {
	t.Helper()
	t.Run("axe "+page, func(t *testing.T) {
		if !must.Get(chromedp.Run(tab, chromedp.Evaluate[bool](`"axe" in window`))) {
			script, err := os.ReadFile(os.Getenv("KEYWARD_TEST_AXE"))
			if err != nil {
				Lack(t, "KEYWARD_TEST_AXE does not name axe.min.js (scripts/test fetches it)")
			}
			must.Get(chromedp.Run(tab, chromedp.Evaluate[bool](string(script)+"\n;true")))
		}
		for _, pass := range []struct{ scheme, options string }{
			{"dark", `runOnly: ["color-contrast", "link-in-text-block"]`}, {"light", ""},
		} {
			must.Get(chromedp.Call(tab, emulation.SetEmulatedMedia,
				emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: pass.scheme}}}))
			awaited := func(p *runtime.EvaluateParams) { p.AwaitPromise = new(true) }
			for _, finding := range must.Get(chromedp.Run(tab, chromedp.Evaluate[[]string](fmt.Sprintf(axeRun, pass.options), awaited))) {
				t.Errorf("in the %s: %s", pass.scheme, finding)
			}
		}
	})
}
