package admin

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// reservationRetention is how long a reservation stays in the policy after its
	// end. The history keeps it for longer.
	reservationRetention = 90 * 24 * time.Hour
	// MaxWeeks is the length of the longest series.
	MaxWeeks    = 53
	daysPerWeek = 7
)

// Reserve keeps a key, or any key of a pool, for a person who may take it when the
// period begins. It returns the reservation with its id and the key that is set
// aside. A zero From means now, and a zero Person the principal's own.
func (s *Service) Reserve(ctx context.Context, who authz.Principal, r decision.Reservation) (decision.Reservation, error) {
	made, err := s.ReserveWeekly(ctx, who, r, 1)
	if err != nil {
		return decision.Reservation{}, err
	}
	return made[0], nil
}

// ReserveWeekly is [Service.Reserve] for so many weeks in a row, at the same times on
// the site's clock. It reserves all of them or none.
func (s *Service) ReserveWeekly(ctx context.Context, who authz.Principal, r decision.Reservation, weeks int) ([]decision.Reservation, error) {
	r.Person = cmp.Or(r.Person, who.Person)
	o, keys, err := s.reservableKeys(ctx, who, r)
	if err != nil {
		return nil, err
	}
	wanted, err := o.occurrences(r, weeks)
	if err != nil {
		return nil, err
	}
	var made []decision.Reservation
	d := &draft{}
	err = s.store.Update(ctx, func(tx *store.Tx) error {
		holdings, err := prepareToReserve(ctx, tx, r, o.now)
		if err != nil {
			return err
		}
		return tx.Edit(ctx, who.By(), func(policy *decision.Engine, next func(decision.Kind) int64) (_ decision.Change, err error) {
			d = &draft{view: view{policy: policy, who: who, now: o.now}, next: next}
			plan := booking.New(policy, holdings, o.now)
			if !o.clerk {
				if err := checkOwnLimits(policy, plan.Reservations(), wanted); err != nil {
					return decision.Change{}, err
				}
			}
			made, err = d.reserve(plan, wanted, keys)
			return d.change, err
		})
	})
	if err != nil {
		return nil, o.refusal(d.publicError(err))
	}
	return made, nil
}

// prepareToReserve mends the stored reservations, which come before a new one, and
// returns the holdings. A key outside pools whose reservations never lapse needs neither.
func prepareToReserve(ctx context.Context, tx *store.Tx, r decision.Reservation, now time.Time) (cabinet.Holdings, error) {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return nil, err
	}
	if len(cabinet.StandIns(policy, r)) == 0 && policy.Site().CollectWithin == 0 {
		return cabinet.Holdings{}, nil
	}
	if err := mendReservations(ctx, tx, now); err != nil {
		return nil, err
	}
	return keystate.ByKey(tx.Holdings(ctx))
}

// reservableKeys returns the keys that the principal may set aside for a reservation.
func (s *Service) reservableKeys(ctx context.Context, who authz.Principal, r decision.Reservation) (keyOperator, []decision.KeyID, error) {
	switch _, err := s.authorizeKeys(ctx, who, authz.Operate); {
	case err != nil:
		return keyOperator{}, nil, err
	case (r.Key == "") == (r.Pool == 0):
		return keyOperator{}, nil, invalid("name either one key or one pool")
	case r.Pool != 0:
		return s.poolOperator(ctx, who, r.Pool, r.Person)
	}
	o, err := s.readKeyOperator(ctx, who, r.Key)
	if err != nil {
		return o, nil, err
	}
	return o, []decision.KeyID{r.Key}, o.needRightToActFor(r.Person)
}

// occurrences returns a reservation for each week, without ids.
func (v view) occurrences(r decision.Reservation, weeks int) ([]decision.Reservation, error) {
	now := v.now.Truncate(time.Second)
	from, until := cmp.Or(r.From, now).In(v.policy.Location()), r.Until.In(v.policy.Location())
	switch {
	case !until.After(from) || !until.After(v.now) || until.AddDate(0, 0, daysPerWeek*min(max(weeks-1, 0), MaxWeeks)).UTC().Year() > 9999:
		return nil, invalid("a reservation must end after it begins, and in the future")
	case weeks < 1 || weeks > MaxWeeks:
		return nil, invalid("a reservation repeats for 1 to %d weeks", MaxWeeks)
	case weeks > 1 && until.After(from.AddDate(0, 0, daysPerWeek)):
		return nil, invalid("a reservation that repeats lasts at most a week")
	}
	if r.Series = ""; weeks > 1 {
		r.Series = rand.Text()
	}
	wanted := make([]decision.Reservation, weeks)
	for week := range wanted {
		// Adding no days could still move a time in the hour that daylight saving repeats.
		if r.From, r.Until = from.UTC(), until.UTC(); week > 0 {
			r.From, r.Until = from.AddDate(0, 0, daysPerWeek*week).UTC(), until.AddDate(0, 0, daysPerWeek*week).UTC()
		}
		if r.From.Before(now) {
			r.From = now.UTC()
		}
		wanted[week] = r
	}
	return wanted, nil
}

// reserve gives each reservation an id and one of the keys, and puts them in the draft.
func (d *draft) reserve(plan *booking.Plan, wanted []decision.Reservation, keys []decision.KeyID) ([]decision.Reservation, error) {
	if err := needPeople(d.policy, wanted[0].Person); err != nil {
		return nil, err
	}
	for _, r := range wanted {
		r.ID = decision.ReservationID(d.newID(decision.KindReservation))
		if err := d.setAside(plan, r, keys); err != nil {
			return nil, err
		}
	}
	d.change.Put.Reservations = plan.Changed()
	for old := range d.policy.Reservations() {
		if d.now.Sub(old.Until) > reservationRetention && slices.Contains(keys, old.Key) {
			d.delete(decision.NumberRef(decision.KindReservation, old.ID))
		}
	}
	return slices.DeleteFunc(plan.Changed(), func(r decision.Reservation) bool {
		_, stored := d.policy.Reservation(r.ID)
		return stored
	}), nil
}

func (v view) setAside(plan *booking.Plan, r decision.Reservation, keys []decision.KeyID) error {
	from, until := reason.Time("from", r.From), reason.Time("until", r.Until)
	if r.Pool != 0 {
		if err := v.needAnyKey(r.Person, keys, r.From); err != nil || plan.Place(r, keys) {
			return err
		}
		return refuse(CodeNoneFree, reason.New("none_free_then", from, until))
	}
	key, err := needKey(v.policy, r.Key)
	if err != nil {
		return err
	}
	if key.OutOfService != "" {
		return refuse(CodeNoneFree, reason.New("cannot_reserve_out_of_service"))
	}
	if err := v.needAnyKey(r.Person, keys, r.From); err != nil || plan.Keep(r) {
		return err
	}
	other, _ := plan.InTheWay(r)
	return refuse(cabinet.CodeKeyReserved, reason.New("key_reserved_already", reason.Time("from", other.From), reason.Time("until", other.Until)))
}

// needAnyKey refuses a person to whom the rules give none of some keys at a time.
func (v view) needAnyKey(person decision.PersonID, keys []decision.KeyID, at time.Time) error {
	var answer decision.Answer
	for _, key := range keys {
		if answer = v.policy.CheckKey(person, key, decision.At(at)); answer.Granted {
			return nil
		}
	}
	return refuse(answer.Reason.Code(), reason.Explain(v.policy, answer))
}

// Unreserve withdraws the principal's own reservation, or one for a key that
// they operate.
func (s *Service) Unreserve(ctx context.Context, who authz.Principal, id decision.ReservationID) error {
	return s.unreserve(ctx, who, id, false)
}

// UnreserveSeries is [Service.Unreserve] for a reservation and all of its series that have not ended.
func (s *Service) UnreserveSeries(ctx context.Context, who authz.Principal, id decision.ReservationID) error {
	return s.unreserve(ctx, who, id, true)
}

func (s *Service) unreserve(ctx context.Context, who authz.Principal, id decision.ReservationID, series bool) error {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return err
	}
	return s.operate(ctx, who, func(_ *store.Tx, d *draft) error {
		named, ok := d.policy.Reservation(id)
		if !ok || !v.canCancel(named) && !v.canViewReservation(named) {
			return notFound("there is no reservation %d", id)
		}
		for r := range d.policy.Reservations() {
			if r.ID != id && (!series || r.Series == "" || r.Series != named.Series || r.Person != named.Person || !r.Until.After(d.now)) {
				continue
			}
			if !v.canCancel(r) {
				return forbidden("reservation %d is someone else's", id)
			}
			d.delete(decision.NumberRef(decision.KindReservation, r.ID))
		}
		return nil
	})
}

func (v view) canCancel(r decision.Reservation) bool {
	return v.isSelf(r.Person) || v.keyInScope(authz.Keys, authz.Operate, r.Key)
}
