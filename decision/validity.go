package decision

import (
	"cmp"
	"math"
	"strings"
	"time"
)

// Bound is the start or the end of a [Validity]: a date, or a date and time, on
// the site's clock. It is in no zone, so it follows the site to another one. The
// zero Bound means "none".
type Bound struct {
	date  Date
	time  TimeOfDay
	timed bool
}

// BoundOn returns the bound that is a whole day.
func BoundOn(day Date) Bound { return Bound{date: day} }

// BoundAt returns the bound that is a minute of a day. 24:00 becomes 00:00 of
// the next day.
func BoundAt(day Date, t TimeOfDay) Bound {
	switch {
	case day.IsZero():
		return Bound{}
	case t.minutes == minutesPerDay:
		return Bound{date: day.AddDays(1), timed: true}
	}
	return Bound{day, t, true}
}

// BoundOf returns the minute that t's own time zone shows.
func BoundOf(t time.Time) Bound { return BoundAt(wallClock(t)) }

// ParseBound reads 2027-06-30, or 2027-06-30 13:30 in which a T may stand for the space.
func ParseBound(text string) (Bound, error) {
	day, clock, timed := strings.Cut(strings.Replace(text, "T", " ", 1), " ")
	date, err := ParseDate(day)
	if err == nil && !timed {
		return BoundOn(date), nil
	}
	if t, clockErr := ParseTimeOfDay(clock); err == nil && clockErr == nil {
		return BoundAt(date, t), nil
	}
	return Bound{}, wordedErrorf("%q is not a date (write year-month-day, like 2027-06-30, or with a time on the site's clock, like 2027-06-30 13:30)", text)
}

// IsZero reports whether b is "none".
func (b Bound) IsZero() bool { return b.date.IsZero() }

// Date returns the day.
func (b Bound) Date() Date { return b.date }

// Time returns the time of day, or false if the bound is a whole day.
func (b Bound) Time() (TimeOfDay, bool) { return b.time, b.timed }

// String returns the bound as [ParseBound] reads it, or "" for the zero Bound.
func (b Bound) String() string {
	if !b.timed {
		return b.date.String()
	}
	return b.date.String() + " " + b.time.String()
}

// MarshalText implements [encoding.TextMarshaler].
func (b Bound) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler]. Empty text is the zero Bound.
func (b *Bound) UnmarshalText(text []byte) (err error) {
	*b = Bound{}
	if len(text) > 0 {
		*b, err = ParseBound(string(text))
	}
	return err
}

// wallMinute is a reading of the site's clock, in minutes from the zero Date.
type wallMinute int64

func wallMinuteOf(day Date, t TimeOfDay) wallMinute {
	return wallMinute(day.day)*minutesPerDay + wallMinute(t.minutes)
}

// instant returns when clocks in loc first show the minute or, if daylight
// saving skips it, a later one.
func (m wallMinute) instant(loc *time.Location) time.Time {
	t := Date{int32(m / minutesPerDay)}.At(TimeOfDay{int16(m % minutesPerDay)}, loc)
	start, end := t.ZoneBounds()
	switch shown := wallMinuteOf(wallClock(t)); {
	case shown > m:
		return start
	case shown < m:
		return end
	}
	if first := t.Add(-setBackAt(start)); first.Before(start) {
		return first
	}
	return t
}

// setBackAt returns by how much the clocks of t's zone go back at that instant.
func setBackAt(t time.Time) time.Duration {
	_, before := t.Add(-time.Second).Zone()
	_, after := t.Zone()
	return time.Duration(max(before-after, 0)) * time.Second
}

// Validity is the time for which something exists. A date counts whole at either
// end, and a time ends it at that minute. The zero Validity is always.
//
// A bound passes once: when the site's clock first reaches it. So nothing that has
// ended comes back in the hour that daylight saving repeats.
type Validity struct{ From, Until Bound }

// IsZero reports whether there is neither a start nor an end.
func (v Validity) IsZero() bool { return v.From.IsZero() && v.Until.IsZero() }

// ToTheMinute reports whether either bound has a time of day.
func (v Validity) ToTheMinute() bool { return v.From.timed || v.Until.timed }

// start is the first minute that counts, and end the first that does not.
func (v Validity) start() wallMinute { return wallMinuteOf(v.From.date, v.From.time) }

func (v Validity) end() wallMinute {
	switch {
	case v.Until.IsZero():
		return math.MaxInt64
	case v.Until.timed:
		return wallMinuteOf(v.Until.date, v.Until.time)
	}
	return wallMinuteOf(v.Until.date.AddDays(1), TimeOfDay{})
}

// Start returns the first instant that counts at a site in loc, or the zero time
// if there is no start.
func (v Validity) Start(loc *time.Location) time.Time {
	if v.From.IsZero() {
		return time.Time{}
	}
	return v.start().instant(loc)
}

// End returns the first instant that does not count any more, or the zero time if
// there is no end.
func (v Validity) End(loc *time.Location) time.Time {
	if v.Until.IsZero() {
		return time.Time{}
	}
	return v.end().instant(loc)
}

// Overlaps reports whether some minute is in both.
func (v Validity) Overlaps(other Validity) bool {
	return v.start() < other.end() && other.start() < v.end()
}

// Contains reports whether every minute of other is in v.
func (v Validity) Contains(other Validity) bool {
	return v.start() <= other.start() && other.end() <= v.end()
}

// Validate refuses a validity that holds no time at all.
func (v Validity) Validate() error {
	switch {
	case v.start() < v.end():
		return cmp.Or(checkDate(v.From.date), checkDate(v.Until.date))
	case v.ToTheMinute():
		return wordedErrorf("the end, %s, is not after the start, %s", v.Until, v.From)
	}
	return wordedErrorf("the last valid day, %s, is before the first, %s", v.Until, v.From)
}

// Phase says where a moment lies in a [Validity].
type Phase uint8

// The phases. Only Current grants anything.
const (
	// Uncertain is for an untrusted clock that cannot tell: the validity is to the
	// minute, or the clock has never been trusted.
	Uncertain Phase = iota
	Ended
	NotStarted
	Current
)

// PhaseOf places a moment in a validity. While the clock is not trusted, dates go
// by the last day that was.
func (e *Engine) PhaseOf(v Validity, at Moment) Phase {
	clock := e.clock(at)
	return clock.phase(v)
}

func (c *siteClock) phase(v Validity) Phase {
	switch {
	case v.IsZero():
		return Current
	case c.wall.IsZero():
		return Uncertain
	case c.hasReached(v.end()):
		return Ended
	case !c.trusted && v.ToTheMinute():
		return Uncertain
	case !c.hasReached(v.start()):
		return NotStarted
	}
	return Current
}

// hasReached reports whether the site's clock has shown a minute, or a later one.
// Most bounds are days away, and for those the zone need not be looked up.
func (c *siteClock) hasReached(m wallMinute) bool {
	const widestOffset = 2 * minutesPerDay
	if utc := wallMinute(c.wall.Unix()/60 + unixEpochDay*minutesPerDay); m < utc-widestOffset || m > utc+widestOffset {
		return m < utc
	}
	return m <= c.furthest()
}

// furthest returns the latest minute that the site's clock has shown. That is the
// present one, except while an hour is repeated.
func (c *siteClock) furthest() wallMinute {
	if c.reached == 0 {
		c.reached = wallMinuteOf(c.read())
		// No zone sets its clocks back by more than a day.
		if start, _ := c.wall.In(c.location).ZoneBounds(); c.wall.Unix()-start.Unix() < secondsPerDay {
			c.reached = max(c.reached, wallMinuteOf(wallClock(start.Add(-time.Second))))
		}
	}
	return c.reached
}

// Validity returns the time for which the rule exists.
func (r Rule) Validity() Validity { return Validity{r.ValidFrom, r.ValidUntil} }

// Validity returns the person's dates together with their times.
func (p Person) Validity() Validity {
	join := func(day Date, t *TimeOfDay) Bound {
		if t == nil {
			return BoundOn(day)
		}
		return BoundAt(day, *t)
	}
	return Validity{join(p.ValidFrom, p.ValidFromTime), join(p.ValidUntil, p.ValidUntilTime)}
}

// SetValidity undoes [Person.Validity].
func (p *Person) SetValidity(v Validity) {
	split := func(b Bound) (Date, *TimeOfDay) {
		if !b.timed {
			return b.date, nil
		}
		return b.date, new(b.time)
	}
	p.ValidFrom, p.ValidFromTime = split(v.From)
	p.ValidUntil, p.ValidUntilTime = split(v.Until)
}
