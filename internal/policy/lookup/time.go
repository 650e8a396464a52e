package lookup

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
)

const minuteLayout = "2006-01-02 15:04"

// The directions in which [ParseTime] counts a duration.
const (
	Ago   = -1
	Ahead = 1
)

// ParseTime reads a time as people type it: RFC 3339, a date with or without a
// time on the clock of now's location, or a duration from now in the given
// direction. Empty text is the zero time.
func ParseTime(text string, now time.Time, direction int) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if d, err := time.ParseDuration(text); err == nil && d >= 0 {
		return now.Add(time.Duration(direction) * d), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateTime, minuteLayout, "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, text, now.Location()); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errkind.Errorf(errkind.ErrInvalid, `%q is not a time (write it as 2h, 2027-03-01, "2027-03-01 08:30" or 2027-03-01T08:30:00Z)`, text)
}

// FormatTime writes a time to the minute on the site's clock, in a form that
// [ParseTime] reads.
func FormatTime(policy *decision.Engine, t time.Time) string {
	return t.In(policy.Location()).Format(minuteLayout)
}
