package gateway_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// awaitEvent reads events until one is wanted, and returns that.
func (r *rig) awaitEvent(wanted func(event.Event) bool) (found event.Event) {
	r.t.Helper()
	testenv.Eventually(r.t, "an event", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		i := slices.IndexFunc(r.unread, wanted)
		if i >= 0 {
			found, r.unread = r.unread[i], r.unread[i+1:]
		}
		return i >= 0
	})
	return found
}

// expect waits for an event, written as "type" or "type code", and passes over
// those before it. Passing over a decision or an alarm fails the test.
func (r *rig) expect(want string) event.Event {
	r.t.Helper()
	e := r.awaitEvent(func(e event.Event) bool {
		return is(e, want) || e.Reason == "" || e.Alarm || e.Type == event.AccessGranted || e.Type == event.AccessDenied
	})
	if !is(e, want) || e.Reason == "" {
		r.t.Fatalf("got %s %s with the reason %q, want %s", e.Type, e.Code, e.Reason, want)
	}
	return e
}

func is(e event.Event, name string) bool {
	return name == string(e.Type) || name == string(e.Type)+" "+e.Code
}

// request gets a page from the gateway's listener or, given a form, posts that.
func (r *rig) request(path string, form url.Values) string {
	r.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(r.t.Context(), method, "http://"+r.listen+path, strings.NewReader(form.Encode()))
	r.must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Close = true
	response, err := r.browser.Do(request)
	r.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	r.must(err)
	return string(body)
}

func (r *rig) await(what string, holds func(report.Status) bool) {
	r.t.Helper()
	testenv.Eventually(r.t, what, func() bool { return holds(r.gateway.Status()) })
}

// badge taps a card, types the PIN if there is one, and expects an event.
func (r *rig) badge(at *keywardsim.Controller, card decision.Badge, pin, want string) event.Event {
	r.t.Helper()
	// A driver takes two taps within a second for one card that is being held.
	testenv.Eventually(r.t, "the card to count as taken away", func() bool { return time.Since(r.taps[tap{at, card}]) > time.Second })
	r.must(at.Tap(card))
	if pin != "" {
		r.must(at.Type(pin + "#"))
	}
	e := r.expect(want)
	r.taps[tap{at, card}] = time.Now()
	return e
}

type tap struct {
	at   *keywardsim.Controller
	card decision.Badge
}

// wantUnlocks waits for a controller to have unlocked n times, and no more.
func (r *rig) wantUnlocks(c *keywardsim.Controller, n int) {
	r.t.Helper()
	testenv.Eventually(r.t, fmt.Sprint(n, " unlocks"), func() bool { return len(c.Unlocks()) >= n })
	if got := c.Unlocks(); len(got) != n {
		r.t.Fatalf("unlocked %v, want %d times", got, n)
	}
}

// press presses and releases the button on an input.
func press(c *keywardsim.Controller, input int) {
	c.SetInput(input, true)
	c.SetInput(input, false)
}

// skip passes over every event so far, whatever it is.
func (r *rig) skip() {
	r.t.Helper()
	// This returns once the turns before it are on disk.
	r.must(r.local.TrustClock(r.t.Context(), r.host.Read().Wall))
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unread = nil
}
