package cabinet

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Verdict is the answer to whether a person may have a key. Its Reason names
// people by id at most.
type Verdict struct {
	Granted bool
	Code    Code
	Reason  string
	// Message is the reason as data.
	Message *reason.Message
	// Rule is the access rule that decided, if one did.
	Rule decision.RuleID
}

func refuse(code Code, why *reason.Message) Verdict {
	return Verdict{Code: code, Reason: why.String(), Message: why}
}

func allow(code Code, why *reason.Message) Verdict {
	return Verdict{Granted: true, Code: code, Reason: why.String(), Message: why}
}

func outWith(holder decision.PersonID) Verdict {
	return refuse(CodeKeyIssued, reason.New("key_out_with", reason.Person("holder", holder)))
}

func verdictOf(e *decision.Engine, a decision.Answer) Verdict {
	why := reason.Explain(e, a)
	return Verdict{Granted: a.Granted, Code: Code(a.Reason.Code()), Reason: why.String(), Message: why, Rule: a.Rule}
}

// explain gives an event the verdict's reason.
func (v Verdict) explain(t EventType, e Event) Event {
	e.Type, e.Code, e.Reason, e.Message, e.Rule = t, v.Code, v.Reason, v.Message, v.Rule
	return e
}

// CheckTake says whether a person may take a key now. It asks, in this order,
// the access rules, where the key is, whether it is in service, its reservations,
// and what the person holds already: an overdue key, a key in conflict, or too many. The approvals
// that a key may need come on top.
//
// hs must hold at least the key's own holding and the person's loans. A key that
// is released to them counts as one.
func CheckTake(e *decision.Engine, hs Holdings, person decision.PersonID, key decision.KeyID, now decision.Moment) Verdict {
	return borrowerOf(e, hs, person, now).mayTake(hs.Of(key))
}

// borrower is a person with their loans, ready to be checked against many keys.
type borrower struct {
	engine   *decision.Engine
	now      decision.Moment
	id       decision.PersonID
	held     []decision.Holding
	bookings *bookings
}

func borrowerOf(e *decision.Engine, hs Holdings, id decision.PersonID, now decision.Moment) borrower {
	return borrower{engine: e, now: now, id: id, held: append(hs.heldBy(e, id), hs.releasedTo(e, id)...), bookings: newBookings(e, hs, now)}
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
		return refuse(CodeKeyMissing, reason.New("key_missing"))
	}
	return b.mayAlsoHold(h.Key, access)
}

// mayAlsoHold returns access, unless a reservation or the person's other loans
// stand in the way.
func (b borrower) mayAlsoHold(key decision.KeyID, access Verdict) Verdict {
	if v, refused := b.outOfService(key); refused {
		return v
	}
	if v, refused := b.keptForAnother(key); refused {
		return v
	}
	others := slices.DeleteFunc(slices.Clone(b.held), func(h decision.Holding) bool { return h.Key == key })
	site := b.engine.Site()
	for _, h := range others {
		if site.OverdueBlocks && late(h, b.now.Wall) {
			return refuse(CodeHoldsOverdue, reason.New("holds_overdue", reason.Key("key", h.Key)))
		}
		for _, c := range b.engine.ConflictsOf(key) {
			if slices.Contains(c.Keys, h.Key) {
				conflict := reason.Record("conflict", decision.NumberRef(decision.KindKeyConflict, c.ID), c.Name)
				return refuse(CodeKeyConflict, reason.New("key_conflict", reason.Key("key", h.Key), conflict))
			}
		}
	}
	limit := site.KeyLimit
	if p, ok := b.engine.Person(b.id); ok && p.KeyLimit > 0 {
		limit = p.KeyLimit
	}
	if limit > 0 && len(others) >= limit {
		return refuse(CodeKeyLimit, reason.New("key_limit", reason.Number("limit", limit)))
	}
	return access
}

func (b borrower) keptForAnother(key decision.KeyID) (Verdict, bool) {
	kept := b.bookings.of(key)
	if len(kept) == 0 || kept[0].Person == b.id {
		return Verdict{}, false
	}
	switch r := kept[0]; {
	case b.bookings.hasBegun(r):
		return refuse(CodeKeyReserved,
			reason.New("key_reserved", reason.Person("person", r.Person), reason.Time("until", r.Until.In(b.engine.Location())))), true
	case !b.now.Trusted:
		return refuse(CodeKeyReserved,
			reason.New("key_reserved_clock_untrusted", reason.Person("person", r.Person), reason.Time("from", r.From.In(b.engine.Location())))), true
	}
	return Verdict{}, false
}

// mayReceive says whether the person may be handed a key by from.
func (b borrower) mayReceive(h decision.Holding, from decision.PersonID) Verdict {
	switch {
	case h.State != decision.Issued:
		return refuse(CodeNotIssued, reason.New("cannot_hand_over_"+string(h.State)))
	case h.Holder != from:
		return refuse(CodeNotHolder, reason.New("other_holder", reason.Person("holder", h.Holder), reason.Person("person", from)))
	case b.id == from:
		return refuse(CodeSamePerson, reason.New("holds_key_already"))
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
			return refuse(CodeSamePerson, reason.New("approver_twice", reason.Person("approver", id)))
		}
		if a := b.engine.CheckKey(id, key.ID, b.now); !a.Granted {
			return refuse(CodeApproverRefused,
				reason.New("approver_refused", reason.Person("approver", id), reason.Nested("cause", reason.Explain(b.engine, a))))
		}
	}
	if have := 1 + len(approvers); have < key.PeopleNeeded {
		return refuse(CodePeopleNeeded, reason.New("too_few_people", reason.Number("needed", key.PeopleNeeded), reason.Number("present", have)))
	}
	return v
}

// nextReservation returns the key's reservation that is in force and has not lapsed,
// or else the next to begin.
func nextReservation(e *decision.Engine, key decision.KeyID, now time.Time) (next decision.Reservation, ok bool) {
	for _, r := range e.ReservationsOf(key) {
		if e.KeptUntil(r).After(now) && (!ok || r.From.Before(next.From)) {
			next, ok = r, true
		}
	}
	return next, ok
}

// dueTime returns when a loan that begins at start is due, or zero for never.
// A key taken under a reservation is due when that ends, and any other by its own
// settings. Both are due in time for someone else's reservation.
func dueTime(e *decision.Engine, hs Holdings, key decision.Key, person decision.PersonID, start time.Time) time.Time {
	bs := newBookings(e, hs, decision.At(start))
	bs.overrides[key.ID] = 0 // the loan may be on record already
	due := bs.wantedUntil(key, person)
	if free := bs.freeUntil(key.ID, person); due.IsZero() || !free.IsZero() && free.Before(due) {
		due = free
	}
	return storableTime(due)
}

// wantedUntil is [dueTime] without regard to other people.
func (bs *bookings) wantedUntil(key decision.Key, person decision.PersonID) time.Time {
	if r, ok := bs.own(key.ID, person); ok {
		return r.Until
	}
	e, start := bs.engine, bs.now.Wall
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
	if len(limits) == 0 {
		return time.Time{}
	}
	return slices.MinFunc(limits, time.Time.Compare)
}
