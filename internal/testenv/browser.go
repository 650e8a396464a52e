package testenv

import (
	"context"
	"os"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"
)

// Browser starts a headless Chromium with a fresh profile, and returns the
// chromedp context of its tab. The context ends with the test or, so that a
// wait for something that never shows fails, after a few times [Patience].
func Browser(t testing.TB) context.Context {
	t.Helper()
	options := browserOptions(t)
	// The test's own context ends before its clean-ups, which may need the browser.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 3*Patience)
	t.Cleanup(cancel)
	ctx, stop := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("start Chromium: %v", err)
	}
	return ctx
}

func browserOptions(t testing.TB) []chromedp.ExecAllocatorOption {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(Need(t, "chromium")),
		chromedp.WSURLReadTimeout(Patience),
		// Chromium's sandbox refuses to run as root.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	}
	for _, flag := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run",
		"disable-background-networking", "disable-component-update", "disable-sync",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	return options
}

// SharedBrowser is one Chromium for many tests, started by the first that needs
// it. The zero value is ready for use, and TestMain closes it.
type SharedBrowser struct {
	once sync.Once
	ctx  context.Context
	stop context.CancelFunc
	err  error
}

// Tab is [Browser] for a window of the shared Chromium, with cookies of its own.
func (b *SharedBrowser) Tab(t testing.TB) context.Context {
	t.Helper()
	options := browserOptions(t)
	b.once.Do(func() {
		b.ctx, b.stop = chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
		b.ctx, _ = chromedp.NewContext(b.ctx) // it ends with its parent
		b.err = chromedp.Do(b.ctx)
	})
	if b.err != nil {
		t.Fatalf("start Chromium: %v", b.err)
	}
	ctx, cancel := context.WithTimeout(b.ctx, 3*Patience)
	t.Cleanup(cancel)
	ctx, closeTab := chromedp.NewContext(ctx, chromedp.WithNewBrowserContext(), chromedp.WithNewWindow(true))
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("open a tab: %v", err)
	}
	return ctx
}

// Close ends Chromium, if it was started.
func (b *SharedBrowser) Close() {
	if b.stop != nil {
		b.stop()
	}
}
