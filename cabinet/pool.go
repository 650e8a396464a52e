package cabinet

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// usualLoan is how long a key without a due time is taken to be needed.
const usualLoan = 24 * time.Hour

// BestOf returns the key that a person should get of some keys of one pool: one that
// is free for as long as they need it, and of those the least recently used. It
// returns false if [CheckTake] refuses all that are in service.
func BestOf(e *decision.Engine, hs Holdings, person decision.PersonID, keys []decision.KeyID, now decision.Moment) (decision.KeyID, bool) {
	b := borrowerOf(e, hs, person, now)
	free := slices.DeleteFunc(slices.Clone(keys), func(key decision.KeyID) bool {
		return !b.inService(key) || !b.mayTake(hs.Of(key)).Granted
	})
	if len(free) == 0 {
		return "", false
	}
	return slices.MinFunc(free, b.compareKeys), true
}

// compareKeys orders the keys of a pool, best first.
func (b borrower) compareKeys(x, y decision.KeyID) int {
	since := func(key decision.KeyID) time.Time { return b.bookings.holdings.Of(key).Since }
	return cmp.Or(
		cmp.Compare(b.claimOn(y), b.claimOn(x)), cmp.Compare(b.shortfall(x), b.shortfall(y)),
		since(x).Compare(since(y)), cmp.Compare(x, y),
	)
}

// claimOn is highest for a key that is released to the person already, and next
// for one that they have reserved by name.
func (b borrower) claimOn(key decision.KeyID) int {
	switch r, ok := b.bookings.own(key, b.id); {
	case b.bookings.holder(key) == b.id:
		return 2
	case ok && r.Pool == 0 && r.Key == key:
		return 1
	}
	return 0
}

// shortfall is by how much someone else's reservation would cut the person's loan short.
func (b borrower) shortfall(id decision.KeyID) time.Duration {
	free := b.bookings.freeUntil(id, b.id)
	if free.IsZero() {
		return 0
	}
	key, _ := b.engine.Key(id)
	return max(0, cmp.Or(b.bookings.wantedUntil(key, b.id), b.now.Wall.Add(usualLoan)).Sub(free))
}

// markSpares leaves, of the keys of each pool that a badge could take, only the best
// on offer. A key that the person has requested stays on offer too, and so does,
// where they can choose, one that is out of service and that they look after.
func (b borrower) markSpares(offers []offer, choose Choose) {
	best := map[decision.GroupID]*offer{}
	for i := range offers {
		o := &offers[i]
		pools := b.engine.PoolsOf(o.key.id)
		if len(pools) == 0 || !o.open() || o.giveBack {
			continue
		}
		pool := pools[len(pools)-1]
		if r, ok := b.bookings.own(o.key.id, b.id); ok && r.Pool != 0 {
			pool = r.Pool
		}
		if first := best[pool]; first == nil || b.isBetter(o, first) {
			best[pool], o = o, first
		}
		if o != nil {
			o.spare = o.request == nil && (choose == ChooseNone || b.inService(o.key.id))
		}
	}
}

func (b borrower) isBetter(o, than *offer) bool {
	if requested := o.request != nil; requested != (than.request != nil) {
		return requested
	}
	if fit := b.inService(o.key.id); fit != b.inService(than.key.id) {
		return fit
	}
	return b.compareKeys(o.key.id, than.key.id) < 0
}
