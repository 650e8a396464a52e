package kiosk_test

import (
	"context"
	"log/slog"
	"net/http/httptest"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/internal/gateway/kiosk"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

// codeGateway is a gateway whose cabinet takes codes.
type codeGateway struct {
	*gateway
	keypads *reader.Keypads
	entered chan string
}

func (g codeGateway) CodePad(name string) kiosk.CodePad {
	g.mu.Lock()
	defer g.mu.Unlock()
	typed, open := g.keypads.Typed(name, g.now)
	return kiosk.CodePad{Offered: true, Open: open, Typed: typed}
}

func (g codeGateway) TypeCode(_ context.Context, name string, key byte) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if digits, ended := g.keypads.Key(g.now, name, key); ended {
		g.entered <- digits
	}
	return nil
}

func TestTypingACodeInABrowser(t *testing.T) {
	g := codeGateway{gateway: newGateway(t), entered: make(chan string, 1)}
	g.keypads = reader.NewKeypads(nil, g.now)
	h := kiosk.New(g, slog.New(slog.DiscardHandler))
	server := httptest.NewServer(h)
	defer server.Close()
	ctx := testenv.Browser(t)
	must.Do(t, chromedp.Do(ctx, chromedp.Navigate(server.URL+invite(t, h, office).Link), chromedp.Click(chromedp.CSS("button"))))
	sees(ctx, t, "Type a code")
	for _, step := range [][2]string{{"*", "Type your code"}, {"4", "•"}, {"0", "••"}, {"#", "Hold your badge"}} {
		must.Do(t, chromedp.Do(ctx, chromedp.Click(chromedp.CSS(`[data-key="`+step[0]+`"]:last-child, [data-key="`+step[0]+`"]:not(.word)`))))
		sees(ctx, t, step[1])
	}
	if got := <-g.entered; got != "40" {
		t.Errorf("the gateway was given %q", got)
	}
}
