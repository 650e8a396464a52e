package web_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// reportingGateway plays a gateway with the cabinet, the lab's door and a broken reader.
func (s *school) reportingGateway() *storetest.Gateway {
	s.t.Helper()
	g := storetest.Enroll(s.t, s.store, "annex")
	s.must(s.store.SaveReport(s.t.Context(), g.Name, replicate.Report{Status: report.Status{
		ClockTrusted: true,
		Devices:      []report.Device{{Name: "lab", Online: true}, {Name: "gym-reader", Cause: "no answer on the bus"}},
		Doors:        []report.Door{{Name: "Chemistry lab", Online: true, Open: new(true), Forced: true}},
		Cabinets: []report.Cabinet{{Name: "Front office", Slots: []report.Slot{
			{Number: 1, Online: true, Open: true}, {Number: 2, Online: true, Present: true}, {Number: 3, Online: true, Present: true}, {Number: 4},
		}}},
	}}))
	s.setLastContact(time.Now().Add(time.Hour)) // it stays online however slowly the test runs
	return g
}

func (s *school) setLastContact(t time.Time) {
	s.t.Helper()
	_, err := s.store.DB().ExecContext(s.t.Context(), `UPDATE gateways SET contact = $1`, t.UnixMicro())
	s.must(err)
}

func TestTheOverviewIsLiveInABrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(alan)
	b.sees("Every key is in", "No gateways yet", "Hold a badge to a reader")
	b.until("a mark that a reload would lose", "window.marked = true")

	now := time.Now()
	s.reportingGateway().Send(t,
		event.Event{Time: now.Add(-9 * time.Hour), Type: event.KeyTaken, Person: 5, Key: "K-101", Due: now.Add(-time.Hour)},
		event.Event{Time: now, Type: event.DoorForced, Door: markup + "door", Alarm: true},
		event.Event{Time: now, Type: event.DeviceTamper, Device: "lab", Alarm: true},
		event.Event{Time: now, Type: event.KeyTaken, Person: ben.id, Key: "K-201"},
	)
	b.sees("Keys out 2 of 6", "Overdue 1", "Open alarms 2", markup+"door", markup+"person", "gym-reader is offline: no answer on the bus")
	b.look("overview")
	b.pressNear("Door forced", "Acknowledge")
	b.sees("Open alarms 1")
	b.until("the same page, with no name as markup", `window.marked && !document.querySelector("img[src=x]")`)

	day := find(".days a", "", now.In(s.policy().Location()).Format("Monday 2 January:"))
	b.until("the day in the calendar", `((e) => e && (e.click(), true))(`+day+`)`)
	b.until("the day's events", `document.querySelector("dialog")?.innerText.includes("Ben Chemist · Acids cupboard (K-201)")`)
	b.look("day")

	s.must(s.accounts.EndSignIns(t.Context(), s.accounts.Console(), alan.id))
	b.sees("User name or staff number")
}

func TestAnOfflineGatewaysStateIsStale(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.get("/places").shows("Not connected", "No gateway has reported this cabinet")
	c.get("/places/doors").shows("Not connected").hides("Unlock")

	s.reportingGateway()
	c.get("/places").shows("Live", "Room 101 K-101 Available Open", "4 Empty Offline").hides("Stale")
	c.get("/places/doors?q=lab").shows("Forced Locked Open", "Unlock").hides("Stale", "Main entrance")
	s.as(secretary).get("/places").shows("Acids cupboard", "2 Occupied").hides("Music room")

	s.setLastContact(time.Now().Add(-3 * time.Hour))
	const age = "Gateway annex is offline. This is how things stood 3 hours ago."
	c.get("/places").shows("Stale", age).hides("Live")
	c.get("/places/doors").shows("Stale Forced", age).hides("Unlock")
	c.get("/overview").shows("Devices working 0 of 2", "What follows is stale")
	c.post("/places/doors/2/unlock").fails(http.StatusConflict, "has been silent")
	c.post("/places/lockdown", "where", "2").shows(`Gateway "annex" is offline, and will not know`)
	c.get("/places/doors").shows("Lockdown ordered, not yet confirmed: Labs", "Lockdown not confirmed").hides("is locked down")

	c.post("/key/check-out", "key", "K-101", "person", "1").shows("The cabinet has not answered yet")
	c.get("/desk?kept=anywhere").shows("Check-out pending for Ada Teacher")
}

func TestLockdownKeepsToTheScope(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(secretary)
	c.get("/places/lockdown").shows("Labs").hides("whole site", "School")
	c.post("/places/lockdown", "where", "site").fails(http.StatusForbidden)
	c.post("/places/doors/1/unlock").fails(http.StatusNotFound)
	s.as(alan).post("/places/lockdown", "where", "").fails(http.StatusBadRequest, "Choose the whole site or a door group")
	c.post("/places/lockdown", "where", "2", "reason", "Spill").shows("Locked down on the server alone")
	if policy := s.policy(); !policy.DoorLockedDown(2) || policy.DoorLockedDown(1) {
		t.Error("want the lab locked down, and not the entrance")
	}
	c.get("/overview").shows("Labs is locked down", "Spill")
	if c.post("/places/lift", "where", "2").shows("Lockdown lifted: Labs"); s.policy().DoorLockedDown(2) {
		t.Error("the lab is still locked down")
	}
}

func TestTheCalendarCountsDaysOnTheSitesClock(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	evening := time.Date(2026, time.March, 2, 18, 0, 0, 0, time.UTC) // 23:30 at the site
	storetest.Enroll(t, s.store, "annex").Send(t,
		event.Event{Time: evening, Type: event.KeyTaken, Person: ada.id, Key: "K-101"},
		event.Event{Time: evening.Add(time.Hour), Type: event.KeyReturned, Person: ada.id, Key: "K-101"},
	)
	c := s.as(alan)
	strip := c.get("/overview?around=2026-03-01").shows().body
	for _, want := range []string{"Monday 2 March: 1 issued, 0 returned", "Tuesday 3 March: 0 issued, 1 returned"} {
		if !strings.Contains(strip, want) {
			t.Errorf("the calendar lacks %q", want)
		}
	}
	c.get("/overview/day?date=2026-03-03").shows("Key returned").hides("Key taken")
}

func TestAnEmptySiteSaysWhatToDoFirst(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	c.get("/overview").hides("First steps")
	s.must(s.store.Edit(t.Context(), "command line", func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
		all := policy.Policy()
		return decision.Change{Delete: slices.Collect(decision.Policy{Keys: all.Keys, Doors: all.Doors}.Refs())}, nil
	}))
	c.get("/overview").shows("First steps", "No keys yet")
	c.get("/desk").shows("Add a key without a cabinet")
	c.get("/places").shows("No cabinets yet")
	c.get("/places/doors").shows("No doors yet")
}
