package web_test

import (
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

// morning records four events an hour apart, from 09:00 on 2 March 2026 at the
// site, and returns the id of the first.
func (s *school) morning() int64 {
	s.t.Helper()
	nine := time.Date(2026, time.March, 2, 3, 30, 0, 0, time.UTC)
	storetest.Enroll(s.t, s.store, "annex").Send(s.t,
		event.Event{Time: nine, Type: event.AccessGranted, Person: ada.id, Door: "Main entrance"},
		event.Event{Time: nine.Add(time.Hour), Type: event.KeyTaken, Person: ben.id, Key: "K-201"},
		event.Event{Time: nine.Add(2 * time.Hour), Type: event.DoorForced, Door: "Chemistry lab", Alarm: true},
		event.Event{Time: nine.Add(3 * time.Hour), Type: event.KeyReturned, Person: ben.id, Key: "K-201"},
	)
	return storetest.History(s.t, s.store, store.Filter{Types: []event.Type{event.AccessGranted}})[0].ID
}

func TestHistoryIsFilteredAndExported(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.morning()
	c := s.as(alan)
	hours := []string{"09:00:00", "10:00:00", "11:00:00", "12:00:00"}
	for query, want := range map[string]string{
		"person=2":              "10:00:00 12:00:00",
		"door=Main+entrance":    "09:00:00",
		"key=K-201":             "10:00:00 12:00:00",
		"type=key.returned":     "12:00:00",
		"type=door,access":      "09:00:00 11:00:00",
		"type=open-alarms":      "11:00:00",
		"from=2026-03-02T10:00": "10:00:00 11:00:00 12:00:00",
		"from=2026-03-02&until=2026-03-02T11:00&person=2": "10:00:00",
	} {
		page, file := c.get("/history?"+query).shows(), c.get("/history/export?"+query).shows("id,time,type")
		for _, hour := range hours {
			onPage, inFile := strings.Contains(page.body, "2026-03-02T"+hour+"+05:30"), strings.Contains(file.body, "2026-03-02T"+hour+"+05:30")
			if wanted := strings.Contains(want, hour); onPage != wanted || inFile != wanted {
				t.Errorf("%s: the event of %s is on the page: %t, in the file: %t", query, hour, onPage, inFile)
			}
		}
		if got := file.header.Get("Content-Disposition"); !strings.HasPrefix(got, "attachment") {
			t.Errorf("the export is sent as %q", got)
		}
	}
	c.get("/history?door=Attic").shows("No event matches")

	scoped := s.as(secretary)
	scoped.get("/history").shows("Ben Chemist", "Door forced").hides("Ada Teacher", "Main entrance", "Verify")
	scoped.get("/history/export").shows("Ben Chemist").hides("Ada Teacher")
}

func TestHistoryIsPaged(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	var events []event.Event
	for i := range 60 {
		events = append(events, event.Event{Time: time.Now(), Type: event.AccessDenied, Reason: fmt.Sprintf("Try %02d", i)})
	}
	storetest.Enroll(t, s.store, "annex").Send(t, events...)
	c := s.as(alan)
	first := c.get("/history?type=access.denied").shows("Try 59", "Try 10").hides("Try 09")
	older := regexp.MustCompile(`href="([^"]+)" rel="next"`).FindStringSubmatch(first.body)
	if older == nil {
		t.Fatal("there is no link to older events")
	}
	c.get(html.UnescapeString(older[1])).shows("Try 09", "Try 00", "Newest").hides("Try 10", "Older", "Policy changed")
}

func TestCorrectionsAndAcknowledgementsStandBesideTheirEvents(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	granted := s.morning()
	c, path := s.as(alan), fmt.Sprintf("/history/events/%d", granted)
	c.post(path+"/correct", "text", " ").fails(http.StatusBadRequest, "A correction needs a text")
	c.post(path+"/correct", "text", "It was her twin.").shows("The correction is added")
	c.get("/history?type=access.granted").shows("Access granted Corrected by Alan Admin", "It was her twin. Ada Teacher")
	s.as(secretary).get(path).fails(http.StatusNotFound)

	c.post("/history/acknowledge", "event", fmt.Sprint(granted)).fails(http.StatusBadRequest, "is not an alarm")
	c.post("/history/acknowledge", "event", fmt.Sprint(granted+2), "comment", "The wind").shows("1 alarm acknowledged")
	c.get(fmt.Sprintf("/history/events/%d", granted+2)).shows("Acknowledged by Alan Admin", "The wind")

	added := storetest.History(t, s.store, store.Filter{Key: "K-900"})[0]
	c.get(fmt.Sprintf("/history/events/%d", added.ID)).shows("Field Before After", "Label Minibus")
}

func TestWhoHeldAKey(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.morning()
	c := s.as(alan)
	for at, want := range map[string]string{"09:59": "Nobody", "10:00": "Ben Chemist", "11:59": "Ben Chemist", "12:00": "Nobody"} {
		c.get("/history/holder?key=K-201&at=2026-03-02T" + at).shows(want + " held Acids cupboard (K-201)")
	}
}

func TestVerifyingNamesABrokenChain(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	first := s.morning()
	c := s.as(alan)
	c.post("/history/chains").shows("Every chain verifies", "annex")
	_, err := s.store.DB().ExecContext(t.Context(), `DELETE FROM events WHERE id = $1`, first+1)
	s.must(err)
	c.post("/history/chains").shows("1 chain is broken", "Broken").hides("Every chain verifies")
}
