package transfer_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func calendarFile(event string) *strings.Reader {
	return strings.NewReader("BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\n" + event + "\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n")
}

func TestAnICalendarFileIsTheWholeOfOneCalendar(t *testing.T) {
	const halfTerm = "SUMMARY:F\xeates\r\nDTSTART;VALUE=DATE:20930216\r\nDTEND;VALUE=DATE:20930221"
	e := must.Get(decision.New(decision.Policy{}))
	for _, step := range []struct{ event, file, calendar, want, printed string }{
		{halfTerm, "in/holidays.ics", "", "[{1 holidays [2093-02-16..2093-02-20] []}]", "1 added"},
		{halfTerm, "upload", "holidays", "[{1 holidays [2093-02-16..2093-02-20] []}]", "Nothing to change"},
		{"DTSTART:20931225\r\nRRULE:FREQ=YEARLY", "holidays.ICS", "", "[{1 holidays [] [2093-12-25]}]", "loses coming days of 2093-02-16..2093-02-20"},
		{halfTerm, "holidays.ics", "", "[{1 holidays [2093-02-16..2093-02-20] []}]", "loses coming days of 2093-12-25"},
	} {
		plan := must.Get(must.Get(transfer.ReadUpload(calendarFile(step.event), step.file, transfer.Options{Calendar: step.calendar})).Preview(e))
		var printed strings.Builder
		must.Do(t, plan.Print(&printed))
		if e = plan.After; fmt.Sprint(e.Policy().Calendars) != step.want || !strings.Contains(printed.String(), step.printed) {
			t.Errorf("%s gives %v, and prints\n%s", step.file, e.Policy().Calendars, printed.String())
		}
	}
	if _, err := transfer.ReadUpload(calendarFile(halfTerm), "h.ics", transfer.Options{Prune: true}); err == nil || !strings.Contains(err.Error(), "would remove all others") {
		t.Errorf("pruning gives %v", err)
	}
	if _, err := transfer.ReadUpload(strings.NewReader("people: []"), "p.yaml", transfer.Options{Calendar: "holidays"}); err == nil || !strings.Contains(err.Error(), "not an iCalendar file") {
		t.Errorf("a policy file as a calendar gives %v", err)
	}
}

func TestAnImportSaysThatNoScheduleUsesACalendar(t *testing.T) {
	const site = `
calendars: [{name: Holidays}, {name: Summer}]
schedules:
  - name: Days
    weekly: [{days: [mon], from: "07:00", to: "19:00"}]
    except_calendars: [Holidays]
    calendar_hours: [{calendar: Summer, weekly: [{days: [mon], from: "09:00", to: "13:00"}]}]
`
	empty := must.Get(decision.New(decision.Policy{}))
	e := must.Get(must.Get(transfer.ReadUpload(strings.NewReader(site), "site.yaml", transfer.Options{})).Preview(empty)).After
	for file, want := range map[string]bool{"holidays.ics": true, "Holidays.ics": false, "Summer.ics": false} {
		plan := must.Get(must.Get(transfer.ReadUpload(calendarFile("DTSTART;VALUE=DATE:20930216"), file, transfer.Options{})).Preview(e))
		if notes := strings.Join(plan.Notes, "\n"); strings.Contains(notes, "no schedule uses") != want {
			t.Errorf("%s gives the notes\n%s", file, notes)
		}
	}
}
