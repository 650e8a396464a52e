package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/sync/event"
)

// controlAdapter is the gateway as commands on its own machine see it.
type controlAdapter struct{ *Gateway }

// act takes a turn for a command, which may find that it has nothing to act on.
func (c controlAdapter) act(ctx context.Context, input func(*turn) error) error {
	var refusal error
	err := c.runTurnAndWait(ctx, func(t *turn) {
		t.cause = event.Event{By: "command line"}
		refusal = input(t)
	})
	if err != nil && ctx.Err() == nil {
		err = fmt.Errorf("it is in force, but would not outlast a restart: %w", err)
	}
	return cmp.Or(refusal, err)
}

func (c controlAdapter) Lockdown(ctx context.Context, l control.Lockdown) error {
	return c.act(ctx, func(t *turn) error {
		group, found := t.findDoorGroup(l.DoorGroup, l.Active)
		if !found {
			return fmt.Errorf("the policy has no door group %q", l.DoorGroup)
		}
		why := reason.New("lockdown_lifted_by_command", scopeArg(group))
		if l.Active {
			why = reason.New("lockdown_started_by_command", scopeArg(group))
		}
		t.setLockdown(group, l.Active, why)
		return nil
	})
}

func (c controlAdapter) Forgive(ctx context.Context, f control.Forgive) error {
	return c.act(ctx, func(t *turn) error {
		if !slices.ContainsFunc(t.wiring.Areas, func(a config.Area) bool { return a.Name == f.Area }) {
			return fmt.Errorf("the gateway has no area %q", f.Area)
		}
		t.applyDoors(t.doors.Forgive(t.now, f.Area, decision.PersonID(f.Person)))
		return nil
	})
}

func (c controlAdapter) TrustClock(ctx context.Context, now time.Time) error {
	return c.act(ctx, func(t *turn) error {
		t.vouch(now, clock.ByAdministrator)
		return nil
	})
}

func (c controlAdapter) PairKiosk(ctx context.Context, cabinet string) (control.Pairing, error) {
	c.runTurn(func(t *turn) { cabinet = t.engine.Cabinet(cabinet).ID })
	invitation, err := c.kiosk.Invite(ctx, cabinet)
	return control.Pairing(invitation), err
}
