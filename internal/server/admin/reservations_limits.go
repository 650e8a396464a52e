package admin

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// checkOwnLimits holds people who reserve for themselves to the site's limits.
// have lists everyone's reservations that have not ended.
func checkOwnLimits(policy *decision.Engine, have, wanted []decision.Reservation) error {
	site, first := policy.Site(), wanted[0]
	if longest := cmp.Or(site.ReservationLength, decision.DefaultReservationLength); first.Until.Sub(first.From) > longest {
		return refuse(CodeReservationLimit, reason.New("reservation_too_long", reason.Duration("limit", longest)))
	}
	own := slices.DeleteFunc(slices.Clone(have), func(r decision.Reservation) bool { return r.Person != first.Person })
	if most := cmp.Or(site.ReservationLimit, decision.DefaultReservationLimit); len(own)+len(wanted) > most {
		return refuse(CodeReservationLimit, reason.New("too_many_reservations", reason.Number("limit", most), reason.Number("count", len(own))))
	}
	for _, r := range wanted {
		for _, other := range own {
			if other.From.Before(r.Until) && r.From.Before(other.Until) && sharePool(policy, r, other) {
				return refuse(CodeReservationLimit, reason.New("pool_reserved_already", reason.Time("from", other.From), reason.Time("until", other.Until)))
			}
		}
	}
	return nil
}

// sharePool reports whether a new reservation is of a pool that holds a stored one's key.
func sharePool(policy *decision.Engine, wanted, stored decision.Reservation) bool {
	return slices.ContainsFunc(policy.PoolsOf(stored.Key), func(pool decision.GroupID) bool {
		return pool == wanted.Pool || slices.Contains(policy.PoolsOf(wanted.Key), pool)
	})
}
