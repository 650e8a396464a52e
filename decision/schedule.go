package decision

import (
	"slices"
	"time"
)

// compiledSchedule is a [Schedule] ready for checks.
type compiledSchedule struct {
	usual week
	// special holds the other hours on calendars' days.
	special         []calendarWeek
	except          []Date // sorted
	exceptCalendars []*compiledCalendar
}

// week holds the periods that start on each day of the week.
type week [7][]Period

type calendarWeek struct {
	days *compiledCalendar
	week week
}

func weekOf(periods []Period) (w week) {
	for _, period := range periods {
		for _, day := range period.Days {
			w[day] = append(w[day], period)
		}
	}
	return w
}

func (c *catalogue) compileSchedule(s Schedule) (*compiledSchedule, error) {
	t := &compiledSchedule{usual: weekOf(s.Weekly), except: slices.SortedFunc(slices.Values(s.Except), Date.Compare)}
	for _, id := range s.ExceptCalendars {
		if c.compiledCalendars[id] == nil {
			return nil, dangling(s.ref(), NumberRef(KindCalendar, id))
		}
		t.exceptCalendars = append(t.exceptCalendars, c.compiledCalendars[id])
	}
	for _, hours := range s.CalendarHours {
		if c.compiledCalendars[hours.Calendar] == nil {
			return nil, dangling(s.ref(), NumberRef(KindCalendar, hours.Calendar))
		}
		t.special = append(t.special, calendarWeek{c.compiledCalendars[hours.Calendar], weekOf(hours.Weekly)})
	}
	return t, nil
}

// starting returns the periods that start on a day, unless it is excepted.
func (t *compiledSchedule) starting(day Date) []Period {
	for i := range t.special {
		if t.special[i].days.has(day) {
			return t.special[i].week[day.weekday()]
		}
	}
	return t.usual[day.weekday()]
}

func (t *compiledSchedule) excepts(day Date) bool {
	_, listed := slices.BinarySearchFunc(t.except, day, Date.Compare)
	return listed || slices.ContainsFunc(t.exceptCalendars, func(c *compiledCalendar) bool { return c.has(day) })
}

// holds goes by what the wall clock shows. When daylight saving skips an hour,
// that hour never comes; when it repeats one, both passes count.
func (t *compiledSchedule) holds(today Date, now TimeOfDay) bool {
	return t.covers(today, now.minutes) || t.covers(today.AddDays(-1), now.minutes+minutesPerDay)
}

// covers reports whether a period that starts on day includes the given minute,
// counted from that day's midnight.
func (t *compiledSchedule) covers(day Date, minute int16) bool {
	for _, period := range t.starting(day) {
		end := period.To.minutes
		if end <= period.From.minutes {
			end += minutesPerDay
		}
		if period.From.minutes <= minute && minute < end {
			return !t.excepts(day)
		}
	}
	return false
}

// siteClock converts a moment to the site's time once, and only if asked: most
// checks involve no date and no schedule.
type siteClock struct {
	wall     time.Time
	trusted  bool
	location *time.Location
	date     Date
	time     TimeOfDay
	// reached caches [siteClock.furthest].
	reached wallMinute
}

func (c *siteClock) read() (Date, TimeOfDay) {
	if c.date.IsZero() {
		c.date, c.time = wallClock(c.wall.In(c.location))
	}
	return c.date, c.time
}

func (e *Engine) clock(at Moment) siteClock {
	return siteClock{wall: at.Wall, trusted: at.Trusted, location: e.location}
}

// InSchedule reports whether the moment is within the schedule. It is false
// for an unknown schedule, and while the clock is not trusted.
func (e *Engine) InSchedule(id ScheduleID, at Moment) bool {
	t, clock := e.compiledSchedules[id], e.clock(at)
	return t != nil && at.Trusted && t.holds(clock.read())
}
