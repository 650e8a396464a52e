package gateway

import (
	"cmp"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	codeNoPolicy      = "no_policy"
	codeJournalFailed = "journal_failed"

	wrongPINsKey stateKey[map[decision.Badge]int] = "wrong-pins"

	promptFor = 15 * time.Second
)

// read starts on a card, or on a code that looks like one.
func (t *turn) read(name string, r device.Read) {
	if p := t.wiring.scanners[name]; p != nil && p.scanner == name {
		t.enterCode(p, name, r.Line)
		return
	}
	if p := t.wiring.readers[name]; p != nil && p.codes && device.MayBeCode(r.Line) &&
		t.engine.Identify(r.Badge).Reason == decision.ReasonUnknownBadge {
		t.codeOrCard(p, r)
		return
	}
	t.readCard(name, r)
}

func (t *turn) readCard(name string, r device.Read) {
	// Some keypads send a whole PIN as a card number. The wait goes on, since
	// the person is likely to type it again.
	t.maybePIN = t.awaitsPIN(name) && t.engine.Identify(r.Badge).Reason == decision.ReasonUnknownBadge
	t.maybeCode = t.spellsCode(r)
	p, ok := t.wiring.readers[name]
	if !ok {
		t.cause.Raw = r.Raw
		t.unassignedRead(r.Badge)
		return
	}
	t.begin(p, r.Badge, r.Raw)
}

// begin starts on a card or a code: it asks for the PIN where one is due, and otherwise
// has the door or the cabinet decide.
func (t *turn) begin(p *accessPoint, badge decision.Badge, raw string) {
	name, cause := p.reader, t.cause
	t.keypads.Abandon(p.pin.Keypad)
	t.keypads.Abandon(kioskKeypad(p.cabinet))
	if !t.maybePIN {
		if outcome, ok := t.pins.Abandon(name); ok && outcome.Badge != badge {
			t.pinEntered(outcome)
		}
	}
	t.cause = cause
	t.cause.Raw = raw
	objection := cmp.Or(t.cannotGrant(), t.pins.LockedOut(badge, t.now), t.codeObjection(p, badge))
	if objection == (reader.Refusal{}) && t.needsPIN(p, badge) {
		if objection = t.pins.Ask(t.engine, t.now, name, badge); objection == (reader.Refusal{}) {
			if p.cabinet != "" {
				t.interruptChoice(p.cabinet)
			}
			t.send(signalOrder(name, device.SignalWaiting), true)
			t.send(showOrder(name, t.localeOf(t.engine.Identify(badge).Person).T("PIN, then #"), promptFor), true)
			return
		}
	}
	t.present(p, badge, objection)
}

// awaitsPIN reports whether a PIN is due at this reader or keypad.
func (t *turn) awaitsPIN(name string) bool {
	p, isKeypad := t.wiring.keypads[name]
	return t.pins.Waiting(name) || isKeypad && t.pins.Waiting(p.reader)
}

func (t *turn) unassignedRead(badge decision.Badge) {
	e := event.Event{Type: event.BadgeRead, Code: "no_door", Message: reason.New("reader_unused")}
	who := t.engine.Identify(badge)
	if e.Person = who.Person; !who.Granted {
		e.Badge = badge
	}
	t.record(e)
}

// cannotGrant says why the gateway can grant nothing just now, if that is so.
func (t *turn) cannotGrant() reader.Refusal {
	switch {
	case t.policy == nil:
		return reader.NewRefusal(codeNoPolicy, reason.New("no_policy"))
	case t.diskFault != nil:
		return reader.NewRefusal(codeJournalFailed, reason.New("disk_fault", reason.Text("cause", t.diskFault.Error())))
	}
	return reader.Refusal{}
}

// needsPIN reports whether an access point asks this badge for its PIN now. One that
// would be refused anyway is not asked.
func (t *turn) needsPIN(p *accessPoint, badge decision.Badge) bool {
	if !t.pinDue(p.entry, p.pin) {
		return false
	}
	if p.cabinet != "" {
		return t.engine.Identify(badge).Granted
	}
	return t.engine.CheckBadge(badge, t.doorID(p.door), t.now).Granted
}

// pinDue reports whether the door or cabinet of an entry asks for PINs just now.
func (t *turn) pinDue(entry string, rule config.PINRule) bool {
	during, outside := t.names.find(entry, binding.PINDuring, rule.PINDuring), t.names.find(entry, binding.PINOutside, rule.PINOutside)
	return rule.PIN || t.mayBeInSchedule(during, true) || t.mayBeInSchedule(outside, false)
}

// mayBeInSchedule reports whether now may be inside a schedule, or outside it. Where
// the time or the schedule is unknown, it may be either.
func (t *turn) mayBeInSchedule(b report.Binding, inside bool) bool {
	if b.Name == "" {
		return false
	}
	schedule, ok := t.engine.Schedule(decision.ScheduleID(b.Record()))
	return !ok || !t.now.Trusted || t.engine.InSchedule(schedule.ID, t.now) == inside
}

func (t *turn) keypress(name string, key byte) {
	p, ok := t.wiring.keypads[name]
	switch {
	case !ok:
	case t.pins.Waiting(p.reader):
		if outcome, ended := t.pins.Key(t.engine, t.now, p.reader, key); ended {
			wrongPINsKey.put(t, "", t.pins.Wrong())
			t.pinEntered(outcome)
		}
	case p.codes && t.codeKey(p, name, key):
	case p.cabinet != "":
		t.stepCabinets(cabinet.Keypress{Cabinet: p.cabinet, Key: key})
	}
}

func (t *turn) pinEntered(outcome reader.PINOutcome) {
	p := t.wiring.readers[outcome.Reader]
	t.cause = event.Event{Device: p.reader, Authenticated: t.wiring.describe[p.reader].Authenticated}
	about := event.Event{Person: t.engine.Identify(outcome.Badge).Person, Door: p.door, Cabinet: p.cabinet}
	about.CodeID, _ = outcome.Badge.Code()
	t.recordDuress(outcome, about)
	if p.cabinet != "" && outcome.Refusal != (reader.Refusal{}) {
		// A mistyped PIN is a plain refusal: the person can badge and try again.
		t.refuse(p, outcome.Badge, outcome.Refusal)
	} else {
		t.present(p, outcome.Badge, cmp.Or(outcome.Refusal, t.cannotGrant(), t.codeObjection(p, outcome.Badge)))
	}
	t.recordLockout(outcome, about)
}

func (t *turn) recordDuress(outcome reader.PINOutcome, about event.Event) {
	if outcome.Duress {
		about.Type, about.Code, about.Message, about.Alarm = event.AccessDuress, "duress", reason.New("duress"), true
		t.record(about)
	}
}

func (t *turn) recordLockout(outcome reader.PINOutcome, about event.Event) {
	if outcome.LockedOut {
		about.Type, about.Code, about.Alarm = event.BadgeLockedOut, reader.CodePINLockout, true
		about.Message = reason.New("badge_locked_out", reason.Duration("period", t.wiring.PINLockout))
		t.record(about)
	}
}

// present has a door or a cabinet decide on a badge. An objection prevents entering
// and taking a key, but never leaving or returning one.
func (t *turn) present(p *accessPoint, badge decision.Badge, objection reader.Refusal) {
	switch unfit := t.cannotGrant(); {
	case unfit != (reader.Refusal{}) && p.side == reader.Entry:
		t.refuse(p, badge, unfit)
	case p.cabinet != "":
		t.stepCabinets(cabinet.Badged{Cabinet: p.cabinet, Badge: badge, Authenticated: t.cause.Authenticated, ReturnsOnly: cabinetVerdict(objection)})
	default:
		attempt := reader.Attempt{Door: p.door, Side: p.side, Badge: badge, Objection: objection}
		if p.side == reader.Exit {
			for _, loan := range t.cabinets.HeldBy(t.engine.Identify(badge).Person) {
				attempt.Keys = append(attempt.Keys, loan.Key)
			}
		}
		t.applyAttempt(attempt, t.doors.Badge(t.engine, t.now, attempt))
	}
}

// cabinetVerdict returns a refusal in the cabinets' form, or nil for none.
func cabinetVerdict(r reader.Refusal) *cabinet.Verdict {
	if r == (reader.Refusal{}) {
		return nil
	}
	return &cabinet.Verdict{Code: cabinet.Code(r.Code), Reason: r.Reason, Message: r.Message}
}

func (t *turn) refuse(p *accessPoint, badge decision.Badge, why reader.Refusal) {
	who := t.engine.Identify(badge)
	e := event.Event{Type: event.AccessDenied, Person: who.Person, Door: p.door, Cabinet: p.cabinet, Code: why.Code, Message: why.Message}
	if e.CodeID, _ = badge.Code(); !who.Granted {
		e.Badge = badge
	}
	t.record(e)
	t.send(signalOrder(p.reader, device.SignalDenied), true)
	t.send(showOrder(p.reader, t.localeOf(who.Person).T("Refused"), promptFor/5), true)
}

func (t *turn) tickPINs() {
	abandoned, changed := t.pins.Tick(t.now)
	for _, outcome := range abandoned {
		t.pinEntered(outcome)
	}
	if changed {
		wrongPINsKey.put(t, "", t.pins.Wrong())
	}
}
