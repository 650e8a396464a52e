package message

import (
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
