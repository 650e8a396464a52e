package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

const (
	eventStream = "text/event-stream"
	// liveTick is how often a page is rendered again although no event has come.
	// Gateways' reports and the passing of time change pages, and announce nothing.
	liveTick = 2 * time.Second
	// Between two renderings a page pauses for pauseFactor times as long as it took,
	// which bounds what a viewer costs. The longest pause is well within the silence
	// that live.js takes for a dead connection.
	pauseFactor   = 10
	shortestPause = 200 * time.Millisecond
	longestPause  = 10 * time.Second

	liveWriteTime = 30 * time.Second
)

// stream sends a route's page as a server-sent event, and again whenever it
// differs. The viewer thus learns of nothing that the page would not show. Each
// rendering checks the sign-in afresh, and none of them puts off its timeout.
func (a *app) stream(c *call, route route) {
	c.w.Header().Set("Content-Type", eventStream)
	c.w.Header().Set("X-Accel-Buffering", "no") // for nginx
	var sent []byte
	for {
		changed, began := a.Admin.Changed(), time.Now()
		c.tick = 0
		html, err := a.renderAgain(c, route)
		switch {
		case err != nil && c.problemOf(err).status >= http.StatusInternalServerError:
			a.logFailure(c, err)
			return
		case err != nil:
			_ = sendEvent(c.w, "gone", nil) // the stream ends either way
			return
		case bytes.Equal(html, sent):
			err = sendEvent(c.w, "alive", nil)
		default:
			sent, err = html, sendEvent(c.w, "message", html)
		}
		rest := min(max(pauseFactor*time.Since(began), shortestPause), longestPause)
		if err != nil || !a.pause(c, rest, nil) || !a.pause(c, cmp.Or(c.tick, liveTick), changed) {
			return
		}
	}
}

func (a *app) renderAgain(c *call, route route) (html []byte, err error) {
	if c.who, err = a.Guard.Recheck(c.ctx); err != nil {
		return nil, err
	}
	answer, err := a.run(c, route)
	if err != nil {
		return nil, err
	}
	p, ok := answer.(page)
	if !ok {
		return nil, errNoPage
	}
	return p.render(a, c, nil)
}

// pause waits for a time or a signal, and reports whether the stream goes on.
func (a *app) pause(c *call, d time.Duration, signal <-chan struct{}) bool {
	select {
	case <-c.ctx.Done():
		return false
	case <-a.Stopping:
		return false
	case <-signal:
	case <-time.After(d):
	}
	return true
}

// sendEvent writes text as a JSON string, which keeps it on one line.
func sendEvent(w http.ResponseWriter, name string, text []byte) error {
	controller := http.NewResponseController(w)
	_ = controller.SetWriteDeadline(time.Now().Add(liveWriteTime)) // if this fails, so does the write
	fmt.Fprintf(w, "event: %s\ndata: ", name)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(string(text)); err != nil {
		return err
	}
	fmt.Fprintln(w)
	return controller.Flush()
}
