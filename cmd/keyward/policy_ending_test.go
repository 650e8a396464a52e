package main

import (
	"fmt"
	"testing"
	"time"
)

func TestEndingCommand(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	last := time.Now().AddDate(0, 0, 40).Format(time.DateOnly)
	d.output(fmt.Sprintf("qualifications: [{name: Licence}]\npeople: [{name: Bob, qualifications: [{name: Licence, valid_until: %s}]}]", last), "import", "-")
	d.wantOutput("0 ends within 30 days\n", "policy", "ending")
	d.wantOutput(last+"        qualification  Bob (person 2): Licence\n1 end within 60 days\n", "policy", "ending", "--days", "60")
	d.want(0, `{"kind":"qualification","valid_until":"`+last+`"`, "policy", "ending", "--days", "60", "--json")
	d.want(exitError, "from 0 to 3660", "policy", "ending", "--days=-1")
}

func TestACalendarIsImportedFromAnICalendarFile(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	write := func(end string) {
		d.write("holidays.ics", "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:20270215\nDTEND;VALUE=DATE:"+end+"\nEND:VEVENT\nEND:VCALENDAR\n")
	}
	write("20270220")
	d.want(0, `calendar "holidays" has 2027-02-15..2027-02-19
note: no schedule uses calendar "holidays", so its days change nothing (add it to one)
calendars:     1 added`, "import", d.path("holidays.ics"))
	write("20270227")
	d.want(0, "1 updated", "import", d.path("holidays.ics"))
	d.want(0, "2027-02-15..2027-02-26", "export", "-")
	d.want(0, `calendar "Half term" has`, "import", "--calendar", "Half term", d.path("holidays.ics"))
}
