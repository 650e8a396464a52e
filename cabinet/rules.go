package cabinet

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Verdict is the answer to whether a person may have a key. Its Reason names
// people by id at most.
type Verdict struct {
	Granted bool
	Code    Code
	Reason  string
	// Rule is the access rule that decided, if one did.
	Rule decision.RuleID
}

func refuse(code Code, format string, args ...any) Verdict {
	return Verdict{Code: code, Reason: fmt.Sprintf(format, args...)}
}

func outWith(holder decision.PersonID) Verdict {
	return refuse(CodeKeyIssued, "the key is out, with person %d", holder)
}

func verdictOf(e *decision.Engine, a decision.Answer) Verdict {
	return Verdict{Granted: a.Granted, Code: Code(a.Reason.Code()), Reason: e.Explain(a), Rule: a.Rule}
}

// explain gives an event the verdict's reason.
func (v Verdict) explain(t EventType, e Event) Event {
	e.Type, e.Code, e.Reason, e.Rule = t, v.Code, v.Reason, v.Rule
	return e
}

// CheckTake says whether a person may take a key now. It asks, in this order,
// the access rules, where the key is, its reservations, and what the person
// holds already: an overdue key, a key in conflict, or too many. The approvals
// that a key may need come on top.
//
// hs must hold at least the key's own holding and the person's loans. A key that
// is released to them counts as one.
func CheckTake(e *decision.Engine, hs Holdings, person decision.PersonID, key decision.KeyID, now decision.Moment) Verdict {
	return borrowerOf(e, hs, person, now).mayTake(hs.Of(key))
}

// borrower is a person with their loans, ready to be checked against many keys.
type borrower struct {
	engine *decision.Engine
	now    decision.Moment
	id     decision.PersonID
	held   []decision.Holding
}

func borrowerOf(e *decision.Engine, hs Holdings, id decision.PersonID, now decision.Moment) borrower {
	return borrower{engine: e, now: now, id: id, held: append(hs.heldBy(e, id), hs.releasedTo(e, id)...)}
}

func (b borrower) access(key decision.KeyID) Verdict {
	return verdictOf(b.engine, b.engine.CheckKey(b.id, key, b.now))
}

func (b borrower) mayTake(h decision.Holding) Verdict {
	access := b.access(h.Key)
	switch {
	case !access.Granted:
		return access
	case h.State == decision.Issued:
		return outWith(h.Holder)
	case h.State == decision.Missing:
		return refuse(CodeKeyMissing, "the key is missing")
	}
	return b.mayAlsoHold(h.Key, access)
}

// mayAlsoHold returns access, unless a reservation or the person's other loans
// stand in the way.
func (b borrower) mayAlsoHold(key decision.KeyID, access Verdict) Verdict {
	if v, refused := b.keptForAnother(key); refused {
		return v
	}
	others := slices.DeleteFunc(slices.Clone(b.held), func(h decision.Holding) bool { return h.Key == key })
	site := b.engine.Site()
	for _, h := range others {
		if site.OverdueBlocks && late(h, b.now.Wall) {
			return refuse(CodeHoldsOverdue, "key %s is overdue and must come back first", h.Key)
		}
		for _, c := range b.engine.ConflictsOf(key) {
			if slices.Contains(c.Keys, h.Key) {
				return refuse(CodeKeyConflict, "the key may not be held together with key %s (%s)", h.Key, c.Name)
			}
		}
	}
	limit := site.KeyLimit
	if p, ok := b.engine.Person(b.id); ok && p.KeyLimit > 0 {
		limit = p.KeyLimit
	}
	if limit > 0 && len(others) >= limit {
		return refuse(CodeKeyLimit, "the person has reached their key limit of %d", limit)
	}
	return access
}

func (b borrower) keptForAnother(key decision.KeyID) (Verdict, bool) {
	r, ok := nextReservation(b.engine, key, b.now.Wall)
	switch {
	case !ok || r.Person == b.id:
		return Verdict{}, false
	case !r.From.After(b.now.Wall):
		return refuse(CodeKeyReserved, "the key is reserved for person %d until %s",
			r.Person, siteTime(b.engine, r.Until)), true
	case !b.now.Trusted:
		return refuse(CodeKeyReserved, "the key is reserved for person %d from %s, and the clock is not trusted",
			r.Person, siteTime(b.engine, r.From)), true
	}
	return Verdict{}, false
}

// mayReceive says whether the person may be handed a key by from.
func (b borrower) mayReceive(h decision.Holding, from decision.PersonID) Verdict {
	switch {
	case h.State != decision.Issued:
		return refuse(CodeNotIssued, "the key is %s, so nobody can hand it over", h.State)
	case h.Holder != from:
		return refuse(CodeNotHolder, "the key is with person %d, not person %d", h.Holder, from)
	case b.id == from:
		return refuse(CodeSamePerson, "the person holds the key already")
	}
	access := b.access(h.Key)
	if !access.Granted {
		return access
	}
	return b.mayAlsoHold(h.Key, access)
}

// approvedBy returns v, unless the key needs more or other approvers.
func (b borrower) approvedBy(v Verdict, key decision.Key, approvers []decision.PersonID) Verdict {
	if !v.Granted {
		return v
	}
	for i, id := range approvers {
		if id == b.id || slices.Contains(approvers[:i], id) {
			return refuse(CodeSamePerson, "person %d cannot count twice towards one release", id)
		}
		if a := b.engine.CheckKey(id, key.ID, b.now); !a.Granted {
			return refuse(CodeApproverRefused, "person %d may not approve: %s", id, b.engine.Explain(a))
		}
	}
	if have := 1 + len(approvers); have < key.PeopleNeeded {
		return refuse(CodePeopleNeeded, "the key needs %d authorised people, and has %d", key.PeopleNeeded, have)
	}
	return v
}

// nextReservation returns the key's reservation that is in force, or else the
// next to begin.
func nextReservation(e *decision.Engine, key decision.KeyID, now time.Time) (next decision.Reservation, ok bool) {
	for _, r := range e.ReservationsOf(key) {
		if r.Until.After(now) && (!ok || r.From.Before(next.From)) {
			next, ok = r, true
		}
	}
	return next, ok
}

// ownReservation returns the person's reservation of the key that is in force.
func ownReservation(e *decision.Engine, key decision.KeyID, person decision.PersonID, now time.Time) (decision.Reservation, bool) {
	r, ok := nextReservation(e, key, now)
	return r, ok && r.Person == person && !r.From.After(now)
}

// dueTime returns when a loan that begins at start is due, or zero for never.
// A key taken under a reservation is due when that ends. Any other is due by
// its own settings, and in time for someone else's reservation.
func dueTime(e *decision.Engine, key decision.Key, person decision.PersonID, start time.Time) time.Time {
	if r, ok := ownReservation(e, key.ID, person, start); ok {
		return stamp(r.Until)
	}
	var limits []time.Time
	if key.DueAfter > 0 {
		limits = append(limits, start.Add(key.DueAfter))
	}
	if key.DueAt != nil {
		today := decision.DateOf(start.In(e.Location()))
		at := today.At(*key.DueAt, e.Location())
		if !at.After(start) {
			at = today.AddDays(1).At(*key.DueAt, e.Location())
		}
		limits = append(limits, at)
	}
	for _, r := range e.ReservationsOf(key.ID) {
		if r.Person != person && r.From.After(start) {
			limits = append(limits, r.From)
		}
	}
	if len(limits) == 0 {
		return time.Time{}
	}
	return stamp(slices.MinFunc(limits, time.Time.Compare))
}
