package web_test

import (
	"bytes"
	"errors"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestAHolderExtendsFromMyKeysOnceTheSiteAllowsIt(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	desk, teacher := s.as(alan), s.as(ada)
	desk.post("/key/check-out?key=K-900", "person", "1").shows()
	teacher.get("/my-keys").hides("/key/extend")
	desk.post("/access/site", "extension_length", "2h").shows("saved")

	teacher.get("/my-keys").shows("Extend")
	form := teacher.get("/key/extend?key=K-900").shows("At the latest")
	teacher.post(form.action("/key/extend"), "due", "27h").fails(http.StatusConflict, "at the latest")
	teacher.post(form.action("/key/extend"), "due", form.field("due")).shows("Minibus (K-900) is due back")
	teacher.get("/my-keys").hides("/key/extend")

	stale := desk.get("/key/extend?key=K-900").action("/key/extend")
	desk.post("/key/hand-over?key=K-900", "person", "2").shows("is now with Ben Chemist", "it was with Ada Teacher")
	desk.post(stale, "due", "99h").fails(http.StatusConflict, "changed hands")
	desk.get("/overview").shows("From Ada Teacher to Ben Chemist")
	desk.get("/history?key=K-900").shows("From Ada Teacher to Ben Chemist")
}

func TestALostKeyLeadsToItsHolderAndCanBeUndone(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	desk := s.as(alan)
	desk.post("/key/check-out?key=K-900", "person", "1").shows()
	for _, path := range []string{"/desk", "/overview", "/key?key=K-900"} {
		if !strings.Contains(desk.get(path).body, `href="/people/1"`) {
			t.Errorf("%s does not lead to the holder", path)
		}
	}
	desk.get("/key?key=K-900").shows("ada@school.example")
	s.as(ben).get("/key?key=K-900").shows("Ada Teacher").hides("ada@school.example", "/people/1", "Undo")

	stale := desk.get("/key/undo?key=K-900").action("/key/undo")
	desk.post("/key/lost?key=K-900").shows()
	overview := desk.get("/overview").shows("Key missing Ada Teacher · Minibus").hides("Alan Admin · Minibus")
	for _, state := range []string{"missing", "away"} {
		if !strings.Contains(overview.body, "state="+state) {
			t.Errorf("the Overview has no link to the keys that are %s", state)
		}
		desk.get("/desk?kept=anywhere&state=" + state).shows("Minibus").hides("Source safe")
	}

	desk.post(stale).fails(http.StatusConflict, "has happened to the key since")
	desk.get("/key?key=K-900").shows("Undo the loss")
	desk.post(desk.get("/key/undo?key=K-900").shows("with Ada Teacher again").action("/key/undo")).shows("Undone")
	desk.get("/key?key=K-900").shows("Holder Ada Teacher").hides("/key/undo")
}

func TestMyKeysSaysWhatBecameOfARequestToASilentCabinet(t *testing.T) {
	t.Parallel()
	s, ctx := newSchool(t), t.Context()
	teacher := s.as(ada)
	teacher.get("/my-keys").shows("No gateway has its cabinet").hides("/key/check-out?key=K-101")

	gateway := storetest.Enroll(t, s.store, "hall")
	s.must(s.store.SaveReport(ctx, "hall", replicate.Report{Status: report.Status{Cabinets: []report.Cabinet{{Name: "Front office"}}}}))
	s.must(s.store.Exec(ctx, `UPDATE gateways SET contact = $1`, time.Now().Add(-time.Hour).UnixMicro()))
	s.as(alan).get("/desk?kept=anywhere").shows("Not heard from since")
	checkOut := teacher.get("/my-keys").shows("Not heard from since").hides("Withdraw").action("/key/check-out")
	for range 2 {
		teacher.post(checkOut).shows("not answered yet")
	}
	teacher.get("/my-keys").shows("Check-out pending", "Withdraw my request").hides(checkOut)
	pending := must.Get(s.store.PendingRequests(ctx))
	if len(pending) != 1 {
		t.Fatalf("%d requests are pending, want 1", len(pending))
	}

	gateway.Send(t, event.Event{
		Time: time.Now(), Type: event.RequestRefused, Request: pending[0].ID, Person: 1, Key: "K-101", Message: reason.New("key_missing"),
	})
	teacher.get("/my-keys").shows("Your request for Room 101 (K-101) came to nothing. The key is missing")
	s.as(alan).get("/key?key=K-101").shows("The request for Ada Teacher came to nothing")
	s.as(ben).get("/key?key=K-101").hides("came to nothing")
}

func TestMyKeysOffersNoCheckOutThatTheRulesWouldRefuse(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	chemist := s.as(ben)
	chemist.get("/my-keys").shows("needs 2 authorised people").hides("/key/check-out?key=K-202")
	s.as(alan).post("/access/site", "key_limit", "1").shows("saved")
	chemist.post("/key/check-out?key=K-900").shows()
	chemist.get("/my-keys").shows("key limit of 1").hides("/key/check-out")
}

func (c *client) uploadLoans(content, preview string) answer {
	c.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	_, err := must.Get(form.CreateFormFile("file", "loans.csv")).Write([]byte("key,holder,from\n" + content))
	c.must(errors.Join(err, form.WriteField("preview", preview), form.Close()))
	request := c.request(http.MethodPost, "/desk/import", &body)
	request.Header.Set("Content-Type", form.FormDataContentType())
	request.Header.Set("Referer", c.url+"/desk")
	return c.send(request)
}

func TestLoansAreImportedWithinTheClerksDepartment(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(secretary)
	c.uploadLoans("K-900,Ben Chemist,2020-09-01\nK-202,Ada Teacher,2020-09-01\n", "1").
		shows("Nothing can be imported", `no key "K-900"`, `no person "Ada Teacher"`)
	const row = "K-202,Ben Chemist,2020-09-01\n"
	c.uploadLoans(row, "1").shows("To add: 1")
	c.uploadLoans(row, "").shows("Loans added: 1", "Ben Chemist")
	c.uploadLoans(row, "").shows("Loans added: 0")
}

func TestACabinetTakesADueTimeAnExtensionAndAnUndoing(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	desk := s.as(alan)
	await := func(text string) {
		t.Helper()
		testenv.Eventually(t, text, func() bool { return strings.Contains(desk.get("/key?key=K-101").text, text) })
	}
	desk.post("/key/check-out?key=K-101", "person", "1", "due", "2099-03-02T10:00").shows()
	await("Waits for a badge")
	s.useSlot("uid:BA839D01", 1, func() { s.office.Take(1) })
	await("Mar 2099 10:00")
	desk.post("/key/extend?key=K-101", "due", "2099-03-02T12:00").shows()
	await("Mar 2099 12:00")
	desk.post("/key/lost?key=K-101").shows()
	await("Undo the loss")
	desk.post(desk.get("/key/undo?key=K-101").action("/key/undo")).shows()
	await("Holder Ada Teacher")
	desk.get("/key?key=K-101").shows("Mar 2099 12:00")
}
