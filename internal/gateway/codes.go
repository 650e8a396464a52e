package gateway

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// A code's digits go no further than enterCode. From there on it is a badge, that
// of decision.CodeID.Badge, and takes the same way as a card.

const (
	codeCodesOff = "codes_off"

	wrongCodesKey stateKey[map[string]int] = "wrong-codes"
)

// codeKey takes a key that is typed at an access point which takes codes, and reports
// whether it was part of a code. A cabinet needs the others for its choices.
func (t *turn) codeKey(p *accessPoint, keypad string, key byte) bool {
	if p.cabinet != "" {
		typed, _ := t.keypads.Typed(keypad, t.now)
		screen, _ := t.cabinets.Screen(p.cabinet, t.now)
		if screen.Prompt != nil && key != '*' && key != '#' {
			// Digits may be an answer, or the next person's code, whose length ends the question.
			t.keypads.Key(t.now, keypad, key)
			return false
		}
		if screen.Session != nil || screen.Prompt != nil || key == '*' && typed == 0 {
			t.keypads.Abandon(keypad)
			return false
		}
	}
	if digits, ended := t.keypads.Key(t.now, keypad, key); ended {
		t.enterCode(p, keypad, digits)
	}
	return true
}

// scan takes a code that a scanner has read.
func (t *turn) scan(name string, s device.Scan) {
	off := reader.NewRefusal(codeCodesOff, reason.New("codes_off"))
	switch p, ok := t.wiring.scanners[name]; {
	case s.Fault != "" && (!ok || !p.codes):
		t.metrics.faults.WithLabelValues(name, string(s.Fault)).Inc()
	case !ok:
		t.record(event.Event{Type: event.AccessDenied, Code: off.Code, Message: off.Message})
	case !p.codes:
		t.refuseCode(p, off)
	default:
		t.enterCode(p, name, s.Digits)
	}
}

// enterCode starts on the digits that were typed or scanned at a keypad.
func (t *turn) enterCode(p *accessPoint, keypad, digits string) {
	if t.policy == nil {
		t.refuseCode(p, t.cannotGrant())
		return
	}
	outcome := t.keypads.Enter(t.engine, t.now, keypad, digits)
	if outcome.Code != 0 {
		t.begin(p, outcome.Code.Badge(), "")
		return
	}
	t.refuseCode(p, outcome.Refusal)
	t.recordGuess(p, outcome)
}

// codeOrCard starts on a line that is nobody's badge, and may be a code. Unless it is
// one, it is both a guess and an unknown card, which can be enrolled. During a pause a
// right code is refused as that card too, or the refusal would tell it from a wrong one.
func (t *turn) codeOrCard(p *accessPoint, r device.Read) {
	outcome := t.keypads.Enter(t.engine, t.now, p.reader, r.Line)
	if outcome.Code != 0 {
		t.begin(p, outcome.Code.Badge(), "")
		return
	}
	t.readCard(p.reader, r)
	t.recordGuess(p, outcome)
}

// recordGuess stores the count of wrong codes, and raises the alarm if a pause begins.
func (t *turn) recordGuess(p *accessPoint, outcome reader.CodeOutcome) {
	wrongCodesKey.put(t, "", t.keypads.Wrong())
	if outcome.Pause > 0 {
		t.record(event.Event{
			Type: event.CodeGuessing, Door: p.door, Cabinet: p.cabinet, Alarm: true,
			Code: reader.CodeKeypadPaused, Message: reason.New("code_guessing", reason.Duration("period", outcome.Pause)),
		})
	}
}

// refuseCode refuses an entry that identified nobody. It interrupts nobody's PIN or
// choice of keys. An exit reader that is the only way out opens, as it does to any card.
func (t *turn) refuseCode(p *accessPoint, why reader.Refusal) {
	switch unknown := decision.CodeID(0).Badge(); {
	case p.cabinet != "":
		t.stepCabinets(cabinet.WrongCode{Cabinet: p.cabinet, Why: *cabinetVerdict(why)})
	case p.side == reader.Exit && !t.wiring.doors[p.door].ExitButton.IsSet():
		t.present(p, unknown, why)
	default:
		t.refuse(p, unknown, why)
	}
}

// codeObjection says why a code may not enter by a door, which is zero for a card.
// Leaving takes no use, and a cabinet judges a code itself.
func (t *turn) codeObjection(p *accessPoint, badge decision.Badge) reader.Refusal {
	id, isCode := badge.Code()
	if !isCode || p.cabinet != "" || p.side == reader.Exit {
		return reader.Refusal{}
	}
	return reader.RefusalOf(t.engine, t.codes.known().Check(t.engine, id, t.now))
}

var digitRuns = regexp.MustCompile(`[0-9]+`)

// spellsCode reports whether the number of a card that nobody owns is one of the
// policy's codes, as from a keypad that sends a whole entry as a card. It opens nothing,
// but must not be recorded.
func (t *turn) spellsCode(r device.Read) bool {
	if t.engine.Count(decision.KindCode) == 0 || t.engine.Identify(r.Badge).Reason != decision.ReasonUnknownBadge {
		return false
	}
	spellings := digitRuns.FindAllString(strings.Join(append(reader.Printed(r.Badge), string(r.Badge), r.Line), " "), -1)
	for i, digits := range spellings {
		spellings[i] = strings.TrimLeft(digits, "0")
	}
	slices.Sort(spellings)
	return slices.ContainsFunc(slices.Compact(spellings), func(digits string) bool { return t.engine.FindCode(digits) != 0 })
}

func (t *turn) tickKeypads() {
	if t.keypads.Tick(t.now) {
		wrongCodesKey.put(t, "", t.keypads.Wrong())
	}
}
