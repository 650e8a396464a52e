package cabinet

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// PoolLead is how long before its start a reservation of a pool's key counts as in
// force. Nobody else drives off with the last van then, and its person may come early.
const PoolLead = 30 * time.Minute

// bookings says which key each reservation keeps at one moment. That is its own key,
// unless it has lapsed, its person has taken another key of the pool, or its key will
// not be there and a spare one stands in. It needs only the policy and the holdings,
// so a gateway that is cut off and the desk reason alike.
type bookings struct {
	engine   *decision.Engine
	holdings Holdings
	now      decision.Moment
	// overrides says who has a key, or zero for nobody, where holdings do not yet.
	overrides map[decision.KeyID]decision.PersonID
	// pooled is worked out on first use, for the keys of all pools.
	pooled map[decision.KeyID][]decision.Reservation
}

func newBookings(e *decision.Engine, hs Holdings, now decision.Moment) *bookings {
	return &bookings{engine: e, holdings: hs, now: now, overrides: map[decision.KeyID]decision.PersonID{}}
}

// StandIns returns the keys that may serve a reservation: those of its pool, or of
// its key's nearest pool. Outside pools there are none.
func StandIns(e *decision.Engine, r decision.Reservation) []decision.KeyID {
	if r.Pool != 0 {
		return e.PoolKeys(r.Pool)
	}
	if pools := e.PoolsOf(r.Key); len(pools) > 0 {
		return e.PoolKeys(pools[0])
	}
	return nil
}

// BackBy reports whether a key is in, or on a loan that is not late and is due by start.
func BackBy(h decision.Holding, start, now time.Time) bool {
	return h.State == decision.Available || h.State == decision.Issued && !late(h, now) && !h.Due.IsZero() && !h.Due.After(start)
}

// of returns the reservations that keep a key now or later, earliest first.
func (bs *bookings) of(key decision.KeyID) []decision.Reservation {
	if len(bs.engine.PoolsOf(key)) == 0 {
		return slices.DeleteFunc(bs.engine.ReservationsOf(key), bs.isOver)
	}
	if bs.pooled == nil {
		bs.assign()
	}
	return bs.pooled[key]
}

// holder returns who has a key, or has had it released.
func (bs *bookings) holder(id decision.KeyID) decision.PersonID {
	if person, ok := bs.overrides[id]; ok {
		return person
	}
	key, _ := bs.engine.Key(id)
	return bs.holdings.Of(id).Borrower(key)
}

// isOver reports whether a reservation has ended or lapsed. None lapses by a clock that is not trusted.
func (bs *bookings) isOver(r decision.Reservation) bool {
	if !bs.now.Trusted || bs.holder(r.Key) == r.Person {
		return !r.Until.After(bs.now.Wall)
	}
	return !bs.engine.KeptUntil(r).After(bs.now.Wall)
}

func (bs *bookings) hasBegun(r decision.Reservation) bool {
	if len(bs.engine.PoolsOf(r.Key)) > 0 {
		return !r.From.After(bs.now.Wall.Add(PoolLead))
	}
	return !r.From.After(bs.now.Wall)
}

// isThere reports whether a key can be expected at the start of a reservation.
func (bs *bookings) isThere(id decision.KeyID, r decision.Reservation) bool {
	key, _ := bs.engine.Key(id)
	h := bs.holdings.Of(id)
	if person, ok := bs.overrides[id]; ok && person == 0 {
		h.State = decision.Available
	}
	if h.State == decision.Available && bs.holder(id) != 0 {
		return key.OutOfService == "" && !bs.hasBegun(r) // its loan will be due in time for a later one
	}
	return key.OutOfService == "" && BackBy(h, r.From, bs.now.Wall)
}

func (bs *bookings) assign() {
	bs.pooled = map[decision.KeyID][]decision.Reservation{}
	var open, displaced []decision.Reservation
	// serving holds the keys that are with the person of a reservation.
	serving := map[decision.KeyID]bool{}
	for r := range bs.engine.Reservations() {
		switch {
		case !r.Until.After(bs.now.Wall) || len(bs.engine.PoolsOf(r.Key)) == 0 || bs.isOver(r):
		case bs.hasBegun(r) && bs.holder(r.Key) == r.Person:
			serving[r.Key] = true
			bs.keep(r.Key, r)
		default:
			open = append(open, r)
		}
	}
	slices.SortStableFunc(open, byStart)
	for _, r := range open {
		there := bs.isThere(r.Key, r)
		// Someone who named a key may want it beside another.
		if bs.hasBegun(r) && (r.Pool != 0 || !there) && bs.markCollected(r, serving) {
			continue
		}
		if bs.keep(r.Key, r); !there {
			displaced = append(displaced, r)
		}
	}
	for _, r := range displaced {
		if spare, ok := bs.spareFor(r); ok {
			bs.keep(spare, r)
		}
	}
}

// markCollected reports whether a reservation's person has another key of its pool.
func (bs *bookings) markCollected(r decision.Reservation, serving map[decision.KeyID]bool) bool {
	for _, key := range StandIns(bs.engine, r) {
		if !serving[key] && bs.holder(key) == r.Person {
			serving[key] = true
			bs.keep(key, r)
			return true
		}
	}
	return false
}

// spareFor prefers a key that is free for the whole period to one that is free at its
// start. Among equals it goes by id, which is all that every gateway knows of every key.
func (bs *bookings) spareFor(r decision.Reservation) (decision.KeyID, bool) {
	start := bs.now
	if r.From.After(start.Wall) {
		start.Wall = r.From
	}
	for _, until := range []time.Time{r.Until, start.Wall.Add(PoolLead)} {
		overlaps := func(other decision.Reservation) bool {
			return other.From.Before(until) && other.Until.After(start.Wall)
		}
		for _, key := range StandIns(bs.engine, r) {
			if bs.isThere(key, r) && !slices.ContainsFunc(bs.pooled[key], overlaps) && bs.engine.CheckKey(r.Person, key, start).Granted {
				return key, true
			}
		}
	}
	return "", false
}

func (bs *bookings) keep(key decision.KeyID, r decision.Reservation) {
	bs.pooled[key] = append(bs.pooled[key], r)
	slices.SortStableFunc(bs.pooled[key], byStart)
}

func byStart(a, b decision.Reservation) int { return a.From.Compare(b.From) }

// own returns the reservation under which a person would take a key now.
func (bs *bookings) own(key decision.KeyID, person decision.PersonID) (decision.Reservation, bool) {
	if list := bs.of(key); len(list) > 0 && list[0].Person == person && bs.hasBegun(list[0]) {
		return list[0], true
	}
	for _, pool := range bs.engine.PoolsOf(key) {
		for _, other := range bs.engine.PoolKeys(pool) {
			for _, r := range bs.of(other) {
				if !bs.hasBegun(r) {
					break
				}
				// One for a named key is moved only if that key is not there.
				anyKey := r.Pool == pool || r.Key != other
				if r.Person == person && anyKey && bs.holder(other) != person {
					return r, true
				}
			}
		}
	}
	return decision.Reservation{}, false
}

// freeUntil returns the start of someone else's next reservation of a key, or zero.
func (bs *bookings) freeUntil(key decision.KeyID, person decision.PersonID) time.Time {
	for _, r := range bs.of(key) {
		if r.Person != person && r.From.After(bs.now.Wall) {
			return r.From
		}
	}
	return time.Time{}
}
