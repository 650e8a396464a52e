package reader

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// CodePINNeeded is the code of the refusal of a phone that sent no PIN where one is due.
const CodePINNeeded = "pin_needed"

// PhoneAttempt is a signed-in person's request to open a door.
type PhoneAttempt struct {
	Door   string
	Person decision.PersonID
	// Keys and Objection are as in [Attempt].
	Keys      []decision.KeyID
	Objection Refusal
}

// Phone decides an attempt as [Doors.Badge] does one at the entry reader, and also
// returns the refusal.
//
// Nothing shows where a phone is. So the keys that must stay count as if the person were
// leaving, and the person does not start an unlock schedule that waits for the first one in.
func (m *Doors) Phone(e *decision.Engine, now decision.Moment, p PhoneAttempt) (Result, Refusal) {
	refusal := NewRefusal("unknown_door", reason.New("door_not_on_gateway", reason.Door("door", 0, p.Door)))
	result := m.at(p.Door, e, now, func(s *step, d *door) {
		a := Attempt{Door: p.Door, Side: Entry, Keys: p.Keys, Objection: p.Objection, byPhone: true}
		verdict := s.judge(d, a, e.CheckDoor(p.Person, s.records(d).Door, now))
		verdict.Person = p.Person
		s.record(d, verdict)
		if verdict.Type == AccessDenied {
			refusal = NewRefusal(verdict.Code, verdict.Message)
			return
		}
		refusal = Refusal{}
		s.recordViolations(d, a, p.Person)
		person, _ := e.Person(p.Person)
		s.admit(d, passage{person: p.Person, side: Entry, extra: person.ExtraTime}, unlock{atReader: true})
	})
	return result, refusal
}

// lockoutBadges returns the badges under which the wrong PINs from a person's phone
// count: all of theirs, so that phone and readers share one lockout. For someone
// without any it is a name that no card has.
func lockoutBadges(person decision.Person) []decision.Badge {
	if len(person.Badges) > 0 {
		return person.Badges
	}
	return []decision.Badge{decision.Badge(decision.NumberRef(decision.KindPerson, person.ID).String())}
}

// PersonLockedOut returns the refusal for a person who has a badge that is locked out, or none.
func (p *PINs) PersonLockedOut(person decision.Person, now decision.Moment) Refusal {
	for _, badge := range lockoutBadges(person) {
		if refusal := p.LockedOut(badge, now); refusal != (Refusal{}) {
			return refusal
		}
	}
	return Refusal{}
}

// Check judges a PIN that was typed in the web app. The caller stores [PINs.Wrong] afterwards.
func (p *PINs) Check(person decision.Person, proof decision.PINProof, nonce string, now decision.Moment) PINOutcome {
	switch lockout := p.PersonLockedOut(person, now); {
	case lockout != (Refusal{}):
		return PINOutcome{Refusal: lockout}
	case person.PIN == "":
		return PINOutcome{Refusal: NewRefusal(CodeNoPIN, reason.New("no_pin"))}
	case proof == (decision.PINProof{}):
		return PINOutcome{Refusal: NewRefusal(CodePINNeeded, reason.New("pin_needed"))}
	}
	badges := lockoutBadges(person)
	if usual, duress := person.CheckPIN(proof, nonce); usual || duress {
		for _, badge := range badges {
			delete(p.wrong, badge)
		}
		return PINOutcome{Duress: !usual}
	}
	count := 1
	for _, badge := range badges {
		count = max(count, p.wrong[badge]%maxWrongPINs+1)
	}
	for _, badge := range badges {
		p.setWrong(badge, count, now)
	}
	return PINOutcome{Refusal: NewRefusal(CodeWrongPIN, reason.New("wrong_pin")), LockedOut: count == maxWrongPINs}
}
