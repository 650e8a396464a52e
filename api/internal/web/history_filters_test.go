package web_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func TestHistoryTakesADayWithoutATime(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.morning()
	c := s.as(alan)
	c.get("/history?from_day=2026-03-02&until_day=2026-03-02").shows("Access granted", "Key returned").hides("Policy changed")
	c.get("/history?from_day=2026-03-03&person=2&key=K-201").shows("No event matches")
	c.get("/history/export?until_day=2026-03-02&until_time=10:30").shows("key.taken").hides("key.returned")
	c.get("/history/holder?key=K-201&at_day=2026-03-02").shows("Nobody held", "23:59")
	c.get("/history/holder?key=K-201&at_day=2026-03-02&at_time=10:30").shows("Ben Chemist held")
	c.get("/history/holder?key=K-201&at_day=2099-03-02").shows("That time has not come").hides("Nobody held")
}

func TestHistoryFindsWhoDidItAndKeysThatAreDeleted(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/key/check-out?key=K-900", "person", "2").shows()
	c.post("/key/check-in?key=K-900").shows()
	c.post("/access/key/delete?key=K-900").shows("Deleted")
	c.get("/pick/actors?q=alan").shows(`"person:7"`)
	c.get("/pick/actors?q=command").shows(`"command line"`)
	c.get("/history?by=person:7&key=K-900").shows("Key taken", "removed").hides("added")
	c.get("/history?by=command+line&key=K-900").shows("added").hides("Key taken")
	c.get("/pick/keys-in-history?q=minibus").shows("Minibus (K-900) (deleted)")
	c.get("/history/export?key=K-900&type=key.returned").shows("Minibus")

	scoped := s.as(secretary)
	scoped.get("/pick/keys-in-history?q=minibus").shows("Nothing matches")
	scoped.get("/history?type=key.taken").shows("Ben Chemist")
	scoped.get("/history?type=key.taken&by=person:7").shows("No event matches")
}

func TestTheHistorysFileHasTheWholeLoan(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	at := time.Date(2026, time.March, 2, 3, 30, 0, 0, time.UTC)
	storetest.Enroll(t, s.store, "annex").Send(t, event.Event{
		Time: at, Type: event.KeyHandedOver, Person: ben.id, Others: []decision.PersonID{ada.id}, Key: "K-201", Cabinet: "Front office", Due: at.Add(time.Hour),
	})
	file := s.as(alan).get("/history/export?type=key.handed_over").body
	for _, want := range []string{
		"id,time,type,person,name,door,key,gateway,alarm,reason,by,comment,badge,subject,corrections,others,other_names,due,label,cabinet\n",
		",1,Ada Teacher,2026-03-02T10:00:00+05:30,Acids cupboard,Front office\n",
	} {
		if !strings.Contains(file, want) {
			t.Errorf("the file lacks %q:\n%s", want, file)
		}
	}
	s.as(secretary).get("/history/export?type=key.handed_over").shows("Acids cupboard").hides("Ada Teacher")
}

func TestHistoryShowsReservationsOnTheSitesClock(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/key/reserve?key=K-900", "person", "1", "from", "2090-03-01T09:00", "until", "2090-03-01T11:00").shows()
	c.get("/history?person=1&key=K-900").shows("Key reserved From 1 Mar 2090 09:00 until 1 Mar 2090 11:00").hides("Policy changed")
	last, err := s.store.LastEventID(t.Context())
	s.must(err)
	c.get(fmt.Sprintf("/history/events/%d", last)).shows("Until 1 Mar 2090 11:00").hides("05:30:00Z")
}

func TestVerifyNumbersAnEventAsHistoryDoes(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	second := s.morning() + 1
	_, err := s.store.DB().ExecContext(t.Context(), `UPDATE events SET person = 9 WHERE id = $1`, second)
	s.must(err)
	c := s.as(alan)
	c.post("/history/chains").shows(fmt.Sprintf("Event %d", second), "number 2 of annex, has been changed")
	c.get(fmt.Sprintf("/history/events/%d", second)).shows(fmt.Sprintf("Event %d", second), "number 2 of annex")
}

func TestHistoryTakesANameThatIsTypedButNotPicked(t *testing.T) {
	s := newSchool(t)
	s.morning()
	s.as(alan).post("/access/key?key=K-201", "groups", "2", "label", strings.Repeat("The acids cupboard in the preparation room, ", 2)).shows("Saved")
	b := s.browseAs(alan)
	b.open("/history")
	b.fill("Until", "2026-03-02")
	b.seesNo("Policy changed")
	b.until("names on one line", `[...document.querySelectorAll(".events td:nth-child(3)")].every((cell) => cell.offsetWidth > 150)`)
	b.look("history")
	b.fill("Person", "Chemist")
	b.fill("Door", "")
	b.sees("Several match")
	b.seesNo("Ada Teacher")
	b.look("history-unpicked")
	b.fill("Person", "ben")
	b.fill("Door", "")
	b.holds("Person", "Ben Chemist")
	b.until("the filter", `location.search.includes("person=2")`)
	b.sees("Key taken")
	b.seesNo("Ada Teacher")
	b.open("/history/holder?key=K-201&at_day=2026-03-02&at_time=10:30")
	b.look("holder")
}
