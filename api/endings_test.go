package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func TestTheAPIListsWhatEndsSoon(t *testing.T) {
	t.Parallel()
	site := startServer(t, store.Options{}, api.Options{})
	last := decision.DateOf(time.Now().UTC()).AddDays(40)
	storetest.Put(t, site.store, decision.Policy{People: []decision.Person{{ID: 1, Name: "Rita"}, {ID: 2, Name: "Temp", ValidUntil: last}}})
	client := site.root()
	want := fmt.Sprintf(`[{"kind":"person","valid_until":"%s","ends_at":"%sT00:00:00Z","user_id":2,"name":"Temp"}]`, last, last.AddDays(1))
	for query, want := range map[string]string{"": "[]", "?days=60": want} {
		if got := strings.TrimSpace(client.get("/api/endings%s", query).body); got != want {
			t.Errorf("%q gives %s, want %s", query, got, want)
		}
	}
}

func TestTheAPIImportsAnICalendarFile(t *testing.T) {
	t.Parallel()
	site, client := siteWith(t, decision.Policy{People: []decision.Person{{ID: 1, Name: "Rita"}}})
	const file = "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:20270215\nDTEND:20270220\nEND:VEVENT\nEND:VCALENDAR\n"
	client.want(http.StatusOK, "POST /api/import?name=holidays.ics", strings.Replace(file, "0220", "0227", 1))
	client.want(http.StatusOK, "POST /api/import?calendar=holidays", file)
	if got := fmt.Sprint(site.policy().Calendars); got != "[{1 holidays [2027-02-15..2027-02-19] []}]" {
		t.Errorf("got %s", got)
	}
}
