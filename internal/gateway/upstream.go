package gateway

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// upstream is the gateway as its sync client sees it.
type upstream struct{ *Gateway }

var _ replicate.ClockSharer = upstream{}

func (u upstream) SetTime(now time.Time) { u.SetTimeFrom(now, "") }

func (u upstream) SetTimeFrom(now time.Time, boot string) {
	u.runTurn(func(t *turn) {
		// A server on the same host has the same clock, so it can vouch for nothing.
		if u.options.Beside != nil || boot != "" && boot == t.clock.State().Boot {
			t.clock.ShareWithServer()
			t.noteClock()
		} else {
			t.vouch(now, clock.ByServer)
		}
	})
}

func (u upstream) SetHoldings(ctx context.Context, holdings []decision.Holding) error {
	return u.runTurnAndSave(ctx, func(t *turn) { t.stepCabinets(cabinet.Synced{Holdings: holdings}) })
}

func (u upstream) SetPolicy(policy *decision.Engine) {
	u.runTurn(func(t *turn) {
		replaced := t.base()
		t.policy = policy
		t.bindNames(replaced)
		t.enforce()
		t.bindCabinets()
	})
}

func (u upstream) Execute(ctx context.Context, c report.Command) error {
	return u.runTurnAndSave(ctx, func(t *turn) { t.execute(c) })
}

func (u upstream) Record(ctx context.Context, e event.Event) error {
	return u.runTurnAndSave(ctx, func(t *turn) { t.record(e) })
}

// runTurnAndSave waits for a turn to be written, but hides a failure of the disk: the
// recorder keeps what it could not write, so a repeat would record it twice,
// and a blocked badge must not wait behind it.
func (u upstream) runTurnAndSave(ctx context.Context, input func(*turn)) error {
	if err := u.runTurnAndWait(ctx, input); err != nil {
		return ctx.Err()
	}
	return nil
}
