package gateway

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

const (
	// codeUsesKey is by the code's serial.
	codeUsesKey   stateKey[[]decision.CodeTally] = "code-uses/"
	codesHeardKey stateKey[bool]                 = "code-uses-heard"
)

// codeLedger is what the gateway knows of the uses of codes: its own, and those of
// other gateways as the server has told.
type codeLedger struct {
	uses decision.CodeUses
	// run is this run's name in the tallies.
	run string
	// heard says that the server has ever told. A gateway that replaces another
	// must not start from nothing.
	heard bool
}

func restoreCodeLedger(state *stored) codeLedger {
	damaged := len(state.damaged)
	l := codeLedger{uses: codeUsesKey.read(state), run: rand.Text()[:12]}
	l.heard = codesHeardKey.read(state)[""] && len(state.damaged) == damaged
	return l
}

// known returns the uses, or nil while they are unknown.
func (l codeLedger) known() decision.CodeUses {
	if !l.heard {
		return nil
	}
	return l.uses
}

// countUse spends one use of a code at a door or a cabinet, or gives one back. The
// count is in the turn's batch, and so on disk before the turn's unlock is sent.
func (t *turn) countUse(id decision.CodeID, refund bool, where event.Event) {
	code, ok := t.engine.Code(id)
	if !ok || code.Uses == 0 {
		return
	}
	tally, e := t.codes.uses.Of(code, t.codes.run), where
	if refund {
		tally.Refunded++
	} else {
		tally.Spent++
	}
	t.mergeTally(tally)
	e.Person, e.CodeID, e.Tally = code.Person, id, &tally
	used, limit := reason.Number("used", t.codes.uses.Used(code)), reason.Number("limit", code.Uses)
	e.Type, e.Code, e.Message = event.CodeUsed, "code_used", reason.New("code_used", used, limit)
	if refund {
		e.Type, e.Code, e.Message = event.CodeRefunded, "code_refunded", reason.New("code_refunded", used, limit)
	}
	t.record(e)
}

func (t *turn) mergeTally(tally decision.CodeTally) {
	if t.codes.uses.Merge(tally) {
		codeUsesKey.put(t, tally.Serial, t.codes.uses[tally.Serial])
	}
}

// applyAttempt is [turn.applyDoors] for the result of a badge or a code. A code that
// is let in spends a use, which [turn.doorOrder] gives back if the lock fails.
func (t *turn) applyAttempt(a reader.Attempt, r reader.Result) {
	id, _ := a.Badge.Code()
	t.cause.CodeID = id
	if a.Side == reader.Entry && slices.ContainsFunc(r.Events, func(e reader.Event) bool { return e.Type == reader.AccessGranted }) {
		t.spending = id
	}
	t.applyDoors(r)
	t.countUse(t.spending, false, event.Event{Door: a.Door})
	t.cause.CodeID, t.spending = 0, 0
}

var _ replicate.CodeUser = upstream{}

func (u upstream) SetCodeUses(ctx context.Context, tallies []decision.CodeTally) error {
	return u.runTurnAndSave(ctx, func(t *turn) {
		told := map[string]bool{}
		for _, tally := range tallies {
			t.mergeTally(tally)
			told[tally.Serial] = true
		}
		// Uses come before the policy, so those of a code that it lacks may yet be needed.
		for _, serial := range t.codes.uses.Stale(t.base()) {
			if !told[serial] && t.policy != nil {
				delete(t.codes.uses, serial)
				codeUsesKey.remove(t, serial)
			}
		}
		if !t.codes.heard {
			t.codes.heard = true
			codesHeardKey.put(t, "", true)
		}
	})
}
