package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Reservation is a reservation with its person's name. The person is zero if
// the principal may not know them.
type Reservation struct {
	decision.Reservation
	Name string `json:"name,omitempty"`
	// PoolName is that of the pool of which any key will do.
	PoolName string `json:"-"`
}

// ReservationQuery chooses reservations. A field left at zero does not narrow
// the choice.
type ReservationQuery struct {
	Window
	Key    decision.KeyID
	Person decision.PersonID
	// Pool keeps those whose key is in a pool.
	Pool decision.GroupID
	// Since and Until keep those that overlap the time between them.
	Since, Until time.Time
}

// Reservations lists the reservations of the keys that the principal may see,
// earliest first.
func (s *Service) Reservations(ctx context.Context, who authz.Principal, q ReservationQuery) (Page[Reservation], error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return Page[Reservation]{}, err
	}
	return pageOf(q.Window, slices.Values(v.reservations()), func(r Reservation) bool {
		return (q.Pool == 0 || slices.Contains(v.policy.PoolsOf(r.Key), q.Pool)) &&
			passesFilter(q.Key, r.Key) && passesFilter(q.Person, r.Person) && r.Until.After(q.Since) && (q.Until.IsZero() || r.From.Before(q.Until))
	}, itself), nil
}

func (v view) reservations() []Reservation {
	list := listOf(v.policy.Reservations(), v.canViewReservation, v.showReservation)
	slices.SortStableFunc(list, func(a, b Reservation) int { return a.From.Compare(b.From) })
	return list
}

func (v view) canViewReservation(r decision.Reservation) bool {
	return v.keyInScope(authz.Keys, authz.View, r.Key) || v.who.CanOwn(authz.View) && (v.isSelf(r.Person) || v.canUseKey(r.Key))
}

func (v view) showReservation(r decision.Reservation) Reservation {
	if !v.borrowerInScope(authz.View, r.Person) {
		r.Person, r.Series = 0, ""
	}
	person, _ := v.policy.Person(r.Person)
	pool, _ := v.policy.Group(decision.KindKeyGroup, r.Pool)
	return Reservation{r, person.Name, pool.Name}
}
