// Package booking decides which key each reservation sets aside.
//
// Every reservation names one key, and those of one key never overlap, so a pool
// cannot be overbooked and any gateway keeps the key. A [Plan] finds that key, and
// finds another when it will not be there. It checks no permission and stores
// nothing: package admin stores its changes, under the store's lock.
package booking

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// noticeTime is how long before its start a reservation gives up on a key that is
// overdue, or out without a due time.
const noticeTime = time.Hour

// Plan is the reservations that have not ended, while they are being changed.
type Plan struct {
	policy   *decision.Engine
	holdings cabinet.Holdings
	now      time.Time
	byKey    map[decision.KeyID][]decision.Reservation
}

// New returns the plan that a policy holds.
func New(policy *decision.Engine, holdings cabinet.Holdings, now time.Time) *Plan {
	p := &Plan{policy: policy, holdings: holdings, now: now, byKey: map[decision.KeyID][]decision.Reservation{}}
	for r := range policy.Reservations() {
		if r.Until.After(now) {
			p.byKey[r.Key] = append(p.byKey[r.Key], r)
		}
	}
	return p
}

// Reservations returns them all, earliest first.
func (p *Plan) Reservations() []decision.Reservation {
	return slices.SortedFunc(slices.Values(slices.Concat(slices.Collect(maps.Values(p.byKey))...)), byStart)
}

// Changed returns the reservations that differ from the policy's, or are new.
func (p *Plan) Changed() []decision.Reservation {
	return slices.DeleteFunc(p.Reservations(), func(r decision.Reservation) bool {
		stored, ok := p.policy.Reservation(r.ID)
		return ok && stored.Key == r.Key && stored.Until.Equal(r.Until)
	})
}

// InTheWay returns a reservation of r's key that overlaps r.
func (p *Plan) InTheWay(r decision.Reservation) (decision.Reservation, bool) {
	for _, other := range p.byKey[r.Key] {
		if other.ID != r.ID && other.From.Before(r.Until) && r.From.Before(other.Until) {
			return other, true
		}
	}
	return decision.Reservation{}, false
}

// Keep adds a reservation of the key that it names, even if that is out. To make room
// it moves reservations for which any key will do. If it returns false, nothing has changed.
func (p *Plan) Keep(r decision.Reservation) bool {
	return p.addIfClear(r) || p.rearrange(cabinet.StandIns(p.policy, r), func(trial *Plan) bool { return trial.addIfClear(r) })
}

// Place adds a reservation on the least recently used of some keys that is free for it.
// It makes room as [Plan.Keep] does.
func (p *Plan) Place(r decision.Reservation, keys []decision.KeyID) bool {
	if p.addOnAny(r, keys) {
		return true
	}
	for _, r.Key = range p.freeFor(r, keys) {
		if p.Keep(r) {
			return true
		}
	}
	return false
}

func (p *Plan) addIfClear(r decision.Reservation) bool {
	if _, taken := p.InTheWay(r); taken {
		return false
	}
	p.byKey[r.Key] = append(p.byKey[r.Key], r)
	return true
}

func (p *Plan) addOnAny(r decision.Reservation, keys []decision.KeyID) bool {
	for _, r.Key = range p.freeFor(r, keys) {
		if p.addIfClear(r) {
			return true
		}
	}
	return false
}

func (p *Plan) remove(r decision.Reservation) {
	p.byKey[r.Key] = slices.DeleteFunc(p.byKey[r.Key], func(other decision.Reservation) bool { return other.ID == r.ID })
}

// rearrange takes the movable reservations off some keys, calls add, and puts them
// back in order of start, each on its own key if it can. It keeps the result only if
// all of them find a key.
func (p *Plan) rearrange(keys []decision.KeyID, add func(*Plan) bool) bool {
	trial := *p
	trial.byKey = maps.Clone(p.byKey)
	for key, list := range trial.byKey {
		trial.byKey[key] = slices.Clone(list)
	}
	var movable []decision.Reservation
	for _, key := range keys {
		for _, r := range p.byKey[key] {
			if r.Pool != 0 && r.From.After(p.now.Add(cabinet.PoolLead)) && p.isServed(r) {
				movable = append(movable, r)
				trial.remove(r)
			}
		}
	}
	if len(movable) == 0 || !add(&trial) {
		return false
	}
	slices.SortFunc(movable, byStart)
	for _, r := range movable {
		if !trial.addIfClear(r) && !trial.addOnAny(r, cabinet.StandIns(p.policy, r)) {
			return false
		}
	}
	*p = trial
	return true
}

// freeFor returns the keys that are in service, will be back, and may go to the
// reservation's person. The least recently used comes first, and those that are out last.
func (p *Plan) freeFor(r decision.Reservation, keys []decision.KeyID) []decision.KeyID {
	start := r.From
	if start.Before(p.now) {
		start = p.now
	}
	free := slices.DeleteFunc(slices.Clone(keys), func(id decision.KeyID) bool {
		key, _ := p.policy.Key(id)
		h := p.holdings.Of(id)
		leaving := h.State == decision.Available && h.Borrower(key) != 0 && start.Before(p.now.Add(cabinet.PoolLead))
		return key.OutOfService != "" || leaving || !cabinet.BackBy(h, start, p.now) || !p.policy.CheckKey(r.Person, id, decision.At(start)).Granted
	})
	slices.SortStableFunc(free, func(a, b decision.KeyID) int {
		x, y := p.holdings.Of(a), p.holdings.Of(b)
		return cmp.Or(x.Due.Compare(y.Due), x.Since.Compare(y.Since))
	})
	return free
}

func byStart(a, b decision.Reservation) int {
	return cmp.Or(a.From.Compare(b.From), cmp.Compare(a.ID, b.ID))
}
