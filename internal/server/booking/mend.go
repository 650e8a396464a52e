package booking

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// isServed reports whether a reservation's key is with its person, or can still be expected.
func (p *Plan) isServed(r decision.Reservation) bool {
	key, _ := p.policy.Key(r.Key)
	switch h := p.holdings.Of(r.Key); {
	case h.Borrower(key) == r.Person && p.hasBegun(r):
		return true
	case key.OutOfService != "" || h.State == decision.Missing:
		return false
	case h.Holder == r.Person || cabinet.BackBy(h, r.From, p.now):
		return true
	default:
		return !h.Due.After(r.From) && r.From.After(p.now.Add(noticeTime))
	}
}

func (p *Plan) hasBegun(r decision.Reservation) bool {
	return !r.From.After(p.now.Add(cabinet.PoolLead))
}

// collected returns the key that a reservation's person has for it.
func (p *Plan) collected(r decision.Reservation) (decision.KeyID, bool) {
	if !p.hasBegun(r) {
		return "", false
	}
	has := func(id decision.KeyID) bool {
		key, _ := p.policy.Key(id)
		return p.holdings.Of(id).Borrower(key) == r.Person
	}
	switch {
	case has(r.Key):
		return r.Key, true
	case r.Pool == 0 && p.isServed(r):
		return "", false
	}
	for _, key := range cabinet.StandIns(p.policy, r) {
		ownToo := func(other decision.Reservation) bool { return other.Person == r.Person && p.hasBegun(other) }
		if has(key) && !slices.ContainsFunc(p.byKey[key], ownToo) {
			return key, true
		}
	}
	return "", false
}

// Mend moves each reservation to the key that its person has taken for it or, if its
// own will not be there, to another of its pool. It returns those that are left
// without a key. They stay, since their key may yet come back.
func (p *Plan) Mend() (stranded []decision.Reservation) {
	for _, r := range p.Reservations() {
		if key, ok := p.collected(r); ok && key != r.Key && p.holdings.Of(key).State == decision.Issued {
			p.move(r, func(r decision.Reservation) bool { r.Key = key; return p.Keep(r) })
		}
	}
	for _, r := range p.Reservations() {
		// One that an earlier move has shifted was served, and still is.
		if _, ok := p.collected(r); ok || p.isServed(r) {
			continue
		}
		if !p.move(r, func(r decision.Reservation) bool { return p.Place(r, cabinet.StandIns(p.policy, r)) }) {
			stranded = append(stranded, r)
		}
	}
	return stranded
}

// move takes a reservation off its key, and puts it back unless add finds it another.
func (p *Plan) move(r decision.Reservation, add func(decision.Reservation) bool) bool {
	p.remove(r)
	moved := add(r)
	if !moved {
		p.byKey[r.Key] = append(p.byKey[r.Key], r)
	}
	return moved
}

// Lapsed returns, cut short to end now, the reservations whose time to collect has
// passed and whose person has no key for them. It leaves out any whose key may have
// been taken from a silent cabinet.
func (p *Plan) Lapsed(silent func(cabinet string) bool) (lapsed []decision.Reservation) {
	unheardOf := func(id decision.KeyID) bool {
		key, _ := p.policy.Key(id)
		return key.Cabinet != "" && silent(key.Cabinet)
	}
	for _, r := range p.Reservations() {
		if p.policy.KeptUntil(r).After(p.now) {
			continue
		}
		if _, ok := p.collected(r); !ok && !unheardOf(r.Key) && !slices.ContainsFunc(cabinet.StandIns(p.policy, r), unheardOf) {
			if r.Until = p.now.UTC().Truncate(time.Second); r.Until.After(r.From) {
				lapsed = append(lapsed, r)
			}
		}
	}
	return lapsed
}
