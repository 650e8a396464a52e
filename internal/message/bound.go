package message

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Bound writes a bound as "Sat 11 Jan 2031" or "Sat 11 Jan 2031 14:00".
func Bound(b decision.Bound) string {
	t, timed := b.Time()
	if timed {
		return b.Date().At(t, time.UTC).Format("Mon 2 Jan 2006 15:04")
	}
	return b.Date().At(t, time.UTC).Format("Mon 2 Jan 2006")
}
