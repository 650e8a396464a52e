package reader

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

const (
	// A door is kept unlocked by pulses that overlap, so that it locks by itself
	// soon after the gateway dies.
	holdPulse   = 30 * time.Second
	holdRenewal = 10 * time.Second
	// holdRetry is the wait after a pulse that failed.
	holdRetry = time.Second
	// connectTime is how long after a start the locks may take to come online.
	connectTime = 10 * time.Second

	// grace is how long after the lock engages an opening still counts as
	// allowed. It covers a bouncing door and a contact that is polled.
	grace = time.Second

	// firstPersonFor bounds how long a first person counts, in case the gateway
	// was off while their period ended and the next began.
	firstPersonFor = 16 * time.Hour
)

// unlock is an [Unlock] action whose outcome is not known yet.
type unlock struct {
	door     *door
	passage  passage
	duration time.Duration
	// unlockedBefore is the door's unlockedUntil without this unlock.
	unlockedBefore time.Duration
	// atReader says that someone waits for a signal, and renewal that nobody
	// waits at all.
	atReader, renewal, urgent bool
	// forHold says that the door was being held unlocked, which set the duration.
	forHold bool
}

// admit unlocks a door for one passage.
func (s *step) admit(d *door, p passage, u unlock) {
	if d.closing {
		// Otherwise the closing would end this unlock once it had settled.
		d.state.Contact, d.closing = Closed, false
		s.closed(d)
	}
	u.passage, u.duration = p, d.UnlockFor
	if p.extra {
		u.duration = d.ExtraUnlockFor
	}
	if d.state.Hold != "" {
		u.duration = max(u.duration, holdPulse)
	}
	// A shorter pulse would cut off the time of whoever came before.
	u.duration = max(u.duration, d.unlockedUntil-s.now.Elapsed)
	p.ticket = s.pulse(d, u)
	if d.sensing && d.state.Contact == Closed {
		d.expected = append(d.expected, p)
		d.state.Expected = true
	}
}

func (s *step) pulse(d *door, u unlock) uint64 {
	s.lastTicket++
	u.door, u.unlockedBefore, u.forHold = d, d.unlockedUntil, d.state.Hold != ""
	s.unlocks[s.lastTicket] = u
	s.unlockedFor(d, u.duration)
	s.act(d, Action{Kind: Unlock, For: u.duration, Ticket: s.lastTicket, Urgent: u.urgent})
	return s.lastTicket
}

func (s *step) unlockedFor(d *door, duration time.Duration) {
	d.unlockedUntil = s.now.Elapsed + duration
	d.graceUntil = d.unlockedUntil + grace
}

// relock ends an unlock, if the lock is able to.
func (s *step) relock(d *door) {
	if d.Relocks && s.now.Elapsed < d.unlockedUntil {
		s.unlockedFor(d, 0)
		s.act(d, Action{Kind: Relock, Urgent: true})
	}
}

// Unlocked reports the outcome of the [Unlock] with this ticket: a nil error if
// the device confirmed it.
func (m *Doors) Unlocked(now decision.Moment, ticket uint64, err error) Result {
	u, ok := m.unlocks[ticket]
	if !ok {
		return Result{}
	}
	delete(m.unlocks, ticket)
	return m.at(u.door.Name, nil, now, func(s *step, d *door) {
		if err != nil {
			s.unlockFailed(d, ticket, u, err)
			return
		}
		d.holdFailing = false
		if d.state.Hold != "" && u.duration < holdPulse {
			// This pulse was under way when the hold began, and has cut it short.
			d.renewAt = 0
		}
		// The lock's own timer starts only now.
		s.unlockedFor(d, u.duration)
		if u.forHold && d.state.Hold == "" {
			// The hold ended while this pulse was under way.
			s.relock(d)
		}
		if u.atReader {
			s.act(d, Action{Kind: SignalGranted, Side: u.passage.side, Urgent: true})
		}
		if !u.renewal && (!d.sensing || d.state.Contact == Open) {
			// No opening will be seen, so the unlock has to stand for it.
			s.pass(d, u.passage)
		}
	})
}

func (s *step) unlockFailed(d *door, ticket uint64, u unlock, err error) {
	d.unlockedUntil = min(d.unlockedUntil, u.unlockedBefore)
	d.graceUntil = d.unlockedUntil + grace
	d.expected = slices.DeleteFunc(d.expected, func(p passage) bool { return p.ticket == ticket })
	d.state.Expected = len(d.expected) > 0
	starting := u.renewal && s.now.Elapsed < s.connectedBy
	if !starting && (!u.renewal || !d.holdFailing) {
		why := reason.New("device_fault", reason.Text("cause", err.Error()))
		s.record(d, Event{Type: LockFailed, Person: u.passage.person, Code: "lock_failed", Message: why, Alarm: true})
	}
	if u.renewal {
		d.holdFailing, d.renewAt = !starting, s.now.Elapsed+holdRetry
	}
	if u.atReader {
		s.act(d, Action{Kind: SignalDenied, Side: u.passage.side, Urgent: true})
	}
}

// Fire sets whether a fire input holds the door unlocked.
func (m *Doors) Fire(e *decision.Engine, now decision.Moment, name string, active bool) Result {
	return m.at(name, e, now, func(s *step, d *door) {
		d.state.Fire = active
		s.keepHold(d)
	})
}

func (s *step) noteFirstPerson(d *door) {
	if d.FirstPerson && s.scheduled(d) {
		d.state.FirstIn = s.now.Wall
	}
}

// scheduled reports whether the door's unlock schedule is in force.
func (s *step) scheduled(d *door) bool {
	if d.UnlockSchedule == "" {
		return false
	}
	records := s.records(d)
	_, known := s.engine.Door(records.Door)
	return known && s.engine.InSchedule(records.UnlockSchedule, s.now) && !s.lockedDown(d)
}

// wantedHold returns why the door should be kept unlocked now, if it should.
func (s *step) wantedHold(d *door) Hold {
	scheduled := s.scheduled(d)
	since := s.now.Wall.Sub(d.state.FirstIn)
	// An untrusted clock only suspends the schedule, so the first person still
	// counts once the time is known again.
	if s.now.Trusted && (!scheduled || since < 0 || since > firstPersonFor) {
		d.state.FirstIn = time.Time{}
	}
	switch {
	case d.state.Fire:
		return HoldFire
	case scheduled && (!d.FirstPerson || !d.state.FirstIn.IsZero()):
		return HoldSchedule
	}
	return ""
}

// keepHold starts, renews and ends the holding of a door unlocked.
func (s *step) keepHold(d *door) {
	if s.connectedBy == 0 {
		s.connectedBy = s.now.Elapsed + connectTime
	}
	hold := s.wantedHold(d)
	begins := hold != d.state.Hold
	if begins {
		s.record(d, s.holdEvent(d, hold))
		d.state.Hold, d.renewAt = hold, 0
		d.heldAt = s.now.Elapsed + d.HeldAfter
		if hold == "" {
			s.relock(d)
		}
	}
	if hold != "" && s.now.Elapsed >= d.renewAt {
		d.renewAt = s.now.Elapsed + holdRenewal
		s.pulse(d, unlock{duration: holdPulse, renewal: true, urgent: hold == HoldFire || !begins})
	}
}

func (s *step) holdEvent(d *door, hold Hold) Event {
	records := s.records(d)
	_, knownDoor := s.engine.Door(records.Door)
	_, knownSchedule := s.engine.Schedule(records.UnlockSchedule)
	switch {
	case hold == HoldFire:
		return Event{Type: DoorUnlocked, Code: string(hold), Message: reason.New("held_by_fire")}
	case hold == HoldSchedule:
		return Event{Type: DoorUnlocked, Code: string(hold), Message: reason.New("held_by_schedule")}
	case d.state.Hold == HoldFire:
		return Event{Type: DoorLocked, Code: "fire_cleared", Message: reason.New("locked_after_fire")}
	case s.lockedDown(d):
		return Event{Type: DoorLocked, Code: "lockdown", Message: reason.New("locked_by_lockdown")}
	case !knownDoor || d.UnlockSchedule != "" && !knownSchedule:
		return Event{Type: DoorLocked, Code: "not_in_policy", Message: reason.New("locked_not_in_policy")}
	case !s.now.Trusted:
		return Event{Type: DoorLocked, Code: "clock_untrusted", Message: reason.New("locked_clock_untrusted")}
	}
	return Event{Type: DoorLocked, Code: "schedule_ended", Message: reason.New("locked_after_schedule")}
}
