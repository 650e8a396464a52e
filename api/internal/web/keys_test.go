package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

func (s *school) holding(key decision.KeyID) decision.Holding {
	s.t.Helper()
	holdings, err := s.store.Holdings(s.t.Context())
	s.must(err)
	for _, h := range holdings {
		if h.Key == key {
			return h
		}
	}
	return decision.Holding{Key: key, State: decision.Available}
}

func (s *school) wantHolder(key decision.KeyID, want decision.PersonID) {
	s.t.Helper()
	if got := s.holding(key).Holder; got != want {
		s.t.Errorf("%s is held by person %d, want %d", key, got, want)
	}
}

// useSlot badges at the cabinet, and does something with the slot that opens.
func (s *school) useSlot(badge decision.Badge, slot int, move func()) {
	s.t.Helper()
	s.must(s.office.Tap(badge))
	testenv.Eventually(s.t, "the slot to open", func() bool { return s.office.Slots()[slot-1].Open })
	move()
	s.office.Shut(slot)
}

func TestTakingAndReturningAKeyInABrowser(t *testing.T) {
	t.Parallel()
	takeAndReturnAKey(t, nil, spelledOut{"With you", "3 of 3 keys in", "Main entrance is unlocked", "lock"})
}

// spelledOut are texts of the story that are not looked up, so that an empty catalogue cannot pass.
type spelledOut struct{ withYou, allIn, unlocked, refusal string }

func takeAndReturnAKey(t *testing.T, l *locale.Locale, words spelledOut) {
	t.Helper()
	s := newWiredSchool(t)
	teacher, office := s.browseIn(l, ada), s.browseIn(l, alan)
	office.press(l.T("Cabinets and doors"))
	office.sees(words.allIn, l.T("Live"))

	teacher.sees("Minibus", markup+"key")
	teacher.keys("/music")
	teacher.seesNo("Minibus")
	teacher.pressNear("Music room", l.T("Check out"))
	teacher.until("an answer", `document.querySelector(".toasts .notice")`)
	teacher.seesNo(l.T("%v pending", l.T("Check-out")))
	s.useSlot("uid:BA839D01", 2, func() { s.office.Take(2) })

	teacher.sees(words.withYou)
	teacher.holds(l.T("Search"), "music")
	office.sees(l.N(3, "%[2]v of %[1]v key in", "%[2]v of %[1]v keys in", 2), "Music room Ada Teacher "+l.T("Out"))
	office.look("cabinets-" + l.Code())
	office.press("Music room")
	office.sees(l.T("Holder") + " Ada Teacher")
	office.look("key-" + l.Code())
	office.keys(kb.Escape)
	teacher.fill(l.T("Search"), "")
	teacher.sees("Minibus")
	teacher.look("my-keys-" + l.Code())
	teacher.pressNear("Minibus", l.T("Reserve"))
	teacher.fill(l.T("From")+" "+l.T("(empty for now)"), "2090-03-01T09:00")
	teacher.fill(l.T("Until"), "2090-03-01T11:00")
	teacher.look("reserve-" + l.Code())
	teacher.press(l.T("Reserve"))
	teacher.sees(l.T("Your reservations"))

	teacher.pressNear("Music room", l.T("Hand over"))
	teacher.pick(l.T("Hand over to"), "Ben")
	teacher.press(l.T("Hand over"))
	teacher.seesNo(words.withYou)
	office.sees("Music room Ben Chemist " + l.T("Out"))

	s.useSlot("uid:BA839D02", 2, func() { s.must(s.office.Put(2, "")) })
	office.sees(words.allIn)
	teacher.seesNo("Ben Chemist " + strings.Fields(l.T("Since %v", ""))[0])

	office.press(l.T("Doors"))
	office.sees(l.T("Locked"), markup+"door")
	office.pressNear("Main entrance", l.T("Unlock"))
	office.sees(words.unlocked)
	if n := len(s.entrance.Unlocks()); n != 1 {
		t.Errorf("the entrance was unlocked %d times", n)
	}
	office.press(l.T("Lock down"))
	office.pick(l.T("Except for these groups"), "Science")
	office.until("the script to label its chip", find("button", l.T("Remove %v", "Science"), ""))
	office.fill(l.T("Reason"), "Drill")
	office.look("lockdown-" + l.Code())
	if s.policy().SiteLockedDown() {
		t.Fatal("the site is locked down before the confirmation")
	}
	office.press(l.T("Lock down now"))
	lockedDown := l.T("%v is locked down", message.Capital(l.T("the whole site")))
	office.sees(lockedDown, l.T("Lockdown")+" "+l.T("Locked"))
	office.look("doors-" + l.Code())
	if l, _ := s.policy().Lockdown(0); len(l.Exempt) != 1 || l.Exempt[0] != 2 || l.Reason != "Drill" {
		t.Errorf("the lockdown is %+v", l)
	}
	emergency := s.as(root).in(l)
	emergency.post("/places/doors/1/unlock").fails(http.StatusConflict, words.refusal)
	emergency.post("/places/doors/1/override", "reason", "Ambulance").shows(words.unlocked)
	office.press(l.T("Lift the lockdown"))
	office.sees(l.T("Are you sure?"))
	office.press(l.T("Lift the lockdown"))
	office.seesNo(lockedDown)
}

func TestTheDeskInABrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(alan)
	b.press("Desk")
	b.sees("Source safe")

	// By keyboard: the picker has the focus, and Enter chooses and then sends.
	b.pressNear("Minibus", "Issue")
	b.until("the picker to have the focus", `document.activeElement.ariaLabel == "Issue to"`)
	b.keys("ada")
	b.sees("Ada Teacher")
	b.look("issue")
	b.keys(kb.Enter + kb.Enter)
	b.sees("Minibus (K-900) is now with Ada Teacher, due back tomorrow")
	s.wantHolder("K-900", ada.id)

	b.pressNear("Source safe", "Issue")
	b.pick("Issue to", "Ben")
	b.fill("Comment", "For the <b>demonstration</b>")
	b.press("Issue")
	b.until("a refusal in the form", `document.querySelector("dialog form [role=alert]")`)
	b.holds("Issue to", "Ben Chemist")
	b.holds("Comment", "For the <b>demonstration</b>")
	b.pick("Also present", "Cleo")
	b.look("issue-refused")
	b.press("Issue")
	b.sees("is now with Ben Chemist")

	b.pressNear(markup+"key", "Issue")
	b.pick("Issue to", markup)
	b.press("Issue")
	b.sees("is now with " + markup + "person")
	b.until("no name to be markup", `!document.querySelector("img[src=x]")`)
	b.look("desk")

	b.pick("Held by", "Ada")
	b.seesNo("Source safe")
	b.pressNear("Minibus", "Take back")
	b.sees("Minibus (K-900) is back")
	s.wantHolder("K-900", 0)

	b.press("History")
	b.sees("For the <b>demonstration</b>", markup+"person")
	b.look("history")
	b.pick("Key", "Minibus")
	b.seesNo("demonstration")
	b.until("the export to follow the filter", `document.querySelector("#export").search == "?key=K-900"`)
	b.press("Key returned")
	b.press("Correct this event")
	b.fill("What is right", "It came back without its fob.")
	b.look("event")
	b.press("Add the correction")
	b.sees("Corrected by Alan Admin")

	b.press("Who held a key")
	b.sees("Who held this key at that time?") // the page before has a field named Key too
	b.pick("Key", "Source safe")
	b.sees("Ben Chemist held Source safe (K-202)")
	b.look("holder")
	b.press("Verify")
	b.press("Verify now")
	b.sees("Every chain verifies")
	b.look("chains")

	b.press("Desk")
	b.pressNear("Minibus", "Issue")
	b.pick("Issue to", "Ben")
	s.stop()
	b.sees("No connection to the server")
	b.press("Issue")
	b.sees("The server cannot be reached")
	b.holds("Issue to", "Ben Chemist")
}

func TestMyKeys(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	teacher, chemist := s.as(ada), s.as(ben)
	teacher.get("/my-keys").shows("Room 101", "Minibus").hides("Acids cupboard", "Lab cupboards")
	teacher.get("/key?key=K-201").fails(http.StatusNotFound)
	s.as(eli).get("/my-keys").shows("You have no keys yet")
	for _, query := range []string{"q=k-9", "q=MINI", "q=vehicles", "group=3"} {
		teacher.get("/my-keys?" + query).shows("Minibus").hides("Room 101")
	}

	teacher.post("/key/check-out", "key", "K-900").shows("Minibus (K-900) is now with you")
	due := s.holding("K-900").Due.In(s.policy().Location()).Format("15:04")
	chemist.get("/my-keys?state=issued").shows("Ada Teacher Due tomorrow "+due).hides("Room 101", "Check out")
	chemist.get("/my-keys?state=available").hides("Minibus")
	chemist.post("/key/check-out", "key", "K-900").fails(http.StatusConflict)
	chemist.post("/key/check-in", "key", "K-900").fails(http.StatusForbidden, "You do not hold this key")
	teacher.post("/key/check-out", "key", "K-101", "person", "2").fails(http.StatusForbidden, "only in your own name")

	teacher.get("/pick/borrowers?key=K-900").shows("Ben Chemist").hides("Eli Student")
	teacher.post("/key/hand-over", "key", "K-900", "person", "4").fails(http.StatusConflict)
	teacher.post("/key/hand-over", "key", "K-900", "person", "2").shows("Minibus (K-900) is now with")
	s.wantHolder("K-900", ben.id)
	chemist.post("/key/lost", "key", "K-900", "comment", "On the trip").shows("recorded as lost")
	teacher.get("/my-keys?state=missing").shows("Minibus")

	odd := `K/9?&"1`
	teacher.post("/key/check-out?key=" + url.QueryEscape(odd)).shows("is now with you")
	teacher.post("/key/check-in?key=" + url.QueryEscape(odd)).shows("is back")
}

func TestReserving(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	teacher, chemist := s.as(ada), s.as(ben)
	teacher.post("/key/reserve", "key", "K-101", "from", "2090-03-01T09:00", "until", "2090-03-01T11:00").shows("reserved from 1 Mar 2090 09:00")
	if r, _ := s.policy().Reservation(1); !r.From.Equal(time.Date(2090, time.March, 1, 3, 30, 0, 0, time.UTC)) {
		t.Errorf("09:00 in Kolkata was stored as %v", r.From)
	}
	teacher.get("/my-keys").shows("Your reservations", "Room 101 (K-101)", "Reserved for you")
	chemist.get("/my-keys").shows("Reserved for someone else from 1 Mar 2090 09:00").hides("Your reservations")
	chemist.post("/key/reserve", "key", "K-101", "from", "2090-03-01T10:00", "until", "2090-03-01T12:00").fails(http.StatusConflict)
	chemist.post("/reservations/1/cancel").fails(http.StatusForbidden)
	s.as(alan).get("/overview/day?date=2090-03-01").shows("Room 101 (K-101)", "Ada Teacher")
	teacher.post("/reservations/1/cancel").shows("The reservation is cancelled")
	teacher.get("/my-keys").hides("Your reservations")

	_, err := s.accounts.SaveLogin(t.Context(), s.accounts.Console(), ben.id, account.LoginChange{Roles: []string{authz.Admin}})
	s.must(err)
	chemist.get("/key/reserve?key=K-101").shows("For")
	chemist.post("/key/reserve", "key", "K-101", "person", "1", "until", "2090-03-01T12:00").shows("is reserved")
	teacher.get("/my-keys?state=reserved").shows("Room 101", "Reserved for you until", "No gateway has its cabinet").hides("Check out")
	chemist.post("/key/reserve", "key", "K-900", "person", "1", "until", "2090-03-01T12:00").shows("is reserved")
	teacher.get("/my-keys?state=reserved").shows("Minibus", "Reserved for you until", "Check out")
}

func TestTheDeskKeepsToItsDepartment(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(secretary)
	c.get("/desk?kept=anywhere").shows("Acids cupboard", "Source safe").hides("Minibus", "Room 101")
	c.get("/desk").shows("Source safe").hides("Acids cupboard")
	c.post("/key/check-out", "key", "K-900", "person", "2").fails(http.StatusNotFound)
	c.post("/key/check-out", "key", "K-202", "person", "").fails(http.StatusBadRequest, "Choose who gets the key")
	c.post("/key/override", "key", "K-202", "person", "2", "comment", "Leak").fails(http.StatusForbidden)

	s.as(root).post("/key/override", "key", "K-202", "person", "4", "comment", "Leak").shows("is now with Eli Student")
	c.get("/desk").shows("Someone else").hides("Eli Student")
	c.post("/key/check-in", "key", "K-202").shows("Source safe (K-202) is back")
	if taken := storetest.History(t, s.store, store.Filter{Types: []event.Type{event.KeyTaken}}); len(taken) != 1 || !taken[0].Alarm {
		t.Errorf("the emergency release left %+v", taken)
	}
}
