package web_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/reports"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// fillReports gives every report some rows, within the present minute.
func (s *school) fillReports() {
	g, now := storetest.Enroll(s.t, s.store, "hall"), time.Now()
	for i, key := range []decision.KeyID{"K-900", "K-900", "K-900", "K-201", "K-201", "K/9?&\"1"} {
		person := decision.PersonID(1 + i%5)
		g.Send(s.t,
			event.Event{Type: event.KeyTaken, Key: key, Person: person, Time: now, Due: now.Add(time.Hour)},
			event.Event{Type: event.KeyReturned, Key: key, Person: person, Time: now},
			event.Event{Type: event.AccessGranted, Door: "Main entrance", DoorID: 1, Person: person, Time: now, Reason: "a rule allows School to Staff"})
	}
	g.Send(s.t,
		event.Event{Type: event.KeyTaken, Key: "K-202", Person: 5, Time: now.Add(-50 * time.Hour), Due: now.Add(-26 * time.Hour)},
		event.Event{Type: event.AccessDenied, Door: "Chemistry lab", DoorID: 2, Person: 1, Time: now, Reason: "a rule denies Labs to Staff"},
		event.Event{Type: event.KeyTaken, Key: "K-900", Person: 1, Time: now},
		event.Event{Type: event.KeyReturned, Key: "K-900", Person: 1, Time: now.Add(time.Second), Asked: []decision.Question{{Name: "Mileage"}, {Name: "Damage"}}},
		event.Event{Type: event.AreaEntered, Area: "Workshop", Person: 2, Time: now})
	g.Confirm(s.t, report.Status{Areas: []report.Area{{Name: "Workshop", People: []decision.PersonID{2}, ExitReaders: new(false)}, {Name: "Yard"}}})
}

func TestReportsAreReadSearchedAndSubscribedTo(t *testing.T) {
	t.Parallel()
	s := newConfiguredSchool(t, func(c *config.Config) {
		c.Notifications.Mail = &config.Mail{Server: testenv.NewMailbox(t).Addr, Security: "none", From: "keys@school.example"}
	})
	s.fillReports()
	b := s.browseAs(user{ada.id, ada.name, authz.Admin})
	b.open("/history/reports/key-use")
	b.sees("Keys with the most loans")
	b.look("report-key-use")
	b.open("/history")
	b.sees("Print the month")
	b.press("Reports")
	b.press("Loans")
	b.sees("Minibus", markup+"person", "overdue")
	b.look("report-loans")
	b.fill("Only rows with", "acids")
	b.seesNo("Minibus")
	b.until("the files to follow the search", `document.querySelector("#files .primary").search.includes("q=acids")`)
	b.press("Mail it regularly")
	b.sees("has just ended")
	b.look("report-mail")
	b.press("Mail it to me")
	b.sees("Mailed to you", "with “acids”", "Every month, as a PDF")
	b.look("reports")
	b.press("Stop")
	b.seesNo("Mailed to you")
}

func TestTheMonthIsPrintedWithinTheReadersScope(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.fillReports()
	whole := s.as(alan)
	for _, r := range reports.All() {
		whole.get("/history/reports/" + r.Name).shows(r.Title).hides("Nothing to report")
	}
	c := s.as(secretary)
	text := testenv.PDFText(t, []byte(c.get("/history/reports/loans/file?format=pdf").body))
	if !strings.Contains(text, time.Now().In(s.policy().Location()).Format("January 2006")) || !strings.Contains(text, "Acids cupboard") || strings.Contains(text, "Minibus") {
		t.Errorf("the secretary's month is:\n%s", text)
	}
	now := time.Now().In(s.policy().Location())
	c.get("/history/reports/loans?month=last").shows(now.AddDate(0, 0, -now.Day()).Format("January 2006"))
	c.get("/history/reports/loans?from=2020-01-01&to=2020-01-31").shows("January 2020", "Nothing to report").hides("Mail it regularly")
	c.get("/history/reports/loans?from=2020-02-01&to=2020-01-01").fails(http.StatusBadRequest, "give a later end")
	c.get("/history/reports/loans/file?format=doc").fails(http.StatusBadRequest, "use csv, xlsx or pdf")
	s.as(ada).get("/history/reports").fails(http.StatusForbidden)
}

func TestAClerkWithoutHistoryFindsReportsInTheMenu(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	viewKeys := authz.Permission{Function: authz.Keys, Operation: authz.View, Scope: authz.Scope{Everything: true}}
	s.must(s.accounts.CreateRole(t.Context(), s.accounts.Console(), authz.Role{Name: "clerk", Permissions: []authz.Permission{viewKeys}}))
	c := s.as(user{ben.id, ben.name, "clerk"})
	c.get("/overview").shows("Reports")
	c.get("/history/reports").shows("Who holds what", "Overdue keys").hides("Print the month", "Refusals")
	c.get("/history/reports/loans").fails(http.StatusForbidden, "do not allow the report loans")
}
