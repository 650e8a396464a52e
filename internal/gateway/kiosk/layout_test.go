package kiosk_test

import (
	"fmt"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTwentyKeysFitATablet(t *testing.T) {
	const slots = 20
	g := newGateway(t)
	var more decision.Change
	for slot := 5; slot <= slots+1; slot++ { // The teacher may not have the key in slot 4.
		more.Put.Keys = append(more.Put.Keys, decision.Key{
			ID: decision.KeyID(fmt.Sprint("K-", 200+slot)), Label: fmt.Sprint("Classroom ", slot),
			Groups: []decision.GroupID{1}, Cabinet: office, Slot: slot, DueAfter: time.Hour,
		})
	}
	g.engine = must.Get(g.engine.Apply(more))
	g.machine = must.Get(cabinet.New([]cabinet.Config{{Name: office, Slots: slots + 1, Choose: cabinet.ChooseKiosk}}, nil))
	g.step(cabinet.Synced{})
	for slot := range slots + 1 {
		g.step(cabinet.Sensed{Cabinet: office, Slot: slot + 1, Present: true})
	}
	h := g.handler()
	server := httptest.NewServer(h)
	defer server.Close()
	ctx := testenv.Browser(t)
	must.Do(t, chromedp.Do(ctx, chromedp.Navigate(server.URL+invite(t, h, office).Link), chromedp.Click(chromedp.CSS("button"))))
	g.badge(teacher)
	sees(ctx, t, "Classroom 21")
	must.Do(t, chromedp.Do(ctx, chromedp.EmulateViewport(1024, 768)))
	whole := must.Get(chromedp.Run(ctx, chromedp.Evaluate[int](
		`[...document.querySelectorAll(".key")].filter((e) => e.getBoundingClientRect().bottom <= innerHeight).length`)))
	if whole < slots {
		t.Errorf("%d of %d keys show without scrolling", whole, slots)
	}
}
