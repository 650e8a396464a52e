package reader

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Refusal says why something was refused. The zero value is no refusal.
type Refusal struct {
	// Reason is for people to read, and Code is its stable name for programs.
	Code, Reason string
	// Message is the reason as data.
	Message *reason.Message
}

// NewRefusal returns the refusal with this code and reason.
func NewRefusal(code string, why *reason.Message) Refusal {
	return Refusal{Code: code, Reason: why.String(), Message: why}
}

// The codes of refusals that do not come from the policy.
const (
	CodeInterlock      = "interlock"
	CodeAntiPassback   = "anti_passback"
	CodeLeavingWithKey = "leaving_with_key"
	CodeWrongPIN       = "wrong_pin"
	CodeNoPIN          = "no_pin"
	CodePINTimeout     = "pin_timeout"
	CodePINLockout     = "pin_lockout"
)

// CodeFreeExit marks a grant at an exit reader that may not refuse.
const CodeFreeExit = "free_exit"

// Attempt is a badge shown at a door.
type Attempt struct {
	Door  string
	Side  Side
	Badge decision.Badge
	// Keys are the keys that the badge's owner holds.
	Keys []decision.KeyID
	// Objection is the caller's own ground for refusing, such as a wrong PIN.
	Objection Refusal

	byPhone bool
}

// Badge decides an attempt.
//
// An exit reader is the only way out of a door without an exit button, so there every
// badge opens, and the event says why it would otherwise have been refused.
func (m *Doors) Badge(e *decision.Engine, now decision.Moment, a Attempt) Result {
	return m.at(a.Door, e, now, func(s *step, d *door) {
		verdict := s.decide(d, a)
		onlyWayOut := a.Side == Exit && !d.ExitButton
		if verdict.Type == AccessDenied && !onlyWayOut {
			s.record(d, verdict)
			s.act(d, Action{Kind: SignalDenied, Side: a.Side, Urgent: true})
			return
		}
		if verdict.Type == AccessDenied {
			verdict.Type, verdict.Code = AccessGranted, CodeFreeExit
			verdict.Message = reason.New("free_exit", reason.Nested("objection", verdict.Message))
			verdict.Alarm = verdict.Badge != ""
		}
		s.record(d, verdict)
		s.recordViolations(d, a, verdict.Person)
		if a.Side == Entry {
			s.noteFirstPerson(d)
		}
		person, _ := e.Person(verdict.Person)
		s.admit(d, passage{person: verdict.Person, side: a.Side, extra: person.ExtraTime}, unlock{atReader: true, urgent: onlyWayOut})
	})
}

// decide returns the grant or the refusal of an attempt.
func (s *step) decide(d *door, a Attempt) Event {
	answer := s.engine.CheckBadge(a.Badge, s.records(d).Door, s.now)
	verdict := s.judge(d, a, answer)
	if !answer.Granted && !s.engine.Identify(a.Badge).Granted {
		verdict.Badge = a.Badge
	}
	return verdict
}

// judge adds the door's own grounds for refusing to the policy's answer.
func (s *step) judge(d *door, a Attempt, answer decision.Answer) Event {
	verdict := Event{Type: AccessDenied, Person: answer.Person, Code: answer.Reason.Code(), Message: reason.Explain(s.engine, answer), Rule: answer.Rule}
	if !answer.Granted {
		return verdict
	}
	refusal, key := s.objection(d, a, answer.Person)
	if refusal != (Refusal{}) {
		why := reason.OrText(refusal.Message, refusal.Reason)
		return Event{Type: AccessDenied, Person: answer.Person, Key: key, Code: refusal.Code, Message: why, Alarm: key != ""}
	}
	verdict.Type = AccessGranted
	return verdict
}

// objection returns the first ground, beyond the policy, to refuse a person.
func (s *step) objection(d *door, a Attempt, person decision.PersonID) (Refusal, decision.KeyID) {
	if refusal := s.interlock(d); refusal != (Refusal{}) {
		return refusal, ""
	}
	if a.Objection != (Refusal{}) {
		return a.Objection, ""
	}
	if area, breach := s.passback(d, a.Side, person); a.Side == Entry && area.AntiPassback == Refuse {
		return NewRefusal(CodeAntiPassback, breach), ""
	}
	if keys := s.keysThatStay(d, a); len(keys) > 0 && d.LeavingWithKey == Refuse {
		return NewRefusal(CodeLeavingWithKey, reason.New("key_must_stay", reason.Key("key", keys[0]))), keys[0]
	}
	return Refusal{}, ""
}

// recordViolations records the rules that a person is let through in spite of.
func (s *step) recordViolations(d *door, a Attempt, person decision.PersonID) {
	if area, breach := s.passback(d, a.Side, person); area.AntiPassback != "" {
		s.record(d, Event{Type: AccessPassback, Person: person, Area: area.Name, Code: CodeAntiPassback, Message: breach, Alarm: area.AntiPassback == Alarm})
	}
	for _, key := range s.keysThatStay(d, a) {
		s.record(d, Event{
			Type: AccessLeftWithKey, Person: person, Key: key, Code: CodeLeavingWithKey,
			Message: reason.New("left_with_key"), Alarm: d.LeavingWithKey != Record,
		})
	}
}

// interlock refuses unless every door interlocked with d is known to be shut
// and locked.
func (s *step) interlock(d *door) Refusal {
	if d.state.Fire {
		return Refusal{}
	}
	for _, other := range d.interlocked {
		var why *reason.Message
		door := reason.Door("door", s.records(other).Door, s.nameOf(other))
		switch {
		case !other.sensing:
			why = reason.New("interlock_unsensed", door)
		case other.state.Contact == Open:
			why = reason.New("interlock_open", door)
		case s.now.Elapsed < other.unlockedUntil || len(other.expected) > 0:
			why = reason.New("interlock_unlocked", door)
		case s.now.Elapsed < other.maybeUnlockedUntil:
			why = reason.New("interlock_in_doubt", door)
		default:
			continue
		}
		return NewRefusal(CodeInterlock, why)
	}
	return Refusal{}
}

// keysThatStay returns the keys that may not leave through d with the attempt.
func (s *step) keysThatStay(d *door, a Attempt) []decision.KeyID {
	if a.Side != Exit && !a.byPhone || d.LeavingWithKey == "" {
		return nil
	}
	groups := s.records(d).KeysStay
	return slices.DeleteFunc(slices.Clone(a.Keys), func(key decision.KeyID) bool {
		return len(groups) > 0 && !slices.ContainsFunc(groups, func(group decision.GroupID) bool { return s.inKeyGroup(key, group) })
	})
}

// inKeyGroup reports whether a key is in a group or below it. A group that the policy
// lacks counts as holding every key, since doubt means no.
func (s *step) inKeyGroup(id decision.KeyID, group decision.GroupID) bool {
	_, ok := s.engine.Group(decision.KindKeyGroup, group)
	key, _ := s.engine.Key(id)
	return !ok || slices.ContainsFunc(key.Groups, func(g decision.GroupID) bool { return s.engine.Within(decision.KindKeyGroup, g, group) })
}

// ExitButton unlocks a door for someone who leaves. Nothing stands in its way.
func (m *Doors) ExitButton(now decision.Moment, name string) Result {
	return m.at(name, nil, now, func(s *step, d *door) {
		s.record(d, Event{Type: DoorExitButton, Code: "exit_button", Message: reason.New("exit_button")})
		s.admit(d, passage{side: Exit}, unlock{urgent: true})
	})
}

// RemoteUnlock unlocks a door on an administrator's command, or says why not.
// With override it passes a lockdown and an interlock, and raises an alarm.
func (m *Doors) RemoteUnlock(e *decision.Engine, now decision.Moment, name string, override bool) (Result, Refusal) {
	refusal := NewRefusal("unknown_door", reason.New("door_not_on_gateway", reason.Door("door", 0, name)))
	result := m.at(name, e, now, func(s *step, d *door) {
		happened := Event{Type: DoorRemoteUnlock, Code: "remote_unlock", Message: reason.New("remote_unlock")}
		switch {
		case override:
			refusal = Refusal{}
			happened.Code, happened.Message, happened.Alarm = "override", reason.New("unlock_override"), true
		case s.lockedDown(d) && !d.state.Fire:
			refusal = NewRefusal("lockdown", reason.New("door_locked_down"))
		default:
			refusal = s.interlock(d)
		}
		if refusal == (Refusal{}) {
			s.record(d, happened)
			s.admit(d, passage{}, unlock{})
		}
	})
	return result, refusal
}

func (s *step) lockedDown(d *door) bool {
	return s.engine.DoorLockedDown(s.records(d).Door)
}
