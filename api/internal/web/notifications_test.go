package web_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

func TestARouteIsAddedTestedAndSentItsEvents(t *testing.T) {
	t.Parallel()
	bodies := make(chan string, 8)
	chat := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.URL.Path == "/hidden" {
			bodies <- string(body)
		} else {
			http.NotFound(w, r)
		}
	}))
	defer chat.Close()
	receives := func(want string) {
		t.Helper()
		select {
		case body := <-bodies:
			if !strings.Contains(body, want) || !strings.Contains(body, "AdaptiveCard") {
				t.Errorf("the chat got %s, want a card with %q", body, want)
			}
		case <-time.After(time.Minute):
			t.Fatalf("the chat never got %q", want)
		}
	}
	s := newSchool(t)
	key, _ := s.policy().Key("K-101")
	b := s.browseAs(alan)
	b.open("/settings")
	b.press("Notifications")
	b.press("Add a route")
	b.fill("Name", "Caretakers")
	b.fill("Send to", "Microsoft Teams")
	b.fill("URL", chat.URL+"/hidden")
	b.pick("Types of event", "key.overdue")
	b.pick("Only at these places", key.Cabinet)
	b.look("route")
	b.press("Save")
	b.sees("Caretakers", "Every alarm", "key.overdue", "Nothing sent yet")
	b.press("Send a test")
	b.sees("The receiver took the test message", "Last delivery")
	receives("This is a test")
	s.must(s.store.Update(t.Context(), func(tx *store.Tx) error {
		tx.Record(event.Event{Type: event.KeyMissing, Key: "K-900", Alarm: true}, event.Event{Type: event.KeyMissing, Key: "K-101", Alarm: true})
		return nil
	}))
	receives("key missing: K-101")

	office := s.as(alan)
	stamp := office.get("/settings/route?id=1").shows("key.overdue").hides("/hidden").field("stamp")
	change := []string{"stamp", stamp, "name", "Caretakers", "format", "teams", "url", chat.URL + "/gone", "events", "all"}
	office.post("/settings/route?id=1", change...).shows("Every event", "Everywhere")
	office.post("/settings/route?id=1", change...).fails(http.StatusConflict, "has been changed since")
	office.post("/settings/route/test?id=1").fails(http.StatusConflict, "404 Not Found")
	b.open("/settings/notifications")
	b.sees("Failing", "404 Not Found")
	b.look("routes")
	s.as(secretary).get("/settings/notifications").fails(http.StatusForbidden)
	office.post("/settings/route/delete?id=1").shows("Deleted the route")
	office.get("/settings/notifications").shows("No routes")
}
