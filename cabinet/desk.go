package cabinet

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Desk lends the keys that have no cabinet. Its methods change nothing: each
// returns the event to record, or a [*RefusedError]. So that two clerks cannot
// issue one key, the caller reads the holdings and records the event under one
// lock.
type Desk struct {
	Engine *decision.Engine
	// Holdings has at least the key's holding and the loans of whoever gets it.
	Holdings Holdings
	Now      time.Time
	// By is who works the desk, and Comment is what they noted.
	By      string
	Comment string
}

// Loan is a key going to a person at the desk.
type Loan struct {
	Key    decision.KeyID
	Person decision.PersonID
	// Approvers are the further people present, for a key that needs several.
	Approvers []decision.PersonID
	// Due replaces the due time that the loan would have, unless it is zero.
	Due time.Time
}

// RefusedError says why the desk may not do something.
type RefusedError struct {
	// Event records the refusal. Its type is [AccessDenied].
	Event Event
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("key %q: %s", e.Event.Key, e.Event.Reason)
}

// Issue lends a key.
func (d Desk) Issue(l Loan) (Event, error) {
	b := d.borrower(l.Person)
	e, err := d.lend(b, l, b.mayTake(d.Holdings.Of(l.Key)))
	if err != nil {
		return Event{}, err
	}
	e.Type, e.Code, e.Message = KeyTaken, CodeDesk, reason.New("desk_issued", reason.Nested("grant", e.Message))
	if l.Due.IsZero() {
		key, _ := d.Engine.Key(l.Key)
		e.Due = dueTime(d.Engine, d.Holdings, key, l.Person, d.Now)
	}
	return e.worded(), nil
}

// EmergencyIssue lends a key whatever the rules say, with an alarm. The key has
// its usual due time, and still cannot get a second holder.
func (d Desk) EmergencyIssue(id decision.KeyID, person decision.PersonID) (Event, error) {
	e := d.event(id, person)
	key, listed := d.Engine.Key(id)
	_, known := d.Engine.Person(person)
	switch h := d.Holdings.Of(id); {
	case !listed || !known:
		return Event{}, refused(e, refuse(CodeBadRequest, reason.New("no_such_key_or_person")))
	case key.Cabinet != "":
		return Event{}, refused(e, keptIn(key))
	case h.State == decision.Issued:
		return Event{}, refused(e, outWith(h.Holder))
	}
	e.Type, e.Code, e.Message, e.Alarm = KeyTaken, CodeEmergency, reason.New("desk_override"), true
	e.Due = dueTime(d.Engine, d.Holdings, key, person, d.Now)
	return e.worded(), nil
}

// HandOver moves a key from its holder to another person who may have it. The due time
// stays, so that passing a key around does not extend its loan, or moves up to someone else's reservation.
func (d Desk) HandOver(from decision.PersonID, l Loan) (Event, error) {
	h := d.Holdings.Of(l.Key)
	b := d.borrower(l.Person)
	e, err := d.lend(b, l, b.mayReceive(h, from))
	if err != nil {
		return Event{}, err
	}
	e.Due = b.dueAfterHandOver(h, l.Due)
	return handedOver(e, from), nil
}

// handedOver turns the grant of a key into its hand-over.
func handedOver(grant Event, from decision.PersonID) Event {
	grant.Type, grant.Code, grant.Message = KeyHandedOver, CodeHandOver, reason.New("handed_over", reason.Nested("grant", grant.Message))
	grant.Others = append([]decision.PersonID{from}, grant.Others...)
	return grant.worded()
}

// lend makes the checks that every loan needs beyond v, and returns the grant.
func (d Desk) lend(b borrower, l Loan, v Verdict) (Event, error) {
	e := d.event(l.Key, l.Person)
	e.Others = slices.Clone(l.Approvers)
	key, _ := d.Engine.Key(l.Key)
	v = b.mayKeepUntil(b.approvedBy(v, key, l.Approvers), l.Key, l.Due)
	if key.Cabinet != "" {
		v = keptIn(key)
	}
	if !v.Granted {
		return Event{}, refused(e, v)
	}
	e.Due = storableTime(l.Due)
	return v.explain(AccessGranted, e), nil
}

// Return takes back a key that is issued or missing. No rule can block it.
// person is who brought it; zero means its holder.
func (d Desk) Return(id decision.KeyID, person decision.PersonID) (Event, error) {
	h := d.Holdings.Of(id)
	e := d.event(id, person)
	if person == 0 {
		e.Person = h.Holder
	} else if _, known := d.Engine.Person(person); !known && person != h.Holder {
		return Event{}, refused(e, refuse(CodeBadRequest, reason.New("bringer_unknown")))
	}
	if key, _ := d.Engine.Key(id); key.Cabinet != "" {
		return Event{}, refused(e, keptIn(key))
	}
	if h.State == decision.Available {
		return Event{}, refused(e, refuse(CodeNotIssued, reason.New("key_not_out")))
	}
	if h.State == decision.Issued {
		e.Asked = askedOf(d.Engine, id)
	}
	return returnEvent(e, h).worded(), nil
}

// returnEvent completes the event for a key that e.Person, or nobody known, has
// brought back.
func returnEvent(e Event, h decision.Holding) Event {
	e.Type = KeyReturned
	switch {
	case h.State == decision.Missing:
		e.Type, e.Code, e.Message = KeyFound, CodeReturn, reason.New("key_found")
		return e
	case e.Person == h.Holder:
		e.Code, e.Message = CodeByHolder, reason.New("returned_by_holder")
		return e
	case e.Person == 0:
		e.Code, e.Message = CodeNoBadge, reason.New("returned_without_badge")
	default:
		e.Code, e.Message = CodeByOther, reason.New("returned_by_other")
	}
	e.Others = []decision.PersonID{h.Holder}
	return e
}

// ReportLost marks a key as missing, which ends its loan.
func (d Desk) ReportLost(id decision.KeyID) (Event, error) {
	h := d.Holdings.Of(id)
	e := d.event(id, 0)
	switch key, listed := d.Engine.Key(id); {
	case !listed && h.State != decision.Issued:
		return Event{}, refused(e, refuse(CodeBadRequest, reason.New("no_such_key")))
	case key.Cabinet != "":
		return Event{}, refused(e, keptIn(key))
	case h.State == decision.Missing:
		return Event{}, refused(e, refuse(CodeKeyMissing, reason.New("key_missing_already")))
	case h.State == decision.Issued:
		e.Others = []decision.PersonID{h.Holder}
	}
	e.Type, e.Code, e.Message, e.Alarm = KeyMissing, CodeReportedLost, reason.New("desk_reported_lost"), true
	return e.worded(), nil
}

// Overdue returns an event for each desk loan that has become overdue. A
// cabinet's gateway reports its own.
func (d Desk) Overdue() []Event {
	var events []Event
	for _, h := range slices.SortedFunc(maps.Values(d.Holdings), byKey) {
		if key, listed := d.Engine.Key(h.Key); !listed || key.Cabinet != "" {
			continue
		}
		if e, ok := newlyOverdue(d.Engine, h, d.Now); ok {
			e.Time = storableTime(d.Now)
			events = append(events, e.worded())
		}
	}
	return events
}

func (d Desk) event(key decision.KeyID, person decision.PersonID) Event {
	return Event{Time: storableTime(d.Now), Key: key, Person: person, By: d.By, Comment: d.Comment}
}

func keptIn(key decision.Key) Verdict {
	return refuse(CodeWrongPlace, reason.New("key_kept_in_cabinet", reason.Cabinet("cabinet", key.Cabinet)))
}

func refused(e Event, v Verdict) error { return &RefusedError{Event: v.explain(AccessDenied, e)} }
