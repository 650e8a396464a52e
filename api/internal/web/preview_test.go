package web_test

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

// holdPreviews makes every preview wait until it is aborted, and lists their signals.
const holdPreviews = `(window.previews = [], window.fetch = ((fetch) => (url, options) => {
	if (!options.body?.has("preview")) return fetch(url, options);
	previews.push(options.signal);
	return new Promise((_, reject) => options.signal.addEventListener("abort", () => reject(options.signal.reason)));
})(window.fetch), true)`

func TestAFormWaitsForOnePreviewAtMost(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{Doors: []decision.Door{{ID: 99, Name: "Shed"}}})
	b := s.browseAs(alan)
	b.open("/access/findings")
	b.pressNear("Shed", "Edit the door")
	b.until("previews to be held", holdPreviews)
	replaces := func(what string, act func()) {
		t.Helper()
		b.until("a count of the previews", `(window.earlier = previews.length, true)`)
		act()
		b.until(what+" to replace the earlier previews",
			`previews.length > earlier && previews.every((signal, i) => signal.aborted == (i < previews.length - 1))`)
	}
	replaces("typing", func() { b.fill("Name", "Shed 1") })
	replaces("more typing", func() { b.fill("Name", "Shed 2") })
	replaces("the button", func() { b.press("Preview") })
	replaces("typing after the button", func() { b.fill("Name", "Shed 3") })
	b.seesNo("cannot be reached")
	b.press("Cancel")
	b.until("closing the form to abort its preview", `previews.every((signal) => signal.aborted)`)
}
