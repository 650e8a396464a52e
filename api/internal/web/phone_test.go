package web_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestDoorsAndKeysOpenFromAPhone(t *testing.T) {
	t.Parallel()
	b, _ := visitDemo(t)
	b.sees("The server has every event.")
	b.open("/my-keys")
	b.sees("Main entrance", "Take now")
	b.look("phone-my-keys")

	b.pressNear("Chemistry lab", "Open")
	b.fill("Your PIN", "0000")
	b.press("Unlock the door")
	b.sees("the PIN is wrong")
	b.look("phone-pin")
	b.fill("Your PIN", "1234")
	b.press("Unlock the door")
	b.sees("Access granted.")

	b.open("/my-keys")
	b.pressNear("Art studio", "Take now")
	b.press("At my next badge")
	b.sees("Hold your badge to the cabinet's reader")
	b.pressNear("Library", "Take now")
	b.sees("Be at Staff room")
	b.look("phone-take")
	b.press("Open the slot")
	b.sees("Take the key from slot")
	b.look("phone-slot")
	b.open("/hardware")
	b.pressNear("Library", "Take the key")
	b.showsAt("Staff room", "Key taken · Demo Visitor")
	b.open("/my-keys")
	b.pressNear("Library", "Return now")
	b.press("Open the slot")
	b.sees("Put the key in slot")

	b.open("/desk?kept=anywhere")
	b.pressNear("Boiler room", "Issue")
	b.press("Issue without a badge")
	b.sees("Be at Front office")
	b.pick("Issue to", "Dev Caretaker")
	b.look("clerk-issue")
	b.press("Open the slot")
	b.sees("Take the key from slot")
}

func TestAnOldFormOpensNothing(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	s.as(alan).post("/key/issue-now?key=K-101", "person", "1", "once", "kept by a browser", "shown", "1000").shows("too old to open anything")
	if unlocks := s.office.Unlocks(); len(unlocks) > 0 {
		t.Errorf("the cabinet has unlocked: %v", unlocks)
	}
}

func TestARequestsPageSaysThatTheLockHasFailed(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	s.office.OnUnlock(func(sim.Unlock) { s.office.Attach(func([]byte) {}) })
	c, now := s.as(alan), strconv.FormatInt(time.Now().Unix(), 10)
	page := c.post("/key/issue-now?key=K-101", "person", "1", "once", "a", "shown", now).shows("This page follows")
	testenv.Eventually(t, "the page to tell of the failure", func() bool {
		page = c.get(page.path)
		return strings.Contains(page.text, "The lock did not confirm that it opened.")
	})
	page.hides("Take the key")
}

func TestAPhoneIsOfferedOnlyWhatCanSucceed(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Enroll(t, s.store, "main")
	says := func(number capability.Number, phone bool) {
		s.must(s.store.SaveReport(t.Context(), "main", replicate.Report{Capability: number, Status: report.Status{
			Doors:    []report.Door{{Name: "Main entrance", Online: true, Phone: phone}},
			Cabinets: []report.Cabinet{{Name: "Front office", Phone: phone, Slots: []report.Slot{{Number: 1, Online: true}}}},
		}}))
	}
	phone := s.as(ada)
	says(capability.EndsAccess, false)
	phone.get("/my-keys").shows("Check out").hides("Main entrance", "Take now")
	says(capability.FollowsRenames, true)
	phone.get("/my-keys").hides("Main entrance", "Take now")
	s.as(alan).get("/key/issue?key=K-101").hides("without a badge")

	says(capability.EndsAccess, true)
	phone.get("/my-keys").shows("Main entrance", "Take now")
	s.as(alan).get("/key/issue?key=K-101").shows("Issue without a badge")
	now := strconv.FormatInt(time.Now().Unix(), 10)
	s.as(secretary).post("/key/issue-now?key=K-101", "person", "1", "once", "a", "shown", now).fails(http.StatusNotFound)

	s.must(s.store.Exec(t.Context(), `UPDATE gateways SET contact = 1`))
	phone.get("/my-keys").shows("Main entrance", "Offline: use your badge", "Check out").hides("Take now")
	phone.post("/my-keys/take?key=K-101", "once", "b", "shown", now).shows("the gateway is offline").hides("Open the slot")
}
