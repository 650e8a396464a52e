package decision

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"time"
)

// CalendarID names a [Calendar].
type CalendarID int64

// Calendar is a set of days that schedules share, such as the school holidays.
type Calendar struct {
	ID    CalendarID  `json:"id" gateway:"3,grants"`
	Name  string      `json:"name" gateway:"3,grants"`
	Dates []DateRange `json:"dates,omitempty" gateway:"3,grants"`
	// Yearly are days that come again on the same dates in every later year. Each
	// range is shorter than a year. 29 February comes only in leap years.
	Yearly []DateRange `json:"yearly,omitempty" gateway:"3,grants"`
}

// CalendarHours is the weekly pattern that a schedule has on a calendar's days.
type CalendarHours struct {
	Calendar CalendarID `json:"calendar" gateway:"3,limits"`
	Weekly   []Period   `json:"weekly" gateway:"3,limits"`
}

// DateRange is the days from First to Last. Both count.
type DateRange struct{ First, Last Date }

// ParseDateRange reads one date, or a range written as 2027-07-01..2027-08-15.
func ParseDateRange(text string) (r DateRange, err error) {
	first, last, isRange := strings.Cut(text, "..")
	if !isRange {
		last = first
	}
	if r.First, err = ParseDate(strings.TrimSpace(first)); err == nil {
		r.Last, err = ParseDate(strings.TrimSpace(last))
	}
	if err != nil {
		return DateRange{}, wordedErrorf("%q is neither a date nor a range of dates (write it like 2027-06-30 or 2027-07-01..2027-08-15)", text)
	}
	return r, r.validate()
}

// String returns the range as [ParseDateRange] reads it.
func (r DateRange) String() string {
	if r.First == r.Last {
		return r.First.String()
	}
	return r.First.String() + ".." + r.Last.String()
}

// MarshalText implements [encoding.TextMarshaler].
func (r DateRange) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *DateRange) UnmarshalText(text []byte) (err error) {
	*r, err = ParseDateRange(string(text))
	return err
}

func (r DateRange) validate() error {
	switch {
	case r.First.IsZero():
		return wordedErrorf("a date of a calendar is empty")
	case r.Last.Compare(r.First) < 0:
		return wordedErrorf("the range %s ends before it starts (put the first day first)", r)
	}
	return cmp.Or(checkDate(r.First), checkDate(r.Last))
}

func (c Calendar) validate() error {
	if len(c.Dates) > maxList || len(c.Yearly) > maxYearly {
		return wordedErrorf("a calendar has at most %d dates or ranges, and %d yearly ones", maxList, maxYearly)
	}
	for _, r := range slices.Concat(c.Dates, c.Yearly) {
		if err := r.validate(); err != nil {
			return err
		}
	}
	for _, r := range c.Yearly {
		if ordinalOf(r.Last)-ordinalOf(r.First) >= ordinalsPerYear {
			return wordedErrorf("the yearly range %s is longer than a year (shorten it)", r)
		}
	}
	return cmp.Or(checkID(c.ID), checkRequiredName("name", c.Name, maxName))
}

func (c Calendar) clone() Calendar {
	c.Dates, c.Yearly = cloneList(c.Dates), cloneList(c.Yearly)
	return c
}

// Calendar finds a calendar by id.
func (e *Engine) Calendar(id CalendarID) (Calendar, bool) {
	calendar, ok := e.calendars.get(id)
	return calendar.clone(), ok
}

// Calendars yields every calendar, in order of id.
func (e *Engine) Calendars() iter.Seq[Calendar] { return mapped(e.calendars.all(), Calendar.clone) }

// InCalendar reports whether a day is in a calendar. It is false for an unknown one.
func (e *Engine) InCalendar(id CalendarID, day Date) bool {
	c := e.compiledCalendars[id]
	return c != nil && c.has(day)
}

// ordinalsPerYear gives every month 31 days, so that a date is the same number of
// ordinals from its like in each other year.
const ordinalsPerYear = 12 * 31

func ordinalOf(d Date) int {
	year, month, day := d.At(TimeOfDay{}, time.UTC).Date()
	return year*ordinalsPerYear + (int(month)-1)*31 + day - 1
}

// compiledCalendar is a [Calendar] ready for checks.
type compiledCalendar struct {
	// dates are sorted, and do not overlap.
	dates  []DateRange
	yearly []yearlyRange
}

// yearlyRange is in ordinals; see [ordinalsPerYear].
type yearlyRange struct{ first, length int }

func (c *catalogue) compileCalendars() error {
	c.compiledCalendars = map[CalendarID]*compiledCalendar{}
	names := map[string]CalendarID{}
	for calendar := range c.calendars.all() {
		if first, taken := names[calendar.Name]; taken {
			return clash(NumberRef(KindCalendar, calendar.ID), NumberRef(KindCalendar, first), phrasef("the name %q", calendar.Name))
		}
		c.compiledCalendars[calendar.ID], names[calendar.Name] = compileCalendar(calendar), calendar.ID
	}
	return nil
}

func compileCalendar(calendar Calendar) *compiledCalendar {
	c := &compiledCalendar{}
	for _, r := range slices.SortedFunc(slices.Values(calendar.Dates), func(a, b DateRange) int { return a.First.Compare(b.First) }) {
		switch last := len(c.dates) - 1; {
		case last < 0 || c.dates[last].Last.Compare(r.First) < 0:
			c.dates = append(c.dates, r)
		case c.dates[last].Last.Compare(r.Last) < 0:
			c.dates[last].Last = r.Last
		}
	}
	for _, r := range calendar.Yearly {
		c.yearly = append(c.yearly, yearlyRange{ordinalOf(r.First), ordinalOf(r.Last) - ordinalOf(r.First) + 1})
	}
	return c
}

func (c *compiledCalendar) has(day Date) bool {
	i, _ := slices.BinarySearchFunc(c.dates, day, func(r DateRange, day Date) int { return r.Last.Compare(day) })
	if i < len(c.dates) && c.dates[i].First.Compare(day) <= 0 {
		return true
	}
	if len(c.yearly) == 0 {
		return false
	}
	ordinal := ordinalOf(day)
	return slices.ContainsFunc(c.yearly, func(r yearlyRange) bool {
		return ordinal >= r.first && (ordinal-r.first)%ordinalsPerYear < r.length
	})
}
