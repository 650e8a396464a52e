package reports

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// Period is a stretch of time. Since is included and Until is not.
type Period struct{ Since, Until time.Time }

// Days returns the period from one day to the start of another, on a zone's clock.
// A zero day leaves that end open.
func Days(first, end decision.Date, zone *time.Location) (p Period) {
	if !first.IsZero() {
		p.Since = first.At(decision.TimeOfDay{}, zone)
	}
	if !end.IsZero() {
		p.Until = end.At(decision.TimeOfDay{}, zone)
	}
	return p
}

// MonthOf returns the month of a time, in its zone.
func MonthOf(at time.Time) Period {
	first := Monthly.start(nil, decision.DateOf(at))
	return Days(first, Monthly.next(nil, first), at.Location())
}

// Interval is how often a report is mailed.
type Interval string

// The intervals. A week starts as in the calendars of the reader's language.
const (
	Daily   Interval = "day"
	Weekly  Interval = "week"
	Monthly Interval = "month"
)

// start returns the first day of the interval that a day lies in.
func (i Interval) start(l *locale.Locale, day decision.Date) decision.Date {
	switch at := day.At(decision.TimeOfDay{}, time.UTC); i {
	case Weekly:
		return day.AddDays(-(int(at.Weekday()-l.Week()[0]) + 7) % 7)
	case Monthly:
		return day.AddDays(1 - at.Day())
	default:
		return day
	}
}

// next returns the first day of the interval after the one that a day lies in.
func (i Interval) next(l *locale.Locale, day decision.Date) decision.Date {
	switch first := i.start(l, day); i {
	case Weekly:
		return first.AddDays(7)
	case Monthly:
		return i.start(l, first.AddDays(31))
	default:
		return first.AddDays(1)
	}
}

// lastDue returns the latest first day of an interval whose time of day has come by now.
func (i Interval) lastDue(l *locale.Locale, at decision.TimeOfDay, now time.Time) decision.Date {
	day := i.start(l, decision.DateOf(now))
	if day.At(at, now.Location()).After(now) {
		return i.start(l, day.AddDays(-1))
	}
	return day
}
