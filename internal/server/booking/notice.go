package booking

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// CodeLapsed marks the notice of [Uncollected].
	CodeLapsed = "lapsed"
	// maxNotices bounds the events that [Notices] reads.
	maxNotices = 2000
)

// Moved is the notice that a reservation of a named key is now of another.
func Moved(policy *decision.Engine, was decision.Reservation, key decision.KeyID) event.Event {
	return notice(was, "moved", reason.New("reservation_moved", start(policy, was), reason.Key("key", was.Key), reason.Key("other", key)))
}

// Cancelled is the notice that a reservation has gone with its key.
func Cancelled(policy *decision.Engine, was decision.Reservation) event.Event {
	return notice(was, "cancelled", reason.New("reservation_cancelled", start(policy, was), reason.Key("key", was.Key)))
}

// Uncollected is the notice that a reservation has lapsed. It is stored without
// a message, which message.Of supplies.
func Uncollected(was decision.Reservation) event.Event {
	e := notice(was, CodeLapsed, nil)
	e.Since = was.From.UTC().Truncate(time.Millisecond)
	return e
}

// Stranded says that no key is free for a reservation.
func Stranded(policy *decision.Engine, r decision.Reservation) *reason.Message {
	return reason.New("reservation_stranded", start(policy, r), reason.Key("key", r.Key))
}

func start(policy *decision.Engine, r decision.Reservation) reason.Arg {
	return reason.Time("from", r.From.In(policy.Location()))
}

func notice(r decision.Reservation, code string, why *reason.Message) event.Event {
	return event.Event{Type: event.ReservationChanged, Code: code, Person: r.Person, Key: r.Key, Due: r.Until.UTC().Truncate(time.Millisecond), Message: why}
}

// Notices returns the notices since a time about periods that have yet to end, newest
// first. They are one person's or, with zero, everyone's.
func Notices(ctx context.Context, db *store.Store, person decision.PersonID, since, now time.Time) ([]store.Entry, error) {
	var notices []store.Entry
	filter := store.Filter{Person: person, Types: []event.Type{event.ReservationChanged}, Since: since, NewestFirst: true, Limit: maxNotices}
	for e, err := range db.Events(ctx, filter) {
		if err != nil {
			return nil, err
		}
		if e.Due.After(now) {
			notices = append(notices, e)
		}
	}
	return notices, nil
}
