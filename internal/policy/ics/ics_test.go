package ics_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/ics"
)

// file makes a calendar of events, whose lines are divided by "|".
func file(events ...string) string {
	text := "BEGIN:VCALENDAR|VERSION:2.0|"
	for _, event := range events {
		text += "BEGIN:VEVENT|" + event + "|END:VEVENT|"
	}
	return strings.ReplaceAll(text+"END:VCALENDAR|", "|", "\r\n")
}

const (
	halfTerm  = "SUMMARY:Half term|DTSTART;VALUE=DATE:20270215|DTEND;VALUE=DATE:20270220"
	christmas = "UID:c|SUMMARY:Christmas|DTSTART;VALUE=DATE:20271225|RRULE:FREQ=YEARLY"
)

func days(c ics.Calendar) string {
	var all []string
	for _, r := range c.Days {
		all = append(all, r.String())
	}
	for _, r := range c.Yearly {
		all = append(all, fmt.Sprint("yearly ", r))
	}
	return strings.Join(all, " ")
}

func TestTheDaysOfAFile(t *testing.T) {
	const week = "2027-02-15..2027-02-19"
	for _, test := range []struct{ name, text, want, note string }{
		{name: "the end is the day after the last", text: file(halfTerm), want: week},
		{name: "one day needs no end", text: file("DTSTART;VALUE=DATE:20270215"), want: "2027-02-15"},
		{name: "or ends as it starts", text: file("DTSTART:20270215|DTEND:20270215"), want: "2027-02-15"},
		{name: "durations", text: file("DTSTART:20270215|DURATION:P5D", "DTSTART:20270301|DURATION:P1W"), want: week + " 2027-03-01..2027-03-07"},
		{name: "Outlook's midnights", text: file(`DTSTART;TZID="(UTC+01:00) Berlin":20270215T000000|DTEND;TZID=Berlin:20270220T000000`), want: week},
		{name: "folded lines", text: file("DTSTART;VALUE=DA| TE:2027|\t0215|DTEND:20270220|DESCRIPTION:not a| DTSTART:20300101"), want: week},
		{name: "lower case, and bare line feeds", text: strings.ToLower(strings.ReplaceAll(file(halfTerm), "\r", "")), want: week},
		{name: "an alarm's duration is not the event's", text: file("DTSTART:20270215|BEGIN:VALARM|DURATION:P3D|END:VALARM"), want: "2027-02-15"},
		{name: "events that touch", text: file("DTSTART:20270220", halfTerm, "DTSTART:20270216"), want: "2027-02-15..2027-02-20"},
		{name: "two calendars in a row", text: file(halfTerm) + file("DTSTART:20270301"), want: week + " 2027-03-01"},
		{name: "yearly, for good", text: file(christmas + "|DTEND:20271227"), want: "yearly 2027-12-25..2027-12-26"},
		{name: "and as Outlook spells that", text: file(christmas + ";INTERVAL=1;BYMONTHDAY=25;BYMONTH=12"), want: "yearly 2027-12-25"},
		{name: "a count", text: file(christmas + ";COUNT=2|DTEND:20271227"), want: "2027-12-25..2027-12-26 2028-12-25..2028-12-26"},
		{name: "the last day of a repeat counts", text: file(christmas + ";UNTIL=20281225"), want: "2027-12-25 2028-12-25"},
		{name: "every other year", text: file(christmas + ";INTERVAL=2;UNTIL=20311224T235959Z"), want: "2027-12-25 2029-12-25"},
		{name: "exceptions use up the count", text: file(christmas + ";COUNT=4|EXDATE;VALUE=DATE:20271225,20291225"), want: "2028-12-25 2030-12-25"},
		{name: "added dates", text: file("DTSTART:20270326|RDATE;VALUE=DATE:20280414"), want: "2027-03-26 2028-04-14"},
		{name: "29 February", text: file("DTSTART:20280229|RRULE:FREQ=YEARLY;COUNT=2"), want: "2028-02-29 2032-02-29"},
		{name: "the last Monday of May", text: file("DTSTART:20270531|RRULE:FREQ=YEARLY;BYMONTH=5;BYDAY=-1MO;COUNT=2"), want: "2027-05-31 2028-05-29"},
		{name: "two days at the end of February", text: file("DTSTART:20270228|DURATION:P2D|RRULE:FREQ=YEARLY;COUNT=2"), want: "2027-02-28..2027-03-01 2028-02-28..2028-02-29"},
		{name: "weekly", text: file("DTSTART:20270215|RRULE:FREQ=WEEKLY;COUNT=2"), want: "2027-02-15 2027-02-22"},
		{name: "a repeat that was moved", text: file("UID:c|RECURRENCE-ID:20281225|DTSTART:20281227", christmas+";COUNT=2"), want: "2027-12-25 2028-12-27"},
		{
			name: "a repeat that was cancelled", text: file(christmas+";COUNT=2", "UID:c|RECURRENCE-ID:20281225|DTSTART:20281225|STATUS:CANCELLED"),
			want: "2027-12-25", note: `cancelled events are left out: "untitled" (line 9)`,
		},
		{
			name: "a repeat without an end", text: file(christmas + ";INTERVAL=10"),
			want: "2027-12-25 2037-12-25 2047-12-25", note: `20 years ahead (import the file again before then): "Christmas" (line 3)`,
		},
		{
			name: "a repeat from long ago", text: file("DTSTART:19700101|RRULE:FREQ=YEARLY;UNTIL=20270101"),
			want: "2026-01-01 2027-01-01", note: "from before last year are left out",
		},
		{
			name: "a meeting", text: file(halfTerm, `SUMMARY:Parents\, pupils|DTSTART:20270301T180000Z|DTEND:20270301T200000Z`),
			want: week, note: `with a time of day are left out: "Parents, pupils" (line 8)`,
		},
		{name: "a morning", text: file(halfTerm, "DTSTART:20270301T000000|DURATION:PT12H"), want: week, note: "with a time of day"},
		{name: "a lunar repeat", text: file(halfTerm, "DTSTART:20270206|RRULE:RSCALE=CHINESE;FREQ=YEARLY"), want: week, note: "cannot be followed"},
		{name: "a 40th Monday of December", text: file(halfTerm, "DTSTART:20270206|RRULE:FREQ=YEARLY;BYMONTH=12;BYDAY=40MO"), want: week, note: "cannot be followed"},
		{name: "a task", text: strings.Replace(file("SUMMARY:Paint", halfTerm), "VEVENT", "VTODO", 2), want: week, note: `not events are left out: "Paint"`},
		{name: "many meetings", text: file(append(slices.Repeat([]string{"DTSTART:20270301T180000"}, 25), halfTerm)...), want: week, note: "and 5 more"},
	} {
		t.Run(test.name, func(t *testing.T) {
			c, err := ics.Read([]byte(test.text), "holidays.ics", 2027)
			if err != nil || days(c) != test.want {
				t.Errorf("got %s and %v, want %s", days(c), err, test.want)
			}
			if notes := locale.Join("\n", c.Notes...).String(); !strings.Contains(notes, test.note) || test.note == "" && notes != "" {
				t.Errorf("the notes are %q, want %q", notes, test.note)
			}
		})
	}
}

func TestACalendarsName(t *testing.T) {
	// The fold divides a letter.
	named := strings.Replace(file(halfTerm), "VERSION:2.0", "X-WR-CALNAME:Ferien Th\xc3\r\n \xbcringen", 1)
	for text, want := range map[string]string{file(halfTerm): "holidays", named: "Ferien Thüringen"} {
		if c, err := ics.Read([]byte(text), "downloads/holidays.ics", 2027); err != nil || c.Name != want {
			t.Errorf("got %q and %v, want %q", c.Name, err, want)
		}
	}
}

func TestADamagedFileIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"<!doctype html>": "h.ics:1: this is not an iCalendar file",
		"":                "h.ics: the file has no all-day event",
		strings.TrimSuffix(file(halfTerm), "END:VCALENDAR\r\n"):                    "ends before END:VCALENDAR",
		file(halfTerm + "|BEGIN:VEVENT"):                                           "h.ics:7: an event begins before END:VEVENT",
		file("SUMMARY:Half| term|DTSTART:20270230"):                                `h.ics:6: DTSTART: "20270230" is not a date`,
		file("SUMMARY:Fair"):                                                       `"Fair" (line 3) has no DTSTART`,
		file("DTSTART:20270215|DTEND:20270214"):                                    "ends before it starts",
		file("DTSTART:20270215|DURATION:five"):                                     "not a number of days",
		file("SUMMARY:Fair|DTSTART:20270215T100000"):                               `no all-day event to take; events with a time of day are left out: "Fair"`,
		file(christmas + ";BYMONTH=2;BYMONTHDAY=30"):                               "falls on no day",
		file("DTSTART:10000101|RRULE:FREQ=DAILY"):                                  "the limit of 200000 times",
		file("SUMMARY:" + strings.Repeat("a", 9000)):                               "the limit of 8 KiB",
		file("DESCRIPTION:" + strings.Repeat("a", ics.MaxBytes)):                   "the limit of 8 MiB",
		file(christmas, "UID:c|RECURRENCE-ID;RANGE=THISANDFUTURE:20281225"):        "changes all later repeats",
		strings.Replace(file(halfTerm), "VERSION:2.0", "METHOD:CANCEL", 1):         "cancelled events are left out",
		strings.Replace(file(halfTerm), "VERSION:2.0", "X-WR-CALNAME:F\xeates", 1): "--encoding",
	} {
		if _, err := ics.Read([]byte(text), "h.ics", 2027); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(file(halfTerm, christmas+";BYMONTH=12;BYDAY=5MO,-5TU;BYSETPOS=1|EXDATE:20281225"))
	f.Add(file(christmas + ";BYWEEKNO=53;BYYEARDAY=-1;BYDAY=52SU;WKST=SU"))
	f.Fuzz(func(t *testing.T, text string) {
		c, _ := ics.Read([]byte(text), "h.ics", 2027)
		for i, r := range c.Days {
			if r.First.Compare(r.Last) > 0 || i > 0 && c.Days[i-1].Last.Compare(r.First) >= 0 {
				t.Errorf("out of order: %s", days(c))
			}
		}
	})
}
