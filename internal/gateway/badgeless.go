package gateway

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// This file carries out the commands that stand in for a badge: a person's own, from
// their phone, and a clerk's. The server vouches only for who is asking.

const codePhoneOff = "phone_off"

func phoneOff() reader.Refusal { return reader.NewRefusal(codePhoneOff, reason.New("phone_off")) }

func badgelessActions() []report.Action {
	return []report.Action{report.Open, report.Take, report.Return, report.Issue, report.TakeBack}
}

func (t *turn) executeBadgeless(c report.Command) {
	if c.Action == report.Open {
		t.openByPhone(c)
	} else {
		t.openSlot(c)
	}
	accepted := slices.ContainsFunc(t.batch.Events, func(e event.Event) bool { return e.Type == event.RequestAccepted })
	t.metrics.countBadgeless(c.Action, accepted)
}

func (t *turn) openByPhone(c report.Command) {
	name, found := t.commandedDoor(c)
	if !found {
		t.answer(c, reader.NewRefusal("unknown_door", reason.New("door_not_on_gateway", reason.Door("door", c.DoorID, c.Door))))
		return
	}
	c.Door, c.DoorID = t.doorName(name), t.doorID(name)
	attempt := reader.PhoneAttempt{Door: name, Person: c.Person}
	switch d := t.wiring.doors[name]; {
	case !d.Phone:
		attempt.Objection = phoneOff()
	case t.engine.CheckDoor(c.Person, c.DoorID, t.now).Granted:
		attempt.Objection = t.pinObjection(c, c.Person, t.pinDue(doorEntry(d), d.PINRule), event.Event{Door: name})
	}
	for _, loan := range t.cabinets.HeldBy(c.Person) {
		attempt.Keys = append(attempt.Keys, loan.Key)
	}
	result, refusal := t.doors.Phone(t.engine, t.now, attempt)
	t.answer(c, refusal)
	t.applyDoors(result)
}

func (t *turn) openSlot(c report.Command) {
	key, _ := t.engine.Key(c.Key)
	wired := t.wiring.cabinets[key.Cabinet]
	if wired == nil {
		t.answer(c, reader.NewRefusal("wrong_place", reason.New("key_not_on_gateway")))
		return
	}
	if refusal := t.slotObjection(c, wired); refusal != (reader.Refusal{}) {
		t.answer(c, refusal)
		t.record(event.Event{Type: event.AccessDenied, Person: c.Person, Key: c.Key, Cabinet: wired.Name, Code: refusal.Code, Message: refusal.Message})
		return
	}
	command := custody.Command(c)
	command.Cabinet = wired.Name
	t.stepCabinets(command)
}

// slotObjection says why a command may not reach the cabinet. A clerk's own PIN stands in
// for the borrower's, who may have none. No PIN keeps a key from coming back.
func (t *turn) slotObjection(c report.Command, wired *cabinetWiring) reader.Refusal {
	due, where := t.pinDue(cabinetEntry(wired.Cabinet), wired.PINRule), event.Event{Cabinet: wired.Name}
	switch {
	case !wired.Phone && (c.Action == report.Take || c.Action == report.Return):
		return phoneOff()
	case c.Action == report.Take:
		return t.pinObjection(c, c.Person, due, where)
	case c.Action != report.Issue:
		return reader.Refusal{}
	}
	if clerk, _ := t.engine.Person(c.Clerk); due && clerk.PIN == "" {
		return reader.NewRefusal(reader.CodeNoPIN, reason.New("clerk_has_no_pin"))
	}
	borrower, _ := t.engine.Person(c.Person)
	return cmp.Or(t.pinObjection(c, c.Clerk, due, where), t.pins.PersonLockedOut(borrower, t.now))
}

// pinObjection judges the PIN that came with a command, if one is due, and raises the
// alarms that it calls for. A lockout holds either way, as it does for a badge.
func (t *turn) pinObjection(c report.Command, id decision.PersonID, due bool, where event.Event) reader.Refusal {
	person, _ := t.engine.Person(id)
	if !due {
		return t.pins.PersonLockedOut(person, t.now)
	}
	outcome := t.pins.Check(person, c.PIN, c.ID, t.now)
	wrongPINsKey.put(t, "", t.pins.Wrong())
	where.Person = id
	t.recordDuress(outcome, where)
	t.recordLockout(outcome, where)
	return outcome.Refusal
}
