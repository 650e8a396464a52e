package message

import (
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// Bound writes a bound as "Sat 11 Jan 2031" or "Sat 11 Jan 2031 14:00".
func Bound(l *locale.Locale, b decision.Bound) string {
	t, timed := b.Time()
	if timed {
		return l.Time(b.Date().At(t, time.UTC), locale.WeekdayDateTime)
	}
	return l.Time(b.Date().At(t, time.UTC), locale.WeekdayDate)
}

// date rewrites a stored bound, such as "2031-01-11 14:00", in the reader's order.
func (r Reader) date(stored string) string {
	b, err := decision.ParseBound(stored)
	if err != nil || r.Locale == nil {
		return stored
	}
	t, timed := b.Time()
	if timed {
		return r.Locale.Time(b.Date().At(t, time.UTC), locale.NumericTime)
	}
	return r.Locale.Time(b.Date().At(t, time.UTC), locale.Numeric)
}

// duration rewrites a stored duration, such as "1h30m0s". English keeps the form
// in which durations are typed. Other languages get symbols, which need no declining.
func (r Reader) duration(stored string) string {
	d, err := time.ParseDuration(stored)
	switch {
	case r.Locale == nil && strings.HasSuffix(stored, "h0m0s"):
		return strings.TrimSuffix(stored, "0m0s")
	case r.Locale == nil || err != nil:
		return stored
	case d >= time.Hour && d%time.Hour == 0:
		return r.Locale.T("hours|%d h", d/time.Hour)
	case d >= time.Minute && d%time.Minute == 0:
		return r.Locale.T("minutes|%d min", d/time.Minute)
	}
	return r.Locale.T("seconds|%s s", r.Locale.Decimal(strconv.FormatFloat(d.Seconds(), 'f', -1, 64)))
}
