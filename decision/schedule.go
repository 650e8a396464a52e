package decision

import (
	"slices"
	"time"
)

// compiledSchedule is a [Schedule] ready for checks.
type compiledSchedule struct {
	// starting holds the periods that start on each day of the week.
	starting [7][]Period
	except   []Date // sorted
}

func compileSchedule(s Schedule) *compiledSchedule {
	t := &compiledSchedule{except: slices.SortedFunc(slices.Values(s.Except), Date.Compare)}
	for _, period := range s.Weekly {
		for _, day := range period.Days {
			t.starting[day] = append(t.starting[day], period)
		}
	}
	return t
}

// holds goes by what the wall clock shows. When daylight saving skips an hour,
// that hour never comes; when it repeats one, both passes count.
func (t *compiledSchedule) holds(today Date, now TimeOfDay) bool {
	return t.covers(today, now.minutes) || t.covers(today.AddDays(-1), now.minutes+minutesPerDay)
}

// covers reports whether a period that starts on day includes the given minute,
// counted from that day's midnight.
func (t *compiledSchedule) covers(day Date, minute int16) bool {
	for _, period := range t.starting[day.weekday()] {
		end := period.To.minutes
		if end <= period.From.minutes {
			end += minutesPerDay
		}
		if period.From.minutes <= minute && minute < end {
			_, excepted := slices.BinarySearchFunc(t.except, day, Date.Compare)
			return !excepted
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
