package web_test

import (
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// add imports a policy file, in which {+N} is the date N days from today.
func (s *school) add(text string) {
	s.t.Helper()
	for _, days := range []string{"-1", "+5", "+10", "+20", "+40"} {
		text = strings.ReplaceAll(text, "{"+days+"}", s.day(int(must.Get(time.ParseDuration(days+"s"))/time.Second)).String())
	}
	plan := must.Get(must.Get(transfer.ReadUpload(strings.NewReader(text), "p.yaml", transfer.Options{})).Preview(s.policy()))
	storetest.Put(s.t, s.store, plan.Change.Put)
}

// day returns the date so many days from today at the school.
func (s *school) day(ahead int) decision.Date {
	return decision.DateOf(time.Now().In(s.policy().Location())).AddDays(ahead)
}

func (s *school) at(minute string) decision.Moment {
	return decision.At(must.Get(time.ParseInLocation("2006-01-02 15:04", minute, s.policy().Location())))
}

func TestTheHallIsGivenForSaturdayAfternoon(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.add("doors: [{id: 9, name: Hall, groups: [School]}]\npeople: [{id: 9, name: Hana Hirer}]")
	b := s.browseAs(alan)
	b.open("/people/9")
	b.press("Give a key or door")
	b.fill("Doors or keys", "One key…")
	b.fill("Which key", "half typed")
	b.fill("Doors or keys", "One door…")
	b.pick("Which door", "Hall")
	b.fill("First day", "2093-01-10")
	b.fill("Start time", "14:00")
	b.fill("End time", "18:00")
	b.sees("Hana Hirer gains Hall from 10 Jan 2093 14:00")
	b.look("access-rule-hall")
	b.press("Save")
	b.sees("The rule is saved.", "Hall Not begun One door, Sat 10 Jan 2093 14:00 to 18:00")
	for minute, want := range map[string]bool{"2093-01-10 13:59": false, "2093-01-10 14:00": true, "2093-01-10 17:59": true, "2093-01-10 18:00": false} {
		if hall, entrance := s.policy().CheckDoor(9, 9, s.at(minute)), s.policy().CheckDoor(9, 1, s.at(minute)); hall.Granted != want || entrance.Granted {
			t.Errorf("at %s the hall gives %+v, and the entrance %+v", minute, hall, entrance)
		}
	}
	b.open("/access/rules")
	b.sees("Hana Hirer Hall one door Not begun Sat 10 Jan 2093 14:00 to 18:00")
	b.look("access-rules-hall")
	s.as(alan).get("/access/check?person=9&door=9&at=2093-01-10T15:00").shows("Granted: Hall", "Door Hall")
}

func TestALicenceEndsTheMinibusAndNotTheFrontDoor(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(alan)
	b.open("/access/qualifications")
	b.press("Add a qualification")
	b.fill("Name", "Driving licence")
	b.press("Save")
	b.sees("Saved Driving licence.")
	b.open("/access/keys?group=3")
	b.press("Edit group")
	b.press("Driving licence")
	b.sees("4 people lose")
	b.look("access-group-requires")
	b.press("Save")
	b.sees("Requires Driving licence")

	b.open("/people/1")
	b.press("Give a qualification")
	b.fill("Last day", s.day(10).String())
	b.sees("Ada Teacher gains", "Minibus (K-900)")
	b.look("person-qualification")
	b.press("Save")
	b.sees("The qualification is saved.", "Driving licence Until")
	if !s.mayTakeMinibus(ada.id) || s.mayTakeMinibus(ben.id) {
		t.Error("the minibus is not for those with a licence alone")
	}
	b.open("/overview")
	b.sees("Ending soon", "Ada Teacher Driving licence, until")
	b.look("overview-ending")
	b.open("/access/qualifications")
	b.sees("Required by Vehicles")
	b.look("access-qualifications")

	b.open("/people/1")
	b.pressNear("Driving licence", "Change")
	b.fill("Last day", s.day(-1).String())
	b.sees("Ada Teacher loses")
	b.press("Save")
	b.sees("Driving licence Ended")
	b.look("person-licence")
	c := s.as(alan)
	c.get("/access/check?person=1&door=1&key=K-900").shows("Granted: Main entrance", "Refused: Minibus", `"Driving licence", which has expired`)
	c.get("/access/qualification/holders?id=1").shows("Ada Teacher Ended")
	c.get("/access/findings").shows("Nobody holds a qualification")
	c.get("/overview").shows().hides("Ending soon")
	c.get("/access/qualification/delete?id=1").fails(http.StatusConflict, "Vehicles")
}

func TestNoStaleOrPartialFormLiftsAnEnd(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	ruleStamp, personStamp := c.get("/access/rule?id=1").field("stamp"), c.get("/people/1/edit").field("stamp")
	s.add(`
calendars: [{name: Holidays, dates: [2093-01-01]}, {name: Exams, dates: [2093-06-01]}]
schedules: [{name: School hours, except_calendars: [Holidays], calendar_hours: [{calendar: Exams, weekly: [{days: [mon], from: "09:00", to: "12:00"}]}]}]
qualifications: [{name: Licence}]
key_groups: [{name: Vehicles, requires: [Licence]}]
people: [{id: 1, valid_until: "2093-01-10 13:30", memberships: [{group: Science, valid_until: 2093-01-09}], qualifications: [{name: Licence, valid_until: 2093-01-08}]}]
rules: [{id: 1, effect: allow, group: Staff, door_group: School, valid_until: "2093-01-10 18:00"}]`)
	want := s.policy()
	rule := []string{"effect", "allow", "group", "1", "target", "door_group:1"}
	person := []string{"name", "Ada Teacher", "email", "ada@school.example", "groups", "1"}
	current := c.get("/people/1/edit").field("stamp")

	c.post("/access/rule?id=1", append(rule, "stamp", ruleStamp, "valid_until", "", "valid_until_time", "")...).fails(http.StatusConflict)
	c.post("/people/1/edit", append(person, "stamp", personStamp, "last_day", "")...).fails(http.StatusConflict)
	c.post("/people/1/qualification?row=1", "stamp", personStamp, "valid_until", "").fails(http.StatusConflict)
	c.post("/people/1/membership/remove?row=1").fails(http.StatusConflict)
	c.post("/access/rule?id=1", append(rule, "valid_until", "", "valid_until_time", "18:00")...).fails(http.StatusBadRequest, "needs a day")

	c.post("/access/rule?id=1", rule...).shows()
	c.post("/access/rule?id=1", append(rule, "valid_until", "2093-01-10")...).shows()
	c.post("/people/1/edit", person...).shows()
	c.post("/people/1/edit", append(person, "last_day", "2093-01-10")...).shows()
	c.post("/people/1/qualification?row=1", "stamp", current, "choice", "1").shows()
	c.post("/access/keys/group?id=3", "name", "Vehicles").shows()
	c.post("/access/calendar?id=1", "name", "Holidays").shows()
	c.post("/access/schedule?id=1", "name", "School hours", "days_0", "1", "days_0", "2", "days_0", "3", "days_0", "4", "days_0", "5", "from_0", "07:00", "to_0", "19:00").shows()
	if got := s.policy().Policy(); !reflect.DeepEqual(got, want.Policy()) {
		t.Errorf("got %+v\nwant %+v", got, want.Policy())
	}

	c.post("/access/rule?id=1", append(rule, "valid_until", "", "valid_until_time", "")...).shows()
	if lifted, _ := s.policy().Rule(1); !lifted.ValidUntil.IsZero() {
		t.Errorf("emptying the end leaves %s", lifted.ValidUntil)
	}
}

func TestMembershipsAndPeopleShowWhatHasEndedOrNotBegun(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/people/4/membership", "choice", "2").fails(http.StatusBadRequest, "needs a start or an end")
	c.post("/people/4/membership", "choice", "2", "valid_from", "2093-02-02", "valid_until", "2093-02-13", "preview", "1").shows("Eli Student gains", "Chemistry lab")
	c.post("/people/4/membership", "choice", "2", "valid_from", "2093-02-02", "valid_until", "2093-02-13").shows("The membership is saved.")
	c.post("/people/4/membership", "choice", "1", "valid_until", "2020-02-14", "valid_until_time", "12:00").shows()
	page := c.get("/people/4").shows("Science Not begun Mon 2 Feb 2093 to Fri 13 Feb 2093", "Staff Ended Until Fri 14 Feb 2020 12:00").hides("Qualifications")
	c.get("/people?q=eli").shows("Science, Mon 2 Feb 2093 to Fri 13 Feb 2093 Not begun")
	c.get("/access/groups?group=2").shows("Eli Student Students Science, Mon 2 Feb 2093")
	c.get("/access/findings").shows("A membership has ended")
	c.post(page.action("/people/4/membership/remove?row=2")).shows("The membership is removed.")
	c.get("/people/4").shows("Science Not begun").hides("Ended")

	aMinuteAgo := time.Now().In(s.policy().Location()).Add(-time.Minute)
	c.post("/people/4/edit", "name", "Eli Student", "last_day", aMinuteAgo.Format(time.DateOnly), "valid_until_time", aMinuteAgo.Format("15:04")).shows()
	c.get("/people/4").shows("Expired", aMinuteAgo.Format("2006-01-02, until 15:04"))
}

func TestCalendarsAreEditedAndShapeASchedule(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/access/calendar", "name", "Odd", "dates", "2093-02-20..2093-02-16").fails(http.StatusBadRequest, "ends before it starts")
	c.post("/access/calendar", "name", "Holidays", "dates", "2020-01-01\r\n2093-02-16 to 2093-02-20", "yearly", "2020-12-25").shows("Saved Holidays.")
	c.post("/access/calendar", "name", markup, "dates", "2093-06-01").shows()
	c.post("/access/calendar", "name", "Old", "dates", "2020-06-01").shows()

	b := s.browseAs(alan)
	b.open("/access/schedule?id=1")
	b.press("Holidays")
	b.sees("Eli Student loses")
	b.look("access-schedule-calendars")
	c.post("/access/schedule?id=1", "name", "School hours", "except_calendars", "1", "days_0", "1", "from_0", "07:00", "to_0", "19:00", "calendar_0", "",
		"days_1", "1", "from_1", "09:00", "to_1", "12:00", "calendar_1", "2").shows()
	for minute, want := range map[string]bool{"2093-02-09 08:00": true, "2093-02-16 08:00": false, "2093-06-01 08:00": false, "2093-06-01 09:00": true} {
		if got := s.policy().CheckDoor(eli.id, 1, s.at(minute)); got.Granted != want {
			t.Errorf("at %s: %+v", minute, got)
		}
	}
	c.get("/access/schedules").shows(markup+": Mon 09:00 to 12:00", "Not on the days of Holidays", "Holidays 16 Feb 2093 to 20 Feb 2093 Every year: 25 Dec", "Old No days left")
	b.open("/access/schedules")
	b.look("access-calendars")
	b.pressNear("Every year", "Edit")
	b.holds("Days", "2020-01-01\n2093-02-16..2093-02-20\n")
	b.look("access-calendar")
	c.post("/access/calendar/delete?id=1").fails(http.StatusConflict, "School hours")
	c.post("/access/calendar/delete?id=3").shows("Deleted Old.")
}

func TestTheOverviewListsWhatEndsSoonWithinTheReadersScope(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.add(`
qualifications: [{name: Safety}]
people:
  - {id: 1, qualifications: [{name: Safety, valid_until: {+5}}]}
  - {id: 2, qualifications: [{name: Safety, valid_until: {+10}}], memberships: [{group: Students, valid_until: {+10}}]}
  - {id: 3, valid_until: {+20}}
  - {id: 4, valid_until: {+40}}
rules:
  - {effect: allow, group: Science, key: K-201, valid_until: {+20}}
  - {effect: allow, group: Science, key: K-900, valid_until: {+20}}`)
	s.as(alan).get("/overview").shows("Ending soon 6", "Ada Teacher Safety", "Ben Chemist Membership of Students", "Cleo Chemist All access", "Science Allow K-900").hides("Eli Student")
	c := s.as(secretary)
	c.get("/overview").shows("Ending soon 3")
	c.get("/overview/ending").shows("Ben Chemist Safety", "Cleo Chemist", "Science Allow K-201").hides("Ada", "Students", "K-900")
	c.get("/access/qualification/holders?id=1").shows("Ben Chemist").hides("Ada")
	s.as(ada).get("/overview/ending").fails(http.StatusForbidden)
}

func TestGivingADoorWarnsOfWhatWillStillRefuse(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.add(`
qualifications: [{name: Licence}]
key_groups: [{name: Vehicles, requires: [Licence]}]
people: [{id: 3, groups: [Science, Students], qualifications: [{name: Licence, valid_until: {+10}}]}]
rules: [{id: 20, effect: deny, group: Students, key_group: Lab cupboards}]`)
	give := func(c *client, person string, fields ...string) answer {
		return c.post("/access/rule", append(fields, "effect", "allow", "for", "person", "person", person)...)
	}
	c := s.as(alan)
	const beaten = `A deny beats this rule for door "Chemistry lab": rule 2 denies door group "Labs" to group "Staff"`
	give(c, "1", "target", "door", "door", "2", "preview", "1").shows(beaten)
	give(c, "1", "target", "door", "door", "2").shows("The rule is saved.", beaten)
	give(c, "4", "target", "key", "key", "K-900", "preview", "1").shows(`requires qualification "Licence", which the person does not have`)
	give(c, "3", "target", "key", "key", "K-900", "preview", "1").shows("is not valid for all of this rule's time")
	give(c, "3", "target", "key", "key", "K-900", "valid_until", s.day(10).String(), "preview", "1").shows().hides("Licence")
	give(c, "4", "target", "door", "door", "1", "valid_until", "2020-01-01", "preview", "1").shows("The rule ended on 2020-01-01")
	give(s.as(secretary), "3", "target", "key", "key", "K-201", "preview", "1").shows("A deny that you may not view beats this rule").hides("Students")
}

func TestACalendarIsImportedInTheBrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(alan)
	choose := func(text string) {
		path := filepath.Join(t.TempDir(), "holidays.ics")
		s.must(os.WriteFile(path, []byte(text), 0o600))
		b.sees("An .ics file")
		b.do(chromedp.SetUploadFiles("dialog [type=file]", []string{path}))
	}
	const file = "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:20930216\nDTEND:20930221\nEND:VEVENT\nBEGIN:VEVENT\nSUMMARY:Concert\nDTSTART:20930301T190000\nEND:VEVENT\nEND:VCALENDAR\n"
	b.open("/access/schedules")
	b.press("Import a calendar")
	choose("people: [{name: Nobody}]")
	b.press("Import")
	b.sees("this is not an iCalendar file")
	choose(file)
	b.press("Preview")
	b.sees(`Events with a time of day are left out: "Concert"`)
	b.look("access-calendar-import")
	b.press("Import")
	b.sees("holidays 16 Feb 2093 to 20 Feb 2093")

	s.as(alan).post("/access/calendar?id=1", "name", "Half term").shows()
	b.open("/access/schedules")
	b.pressNear("Half term", "Import")
	choose(strings.Replace(file, "0221", "0218", 1))
	b.press("Import")
	b.sees("Half term 16 Feb 2093 to 17 Feb 2093", "loses coming days")
}
