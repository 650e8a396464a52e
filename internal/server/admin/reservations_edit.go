package admin

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
)

// reservationMemory is how long a reservation stays in the policy after its
// end. The history keeps it for longer.
const reservationMemory = 90 * 24 * time.Hour

// Reserve keeps a key for a person who may take it when the period begins, and
// returns the reservation with its id. A zero From means now.
func (a Actor) Reserve(ctx context.Context, r decision.Reservation) (decision.Reservation, error) {
	now := time.Now().Truncate(time.Second)
	if r.From.Before(now) {
		r.From = now
	}
	r.From, r.Until = r.From.UTC(), r.Until.UTC()
	if !r.Until.After(r.From) || r.Until.Year() > 9999 {
		return r, invalid("a reservation must end after it begins, and in the future")
	}
	err := a.Store.Edit(ctx, a.By, func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
		var change decision.Change
		if err := checkReservation(policy, r); err != nil {
			return change, err
		}
		r.ID = decision.ReservationID(next(decision.KindReservation))
		change.Put.Reservations = []decision.Reservation{r}
		for _, old := range policy.ReservationsOf(r.Key) {
			if now.Sub(old.Until) > reservationMemory {
				change.Delete = append(change.Delete, decision.NumberRef(decision.KindReservation, old.ID))
			}
		}
		return change, nil
	})
	return r, err
}

func checkReservation(policy *decision.Engine, r decision.Reservation) error {
	if _, err := needKey(policy, r.Key); err != nil {
		return err
	}
	if err := needPeople(policy, r.Person); err != nil {
		return err
	}
	if answer := policy.CheckKey(r.Person, r.Key, decision.At(r.From)); !answer.Granted {
		return refuse(answer.Reason.Code(), "%s", policy.Explain(answer))
	}
	for _, other := range policy.ReservationsOf(r.Key) {
		if other.From.Before(r.Until) && r.From.Before(other.Until) {
			return refuse(cabinet.CodeKeyReserved, "the key is already reserved from %s until %s",
				lookup.FormatTime(policy, other.From), lookup.FormatTime(policy, other.Until))
		}
	}
	return nil
}

// Unreserve withdraws a reservation.
func (a Actor) Unreserve(ctx context.Context, id decision.ReservationID) error {
	return a.Store.Edit(ctx, a.By, func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
		if _, ok := policy.Reservation(id); !ok {
			return decision.Change{}, notFound("there is no reservation %d", id)
		}
		return decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindReservation, id)}}, nil
	})
}
