package web_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

type point struct{ X, Y float64 }

// click presses and releases the mouse. It states the time, so that a slow
// machine still makes a double click.
func (b *tab) click(p point, count int64, at time.Time) {
	b.t.Helper()
	for _, kind := range []input.DispatchMouseEventType{chromedp.MousePressed, chromedp.MouseReleased} {
		_, err := chromedp.Call(b.ctx, input.DispatchMouseEvent, input.DispatchMouseEventParams{
			Type: kind, X: p.X, Y: p.Y, Button: "left", ClickCount: count, Timestamp: input.TimeSinceEpoch(float64(at.UnixMilli()) / 1000),
		})
		b.must(err)
	}
}

func TestADoubleClickSparesTheRowThatSlidesUnderThePointer(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	var events []event.Event
	for i := range 4 {
		key := decision.Key{ID: decision.KeyID(fmt.Sprint("D-", i)), Label: "Spare"}
		other := decision.Key{ID: decision.KeyID(fmt.Sprint("E-", i)), Label: "Extra"}
		storetest.Put(t, s.store, decision.Policy{Keys: []decision.Key{key, other}})
		events = append(events,
			event.Event{Time: time.Now(), Type: event.KeyTaken, Key: key.ID, Person: ben.id},
			event.Event{Time: time.Now(), Type: event.KeyTaken, Key: other.ID, Person: ada.id},
			event.Event{Time: time.Now(), Type: event.DoorForced, Door: "Main entrance", Alarm: true})
	}
	storetest.Enroll(t, s.store, "hall").Send(t, events...)

	for _, c := range []struct {
		who          user
		path, button string
	}{
		{alan, "/desk?state=issued&q=spare", "Take back"},
		{ada, "/my-keys", "Check in"},
		{alan, "/", "Acknowledge"},
	} {
		b := s.browseAs(c.who)
		b.open(c.path)
		b.until("a count of the forms sent", `(window.sent = 0, addEventListener("submit", () => sent++, true), true)`)
		// A mouse counts its clicks, however slow. A touch screen may not.
		at := time.Now()
		for i, second := range []struct {
			count int64
			after time.Duration
		}{{2, 700 * time.Millisecond}, {1, 200 * time.Millisecond}} {
			b.until("a button named "+c.button, find("button", c.button, ""))
			p, err := chromedp.Run(b.ctx, chromedp.Evaluate[point](`((e) => {
				e.scrollIntoView({block: "nearest"});
				window.first = e.form.action;
				const box = e.getBoundingClientRect();
				return {X: box.x + box.width / 2, Y: box.y + box.height / 2};
			})(`+find("button", c.button, "")+`)`))
			s.must(err)
			at = at.Add(2 * time.Second)
			b.click(p, 1, at)
			b.until("the next row's "+c.button+" under the pointer", fmt.Sprintf(`document.querySelector(".toasts .notice") &&
				((e) => e?.innerText.trim() == %s && e.form.action != first)(document.elementFromPoint(%f, %f).closest("button"))`,
				quote(c.button), p.X, p.Y))
			b.click(p, second.count, at.Add(second.after))
			if sent, err := chromedp.Run(b.ctx, chromedp.Evaluate[int]("sent")); err != nil || sent != i+1 {
				t.Fatalf("%s: %d double clicks sent %d forms (%v)", c.button, i+1, sent, err)
			}
		}
	}
}
