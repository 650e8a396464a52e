package web

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/sync/event"
)

// reservationVerb is empty unless the event is the audit entry of a reservation, or its lapse.
func (e eventRow) reservationVerb() string {
	if e.Type == event.ReservationChanged && e.Code == booking.CodeLapsed {
		return locale.Mark("Reservation lapsed")
	}
	if e.Type != event.PolicyChanged || !strings.HasPrefix(e.Subject, string(decision.KindReservation)+":") {
		return ""
	}
	return map[string]string{"added": locale.Mark("Key reserved"), "changed": locale.Mark("Reservation changed"), "removed": locale.Mark("Reservation removed")}[e.Code]
}

// reservedPeriod is empty if the event's values are erased or hidden.
func (e eventRow) reservedPeriod() string {
	var r decision.Reservation
	if e.reservationVerb() == "" || json.Unmarshal([]byte(cmp.Or(e.After, e.Before)), &r) != nil || r.Until.IsZero() {
		return ""
	}
	return e.clock.T("From %s until %s.", e.clock.words(r.From), e.clock.words(r.Until))
}

// onSiteClock rewrites a stored instant, and leaves any other value alone.
func (e eventRow) onSiteClock(value string) string {
	if t, err := time.Parse(time.RFC3339, value); err == nil {
		return e.clock.Time(t.In(e.clock.zone), locale.DateTime)
	}
	return value
}
