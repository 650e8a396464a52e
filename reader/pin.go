package reader

import (
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

const (
	// maxWrongPINs in a row lock a badge out.
	maxWrongPINs = 5
	// pinTimeout is how long a reader waits for the next key.
	pinTimeout = 15 * time.Second
	// maxPINDigits is more than any PIN has.
	maxPINDigits = 16
)

// PINs is the state machine of PIN entry at all the readers of one gateway.
// After a badge, the person types their PIN and '#'; '*' starts over.
type PINs struct {
	lockout time.Duration
	typing  map[string]*pinEntry
	wrong   map[decision.Badge]int
	// lockedUntil is a reading of [decision.Moment.Elapsed].
	lockedUntil map[decision.Badge]time.Duration
}

type pinEntry struct {
	badge    decision.Badge
	digits   []byte
	deadline time.Duration
}

// PINOutcome is the end of one PIN entry.
type PINOutcome struct {
	Reader string
	Badge  decision.Badge
	// Refusal is zero if the PIN was right.
	Refusal Refusal
	// Duress says that it was the duress PIN, which must show nowhere at the
	// reader.
	Duress bool
	// LockedOut says that this wrong PIN was one too many.
	LockedOut bool
}

// NewPINs returns a machine that locks a badge out for lockout. wrong is what
// [PINs.Wrong] last returned; a lockout under way starts again, since a
// restart must not be a way round it.
func NewPINs(lockout time.Duration, wrong map[decision.Badge]int, now decision.Moment) *PINs {
	p := &PINs{lockout: lockout, typing: map[string]*pinEntry{}, wrong: map[decision.Badge]int{}, lockedUntil: map[decision.Badge]time.Duration{}}
	for badge, count := range wrong {
		p.setWrong(badge, count, now)
	}
	return p
}

// SetLockout changes the length of the lockouts that start from now on.
func (p *PINs) SetLockout(lockout time.Duration) { p.lockout = lockout }

// Wrong returns how many wrong PINs in a row were typed for each badge. It is
// the state to store whenever [PINs.Key] has an outcome or [PINs.Tick] says so.
func (p *PINs) Wrong() map[decision.Badge]int { return maps.Clone(p.wrong) }

// LockedOut returns the refusal for a badge that is locked out, or none.
func (p *PINs) LockedOut(badge decision.Badge, now decision.Moment) Refusal {
	if until, ok := p.lockedUntil[badge]; ok && now.Elapsed < until {
		return NewRefusal(CodePINLockout, reason.New("pin_lockout"))
	}
	return Refusal{}
}

// Ask starts waiting at a reader for the PIN of a badge's owner, or says why
// there is no point. The badge must be known and not blocked.
func (p *PINs) Ask(e *decision.Engine, now decision.Moment, reader string, badge decision.Badge) Refusal {
	if refusal := p.LockedOut(badge, now); refusal != (Refusal{}) {
		return refusal
	}
	if person, _ := e.Person(e.Identify(badge).Person); person.PIN == "" {
		return NewRefusal(CodeNoPIN, reason.New("no_pin"))
	}
	p.typing[reader] = &pinEntry{badge: badge, deadline: now.Elapsed + pinTimeout}
	return Refusal{}
}

// Waiting reports whether a reader waits for a PIN.
func (p *PINs) Waiting(reader string) bool { return p.typing[reader] != nil }

// WaitingFor returns the badge whose PIN is due at a reader, or "".
func (p *PINs) WaitingFor(reader string) decision.Badge {
	if entry := p.typing[reader]; entry != nil {
		return entry.badge
	}
	return ""
}

// Abandon ends the entry at a reader, if there is one, as when the next person
// badges there.
func (p *PINs) Abandon(reader string) (PINOutcome, bool) {
	entry, ok := p.typing[reader]
	if !ok {
		return PINOutcome{}, false
	}
	delete(p.typing, reader)
	return PINOutcome{Reader: reader, Badge: entry.badge, Refusal: NewRefusal(CodePINTimeout, reason.New("pin_not_entered"))}, true
}

// Key takes one key typed at a reader, and reports whether it ended an entry.
func (p *PINs) Key(e *decision.Engine, now decision.Moment, reader string, key byte) (PINOutcome, bool) {
	entry, ok := p.typing[reader]
	if !ok || now.Elapsed >= entry.deadline {
		return p.Abandon(reader)
	}
	entry.deadline = now.Elapsed + pinTimeout
	switch {
	case key == '*':
		entry.digits = nil
	case key == '#' && len(entry.digits) > 0:
		delete(p.typing, reader)
		outcome := p.verify(e, now, entry)
		outcome.Reader, outcome.Badge = reader, entry.badge
		return outcome, true
	case key >= '0' && key <= '9' && len(entry.digits) < maxPINDigits:
		entry.digits = append(entry.digits, key)
	}
	return PINOutcome{}, false
}

func (p *PINs) verify(e *decision.Engine, now decision.Moment, entry *pinEntry) PINOutcome {
	// The badge may have been locked out at another reader meanwhile.
	if refusal := p.LockedOut(entry.badge, now); refusal != (Refusal{}) {
		return PINOutcome{Refusal: refusal}
	}
	person, _ := e.Person(e.Identify(entry.badge).Person)
	// Both are always checked, so that the delay does not give duress away.
	usual, duress := person.PIN.Matches(string(entry.digits)), person.DuressPIN.Matches(string(entry.digits))
	if usual || duress {
		delete(p.wrong, entry.badge)
		return PINOutcome{Duress: !usual}
	}
	count := p.wrong[entry.badge]%maxWrongPINs + 1
	p.setWrong(entry.badge, count, now)
	return PINOutcome{Refusal: NewRefusal(CodeWrongPIN, reason.New("wrong_pin")), LockedOut: count == maxWrongPINs}
}

func (p *PINs) setWrong(badge decision.Badge, count int, now decision.Moment) {
	p.wrong[badge] = count
	delete(p.lockedUntil, badge)
	if count >= maxWrongPINs {
		p.lockedUntil[badge] = now.Elapsed + p.lockout
	}
}

// Tick lets time pass. It returns the entries that were given up, and whether
// [PINs.Wrong] has changed.
func (p *PINs) Tick(now decision.Moment) (abandoned []PINOutcome, changed bool) {
	for _, reader := range slices.Sorted(maps.Keys(p.typing)) {
		if now.Elapsed >= p.typing[reader].deadline {
			outcome, _ := p.Abandon(reader)
			abandoned = append(abandoned, outcome)
		}
	}
	for badge, until := range p.lockedUntil {
		if now.Elapsed >= until {
			delete(p.lockedUntil, badge)
			delete(p.wrong, badge)
			changed = true
		}
	}
	return abandoned, changed
}
