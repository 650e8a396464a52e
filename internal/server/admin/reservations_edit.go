package admin

import (
	"cmp"
	"context"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// reservationRetention is how long a reservation stays in the policy after its
// end. The history keeps it for longer.
const reservationRetention = 90 * 24 * time.Hour

// Reserve keeps a key for a person who may take it when the period begins, and
// returns the reservation with its id. A zero From means now, and a zero Person
// the principal's own.
func (s *Service) Reserve(ctx context.Context, who authz.Principal, r decision.Reservation) (decision.Reservation, error) {
	o, err := s.readKeyOperator(ctx, who, r.Key)
	if err != nil {
		return decision.Reservation{}, err
	}
	r.Person = cmp.Or(r.Person, who.Person)
	if err := o.needRightToActFor(r.Person); err != nil {
		return decision.Reservation{}, err
	}
	now := o.now.Truncate(time.Second)
	if r.From.Before(now) {
		r.From = now
	}
	r.From, r.Until = r.From.UTC(), r.Until.UTC()
	if !r.Until.After(r.From) || r.Until.Year() > 9999 {
		return decision.Reservation{}, invalid("a reservation must end after it begins, and in the future")
	}
	err = s.operate(ctx, who, func(_ *store.Tx, d *draft) error {
		if err := checkReservation(d.policy, r); err != nil {
			return err
		}
		r.ID = decision.ReservationID(d.newID(decision.KindReservation))
		d.change.Put.Reservations = []decision.Reservation{r}
		for _, old := range d.policy.ReservationsOf(r.Key) {
			if now.Sub(old.Until) > reservationRetention {
				d.delete(decision.NumberRef(decision.KindReservation, old.ID))
			}
		}
		return nil
	})
	return r, o.refusal(err)
}

func checkReservation(policy *decision.Engine, r decision.Reservation) error {
	if _, err := needKey(policy, r.Key); err != nil {
		return err
	}
	if err := needPeople(policy, r.Person); err != nil {
		return err
	}
	if answer := policy.CheckKey(r.Person, r.Key, decision.At(r.From)); !answer.Granted {
		return refuse(answer.Reason.Code(), reason.Explain(policy, answer))
	}
	for _, other := range policy.ReservationsOf(r.Key) {
		if other.From.Before(r.Until) && r.From.Before(other.Until) {
			return refuse(cabinet.CodeKeyReserved, reason.New("key_reserved_already", reason.Time("from", other.From), reason.Time("until", other.Until)))
		}
	}
	return nil
}

// Unreserve withdraws the principal's own reservation, or one for a key that
// they operate.
func (s *Service) Unreserve(ctx context.Context, who authz.Principal, id decision.ReservationID) error {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return err
	}
	return s.operate(ctx, who, func(_ *store.Tx, d *draft) error {
		switch r, ok := d.policy.Reservation(id); {
		case ok && (v.isSelf(r.Person) || v.keyInScope(authz.Keys, authz.Operate, r.Key)):
			d.delete(decision.NumberRef(decision.KindReservation, id))
			return nil
		case ok && v.canViewReservation(r):
			return forbidden("reservation %d is someone else's", id)
		}
		return notFound("there is no reservation %d", id)
	})
}
