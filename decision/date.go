package decision

import (
	"cmp"
	"fmt"
	"time"
)

// Date is a day of the calendar, in no time zone. The zero Date means "none".
type Date struct {
	// day counts from 1 on 0001-01-01.
	day int32
}

const (
	secondsPerDay = 24 * 60 * 60
	// unixEpochDay is the day number of 1970-01-01.
	unixEpochDay = 719163
)

// ParseDate reads a date written as 2027-06-30.
func ParseDate(text string) (Date, error) {
	t, err := time.Parse(time.DateOnly, text)
	if err != nil || t.Year() < 1 {
		return Date{}, wordedErrorf("%q is not a date (write year-month-day, like 2027-06-30)", text)
	}
	return DateOf(t), nil
}

// DateOf returns the day that t's own time zone shows.
func DateOf(t time.Time) Date {
	date, _ := wallClock(t)
	return date
}

// wallClock returns the date and the time that t's own time zone shows.
func wallClock(t time.Time) (Date, TimeOfDay) {
	_, offset := t.Zone()
	seconds := t.Unix() + int64(offset) + unixEpochDay*secondsPerDay
	return Date{int32(seconds / secondsPerDay)}, TimeOfDay{int16(seconds % secondsPerDay / 60)}
}

// IsZero reports whether d is "none".
func (d Date) IsZero() bool { return d.day == 0 }

// Compare returns -1, 0 or +1 as d is before, on or after other.
func (d Date) Compare(other Date) int { return cmp.Compare(d.day, other.day) }

// Midnight returns the start of the day in UTC, where all days are equally long.
func (d Date) Midnight() time.Time { return d.At(TimeOfDay{}, time.UTC) }

// AddDays returns the date n days later.
func (d Date) AddDays(n int) Date { return Date{d.day + int32(n)} }

// weekday returns the day of the week.
func (d Date) weekday() time.Weekday { return time.Weekday((d.day%7 + 7) % 7) }

// At returns the instant at which clocks in loc show t on this day.
func (d Date) At(t TimeOfDay, loc *time.Location) time.Time {
	return time.Date(1, time.January, int(d.day), t.Hour(), t.Minute(), 0, 0, loc)
}

// String returns the date as 2027-06-30, or "" for the zero Date.
func (d Date) String() string {
	if d.IsZero() {
		return ""
	}
	return d.At(TimeOfDay{}, time.UTC).Format(time.DateOnly)
}

// MarshalText implements [encoding.TextMarshaler].
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler]. Empty text is the zero Date.
func (d *Date) UnmarshalText(text []byte) (err error) {
	*d = Date{}
	if len(text) > 0 {
		*d, err = ParseDate(string(text))
	}
	return err
}

// TimeOfDay is a reading of a wall clock, to the minute, from 00:00 (the zero
// value) to 24:00.
type TimeOfDay struct {
	minutes int16
}

const minutesPerDay = 24 * 60

// ParseTimeOfDay reads a time of the 24-hour clock, such as 07:00 or 7:00.
// The end of the day may be written 24:00.
func ParseTimeOfDay(text string) (TimeOfDay, error) {
	if text == "24:00" {
		return TimeOfDay{minutesPerDay}, nil
	}
	t, err := time.Parse("15:04", text)
	if err != nil {
		return TimeOfDay{}, wordedErrorf("%q is not a time of day (write hours and minutes of the 24-hour clock, like 07:30)", text)
	}
	return TimeOfDay{int16(t.Hour()*60 + t.Minute())}, nil
}

// Hour returns the hour, from 0 to 24.
func (t TimeOfDay) Hour() int { return int(t.minutes / 60) }

// Minute returns the minute within the hour.
func (t TimeOfDay) Minute() int { return int(t.minutes % 60) }

// String returns the time as 07:30.
func (t TimeOfDay) String() string { return fmt.Sprintf("%02d:%02d", t.Hour(), t.Minute()) }

// MarshalText implements [encoding.TextMarshaler].
func (t TimeOfDay) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *TimeOfDay) UnmarshalText(text []byte) (err error) {
	*t, err = ParseTimeOfDay(string(text))
	return err
}
