package reports

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const escapedBob = "'=1+1;'@Bob"

func TestLoansAndTheUseOfKeys(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s, never := newSiteOn(t, database), time.Time{}
		s.lend("acid", ann, march(-9, 8), never, march(-9, 9))
		s.lend("acid", ann, march(0, 20), never, march(1, 2))
		s.lend("acid", bob, march(28, 0), march(28, 2), march(28, 6))
		s.lend("van", bob, march(29, 8), never, never)
		s.gateway.Send(t, event.Event{Type: event.KeyMissing, Code: string(cabinet.CodeReportedLost), Key: "van", Person: bob, Time: march(29, 9)})
		s.lend("van", ann, march(31, 23), march(32, 8), never)

		s.wantRows(s.root, inMarch("loans"), "key holder from due returned state",
			"acid|Ann Ķēniņa|2021-02-28T20:00:00+02:00||2021-03-01T02:00:00+02:00|returned",
			"acid|"+escapedBob+"|2021-03-28T00:00:00+02:00|2021-03-28T02:00:00+02:00|2021-03-28T06:00:00+03:00|returned late",
			"van|"+escapedBob+"|2021-03-29T08:00:00+03:00|||lost",
			"van|Ann Ķēniņa|2021-03-31T23:00:00+03:00|2021-04-01T08:00:00+03:00||overdue")
		s.wantRows(s.root, Query{Report: "loans", Search: "kenina acids"}, "key", "acid", "acid")
		s.wantRows(s.root, inMarch("key-use"), "key loans late hours_out", "acid|2|1|7.0", "spare|0|0|0.0", "van|2|1|2.0")

		science := s.samAs("science")
		s.wantRows(science, inMarch("loans"), "key label holder", "acid|Acids|Ann Ķēniņa", "acid|Acids|someone else", "||Ann Ķēniņa")
		s.wantRows(science, Query{Report: "loans", Search: "bob"}, "key")
		s.wantRows(science, inMarch("key-use"), "key loans", "acid|2", "spare|0")
	})
}

func TestWhoHoldsWhatAndWhatIsOverdue(t *testing.T) {
	t.Parallel()
	s, now := newSite(t), time.Now()
	s.lend("spare", ann, march(1, 8), now.Add(time.Hour), time.Time{})
	s.lend("acid", sam, march(1, 8), now.Add(-5*time.Hour), time.Time{})
	s.lend("van", ann, march(1, 8), now.Add(-2*time.Hour), time.Time{})
	s.put(decision.Policy{People: []decision.Person{{ID: ann, Name: "Ann", Disabled: true, Groups: groups{1}}}})
	s.wantRows(s.root, Query{Report: "holdings"}, "holder holder_left key state", "Ann|disabled|spare|out", "Ann|disabled|van|overdue", "Sam||acid|overdue")
	s.wantRows(s.root, Query{Report: "overdue"}, "key hours_late", "acid|5.0", "van|2.0")
	s.wantRows(s.samAs("science"), Query{Report: "overdue"}, "key", "acid")
}

func TestDoorsAreCountedThroughARename(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.gateway.Send(t,
		event.Event{Type: event.AccessGranted, Door: "Lab", DoorID: 1, Person: ann, Time: march(2, 8)},
		event.Event{Type: event.AccessDenied, Door: "Lab", DoorID: 1, Person: bob, Time: march(2, 9), Reason: "no rule"},
		event.Event{Type: event.AccessDenied, Cabinet: "Office", Key: "van", Person: bob, Time: march(2, 10), Reason: "not yours"},
		event.Event{Type: event.DoorForced, Door: "Studio", DoorID: 2, Time: march(2, 11), ClockUntrusted: true},
		event.Event{Type: event.AccessGranted, Door: "Studio", DoorID: 2, Person: bob, Time: march(32, 0)})
	s.put(decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Chemistry", Groups: groups{1}}}})
	s.gateway.Send(t, event.Event{Type: event.AccessGranted, Door: "Chemistry", DoorID: 1, Person: ann, Time: march(3, 8)})

	s.wantRows(s.root, inMarch("door-use"), "door granted refused forced", "Chemistry|2|1|0", "Studio|0|0|1")
	s.wantRows(s.root, inMarch("door-activity"), "door outcome clock", "Chemistry|granted|", "Chemistry|refused|", "Studio|forced|not trusted", "Chemistry|granted|")
	s.wantRows(s.root, inMarch("refusals"), "door cabinet reason", "Chemistry||no rule", "|Office|not yours")
	science := s.samAs("science")
	s.wantRows(science, inMarch("door-use"), "door granted refused", "Chemistry|2|1")
	s.wantRows(science, inMarch("refusals"), "door person reason", "Chemistry|someone else|")
}

func TestWhoMayOpenWhatCountsKeysAndOtherHoursButNoLockdown(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	later := decision.Schedule{ID: 1, Name: "Later", Weekly: []decision.Period{{
		Days: []time.Weekday{time.Now().AddDate(0, 0, 3).Weekday()}, From: must.Get(decision.ParseTimeOfDay("08:00")), To: must.Get(decision.ParseTimeOfDay("09:00")),
	}}}
	s.put(decision.Policy{
		Schedules: []decision.Schedule{later}, Lockdowns: []decision.Lockdown{{}},
		Keys: []decision.Key{
			{ID: "acid", Groups: groups{1}, Number: "A7", Copy: 1, Opens: []decision.DoorID{1}},
			{ID: "van", Groups: groups{2}, Number: "A7", Copy: 2, Opens: []decision.DoorID{2}},
		},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Person: ann, DoorGroup: 1}, {ID: 2, Effect: decision.Allow, Person: ann, DoorGroup: 2, Schedule: 1},
			{ID: 3, Effect: decision.Allow, Person: sam, KeyGroup: 1},
		},
	})
	s.lend("acid", bob, march(1, 8), time.Time{}, time.Time{})
	s.wantRows(s.root, Query{Report: "access"}, "person door way key when",
		escapedBob+"|Lab|holds key|acid|now", escapedBob+"|Studio|holds key|acid|now",
		"Ann Ķēniņa|Lab|badge||now", "Ann Ķēniņa|Studio|badge||at other hours",
		"Sam|Lab|may take key|acid|now", "Sam|Studio|may take key|acid|now", "Sam||may take key|spare|now")
	s.wantRows(s.samAs("science"), Query{Report: "access"}, "person door key", "Ann Ķēniņa|Lab|", "Sam|Lab|acid", "Sam||spare")
}

func TestWhoIsInsideSaysWhatIsInDoubt(t *testing.T) {
	t.Parallel()
	s, q := newSite(t), Query{Report: "inside"}
	wantText(t, fmt.Sprint(s.table(s.root, q).Warnings), `"hall" has never reported`, "No gateway has reported an area")

	s.gateway.Send(t, event.Event{Type: event.AreaEntered, Area: "Lab", Person: ann, Time: march(2, 8)})
	s.gateway.Confirm(t, report.Status{Areas: []report.Area{
		{Name: "Lab", People: []decision.PersonID{ann}, ExitReaders: new(true)},
		{Name: "Studio", People: []decision.PersonID{bob}, ExitReaders: new(false)},
		{Name: "Yard", People: []decision.PersonID{sam}}, {Name: "Attic"},
	}})
	s.wantRows(s.root, q, "area person entered doubt", "Lab|Ann Ķēniņa|2021-03-02T08:00:00+02:00|",
		"Studio|"+escapedBob+"||A door has no exit reader.", "Yard|Sam||The gateway does not say whether its doors have exit readers.")
	wantText(t, fmt.Sprint(s.table(s.root, q).Notes), "Nobody is listed for: Attic.")
	science := s.samAs("science")
	s.wantRows(science, q, "area", "Lab", "Yard")
	wantText(t, fmt.Sprint(s.table(science, q).Notes), "your department, not the whole site")

	must.Do(t, s.store.Exec(t.Context(), `UPDATE gateways SET contact = $1`, march(2, 9).UnixMicro()))
	s.wantRows(s.root, Query{Report: "inside", Search: "lab"}, "as_of doubt", "2021-03-02T09:00:00+02:00|The gateway is offline.")
	wantText(t, fmt.Sprint(s.table(s.root, inMarch("loans")).Warnings), `"hall" is offline`, "since 2 Mar 2021 09:00")
	if warnings := fmt.Sprint(s.table(science, q).Warnings); !strings.Contains(warnings, "A gateway is offline") || strings.Contains(warnings, "hall") {
		t.Errorf("another department is told %s", warnings)
	}
}

func TestReportsThatAreRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for _, c := range []struct {
		q    Query
		kind error
		says string
	}{
		{Query{Report: "loan"}, errkind.ErrNotFound, "use one of loans, holdings"},
		{inMarch("overdue"), errkind.ErrInvalid, "takes no period"},
		{Query{Report: "loans", Since: march(2, 0), Until: march(1, 0)}, errkind.ErrInvalid, "does not end after it starts"},
		{Query{Report: "loans", Search: strings.Repeat("a", 201)}, errkind.ErrInvalid, "at most 200"},
	} {
		if _, err := s.Run(t.Context(), s.root, c.q); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%+v: %v, want %q", c.q, err, c.says)
		}
	}
	user := s.samAs(authz.User)
	for _, r := range All() {
		if _, err := s.Run(t.Context(), user, Query{Report: r.Name}); !errors.Is(err, errkind.ErrForbidden) {
			t.Errorf("the role user runs %s: %v", r.Name, err)
		}
	}
}

func TestALoanShowsItsAnswersToItsKeysDepartment(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.lend("van", ann, march(2, 8), time.Time{}, time.Time{})
	s.gateway.Send(t,
		event.Event{Type: event.KeyReturned, Key: "van", Person: ann, Time: march(2, 9), Asked: []decision.Question{{Name: "Mileage"}, {Name: "Damage"}}},
		event.Event{Type: event.KeyAnswered, Key: "van", Person: ann, Time: march(2, 10), Question: "Mileage", Returned: march(2, 9), Personal: event.Personal{Comment: "1200"}})
	s.wantRows(s.root, inMarch("loans"), "holder_id answers", "1|Mileage: 1200 / Damage: not answered")
	s.wantRows(s.samAs("science"), inMarch("loans"), "holder_id answers", "1|")
}
