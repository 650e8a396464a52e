package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Extend moves the due time of Person's loan to Due.
const Extend Action = "extend"

// othersReservation returns the first reservation of a key that is someone else's.
func (b borrower) othersReservation(key decision.KeyID) (decision.Reservation, bool) {
	for _, r := range b.bookings.of(key) {
		if r.Person != b.id {
			return r, true
		}
	}
	return decision.Reservation{}, false
}

// mayKeepUntil returns v, unless a due time that someone has asked for has passed,
// or runs into someone else's reservation. Zero asks for none.
func (b borrower) mayKeepUntil(v Verdict, key decision.KeyID, due time.Time) Verdict {
	if !v.Granted || due.IsZero() {
		return v
	}
	zone := b.engine.Location()
	if b.now.Trusted && !due.After(b.now.Wall) {
		return refuse(CodeBadRequest, reason.New("due_time_passed", reason.Time("due", due.In(zone))))
	}
	if r, ok := b.othersReservation(key); ok && due.After(r.From) {
		return refuse(CodeKeyReserved, reason.New("due_after_reservation", reason.Person("person", r.Person), reason.Time("from", r.From.In(zone))))
	}
	return v
}

// inTime returns a due time, or the start of someone else's reservation if that comes first.
func (b borrower) inTime(key decision.KeyID, due time.Time) time.Time {
	if r, ok := b.othersReservation(key); ok && (due.IsZero() || due.After(r.From)) {
		due = r.From
	}
	return storableTime(due)
}

// dueAfterHandOver returns the due time that was asked for, or else the loan's own in time.
func (b borrower) dueAfterHandOver(h decision.Holding, asked time.Time) time.Time {
	if asked.IsZero() {
		asked = h.Due
	}
	return b.inTime(h.Key, asked)
}

// mayExtend says whether the person's loan may become due at another time.
func (b borrower) mayExtend(h decision.Holding, due time.Time) Verdict {
	switch {
	case h.State != decision.Issued:
		return refuse(CodeNotIssued, reason.New("key_not_out"))
	case h.Holder != b.id:
		return refuse(CodeLoanChanged, reason.New("loan_changed"))
	case due.IsZero():
		return refuse(CodeBadRequest, reason.New("due_time_needed"))
	}
	return b.mayKeepUntil(allow(CodeExtended, reason.New("loan_extended", reason.Time("due", due.In(b.engine.Location())))), h.Key, due)
}

func (d Desk) borrower(person decision.PersonID) borrower {
	return borrowerOf(d.Engine, d.Holdings, person, decision.At(d.Now))
}

// CheckDue says whether a person's loan of any key, the desk's or not, may be due at a time.
func (d Desk) CheckDue(key decision.KeyID, person decision.PersonID, due time.Time) Verdict {
	return d.borrower(person).mayKeepUntil(Verdict{Granted: true}, key, due)
}

// InTime returns due, or the start of someone else's reservation of the key if that
// comes first. Zero is never.
func (d Desk) InTime(key decision.KeyID, person decision.PersonID, due time.Time) time.Time {
	return d.borrower(person).inTime(key, due)
}

// Extend moves the due time of a key's loan.
func (d Desk) Extend(id decision.KeyID, due time.Time) (Event, error) {
	h := d.Holdings.Of(id)
	e := d.event(id, h.Holder)
	v := d.borrower(h.Holder).mayExtend(h, due)
	if key, _ := d.Engine.Key(id); key.Cabinet != "" {
		v = keptIn(key)
	}
	if !v.Granted {
		return Event{}, refused(e, v)
	}
	e.Due = storableTime(due)
	return v.explain(KeyDueChanged, e), nil
}

func (s *step) extend(cmd Command, k *ownKey) {
	verdict := s.borrower(cmd.Person, s.now).mayExtend(s.holdings.Of(k.id), cmd.Due)
	e := s.answer(cmd, verdict)
	if verdict.Granted {
		e.Type, e.Due, k.Undated = KeyDueChanged, storableTime(cmd.Due), false
		s.emit(e)
	}
}

// askedDue returns the due time that was asked for with a release, unless the key is
// taken after that. Zero leaves the loan its usual one.
func (s *step) askedDue(r release) time.Time {
	if r.Due.IsZero() || s.now.Trusted && !r.Due.After(s.now.Wall) {
		return time.Time{}
	}
	return s.borrower(r.Person, s.now).inTime(r.Key, r.Due)
}
