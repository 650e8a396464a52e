package decision_test

import (
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// In Riga in 2027, 03:00 becomes 04:00 on 28 March, and 04:00 becomes 03:00 on
// 31 October. Both are Sundays.
func TestSchedules(t *testing.T) {
	for _, test := range []struct {
		name    string
		period  d.Period
		except  []d.Date
		in, out []string
	}{
		{
			name: "the start counts and the end does not", period: period("07:00", "19:00", time.Monday),
			in:  []string{"2027-03-01T07:00:00+02:00", "2027-03-01T18:59:59+02:00"},
			out: []string{"2027-03-01T06:59:59+02:00", "2027-03-01T19:00:00+02:00", "2027-03-02T12:00:00+02:00"},
		},
		{
			name: "the site's zone counts, not the caller's", period: period("00:00", "01:00", time.Monday),
			in: []string{"2027-02-28T22:30:00Z"}, out: []string{"2027-03-01T00:30:00Z"},
		},
		{
			name: "over midnight, and the end of the week", period: period("22:00", "06:00", time.Saturday),
			in:  []string{"2027-03-06T22:00:00+02:00", "2027-03-07T00:00:00+02:00", "2027-03-07T05:59:00+02:00"},
			out: []string{"2027-03-06T05:00:00+02:00", "2027-03-07T06:00:00+02:00", "2027-03-07T23:00:00+02:00"},
		},
		{
			name: "the whole day", period: period("00:00", "24:00", time.Monday),
			in:  []string{"2027-03-01T00:00:00+02:00", "2027-03-01T23:59:59+02:00"},
			out: []string{"2027-02-28T23:59:59+02:00", "2027-03-02T00:00:00+02:00"},
		},
		{
			name: "equal times make 24 hours", period: period("08:00", "08:00", time.Monday),
			in: []string{"2027-03-02T07:59:00+02:00"}, out: []string{"2027-03-01T07:59:00+02:00", "2027-03-02T08:00:00+02:00"},
		},
		{
			name:   "an excepted date drops the night that starts on it, not the one that ends on it",
			period: period("22:00", "06:00", time.Monday, time.Tuesday), except: []d.Date{date("2027-12-25"), date("2027-03-02")},
			in:  []string{"2027-03-02T05:00:00+02:00", "2027-03-09T23:00:00+02:00"},
			out: []string{"2027-03-02T23:00:00+02:00", "2027-03-03T05:00:00+02:00"},
		},
		{
			name: "opening time follows daylight saving", period: period("07:00", "19:00", time.Saturday, time.Sunday),
			in:  []string{"2027-03-27T05:00:00Z", "2027-03-28T04:00:00Z", "2027-10-30T04:00:00Z", "2027-10-31T16:59:00Z"},
			out: []string{"2027-03-27T04:59:00Z", "2027-03-28T16:00:00Z", "2027-10-31T04:59:00Z"},
		},
		{
			name: "a skipped hour never comes, and a repeated one counts twice", period: period("03:00", "03:30", time.Sunday),
			in:  []string{"2027-10-31T00:15:00Z", "2027-10-31T01:15:00Z"},
			out: []string{"2027-03-28T00:59:00Z", "2027-03-28T01:00:00Z", "2027-03-28T01:15:00Z", "2027-10-31T00:45:00Z"},
		},
		{
			name: "a night over the change ends by the wall clock", period: period("22:00", "06:00", time.Saturday),
			in: []string{"2027-03-28T02:59:00Z", "2027-10-31T03:59:00Z"}, out: []string{"2027-03-28T03:00:00Z", "2027-10-31T04:00:00Z"},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			p := open()
			p.Schedules = []d.Schedule{{ID: 1, Name: "Hours", Weekly: []d.Period{test.period}, Except: test.except}}
			p.Rules[0].Schedule = 1
			e := build(t, p)
			for want, times := range map[d.Reason][]string{d.ReasonAllowed: test.in, d.ReasonOutsideSchedule: test.out} {
				for _, when := range times {
					got := e.CheckDoor(ann, 1, at(when))
					if got.Reason != want || got.Rule != 1 || e.InSchedule(1, at(when)) != got.Granted {
						t.Errorf("%s: got %+v, want %s", when, got, want.Code())
					}
				}
			}
		})
	}
}

func mondays(rules ...d.Rule) d.Policy {
	rules[len(rules)-1].Schedule = 1
	p := withRules(base(), rules...)
	p.Schedules = []d.Schedule{{ID: 1, Name: "Mondays", Weekly: []d.Period{period("00:00", "24:00", time.Monday)}}}
	return p
}

func tuesday() d.Moment { return at("2027-03-02T12:00:00+02:00") }

func untrusted(m d.Moment) d.Moment { return d.Moment{Wall: m.Wall} }

func TestOutsideItsScheduleARuleDoesNotExist(t *testing.T) {
	e := build(t, mondays(deny(child, a), allow(child, b)))
	wantAnswer(t, e.CheckDoor(ann, 3, noon()), d.ReasonAllowed, 2)
	wantAnswer(t, e.CheckDoor(ann, 3, tuesday()), d.ReasonDenied, 1)
	e = build(t, mondays(allow(child, a), deny(child, a)))
	wantAnswer(t, e.CheckDoor(ann, 3, noon()), d.ReasonDenied, 2)
	wantAnswer(t, e.CheckDoor(ann, 3, tuesday()), d.ReasonAllowed, 1)
}

func TestWithoutATrustedClock(t *testing.T) {
	t.Run("scheduled allows are off", func(t *testing.T) {
		e := build(t, mondays(allow(child, a)))
		wantAnswer(t, e.CheckDoor(ann, 1, untrusted(noon())), d.ReasonClockUntrusted, 1)
		if e.InSchedule(1, untrusted(noon())) {
			t.Error("the schedule holds")
		}
	})
	t.Run("scheduled denies are on", func(t *testing.T) {
		e := build(t, mondays(allow(child, a), deny(child, b)))
		wantAnswer(t, e.CheckDoor(ann, 2, untrusted(tuesday())), d.ReasonDenied, 2)
		wantAnswer(t, e.CheckDoor(ann, 1, d.Moment{}), d.ReasonAllowed, 1)
	})
	t.Run("dates go by the last trusted time, if there is one", func(t *testing.T) {
		p := open()
		p.People[0].ValidUntil = date("2027-03-01")
		e := build(t, p)
		wantAnswer(t, e.CheckDoor(ann, 1, untrusted(noon())), d.ReasonAllowed, 1)
		wantAnswer(t, e.CheckDoor(ann, 1, untrusted(tuesday())), d.ReasonExpired, 0)
		wantAnswer(t, e.CheckDoor(ann, 1, d.Moment{}), d.ReasonClockUntrusted, 0)
	})
}

func TestDatesAndTimesAsText(t *testing.T) {
	for _, text := range []string{"0001-01-01", "1969-12-31", "2028-02-29", "9999-12-31"} {
		want := must.Get(time.Parse(time.DateOnly, text)).Weekday()
		if got := date(text); got.String() != text || got.Weekday() != want {
			t.Errorf("%s came back as %s, a %s", text, got, got.Weekday())
		}
	}
	for _, text := range []string{"", "2027-02-29", "03/04/2027", "2027-3-4", "0000-12-31"} {
		if got, err := d.ParseDate(text); err == nil {
			t.Errorf("%q was read as %s", text, got)
		}
	}
	for _, text := range []string{"", "7", "24:01", "07:60", "7pm", "-1:00"} {
		if got, err := d.ParseTimeOfDay(text); err == nil {
			t.Errorf("%q was read as %s", text, got)
		}
	}
}
