package gateway

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/clock"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	clockKey stateKey[clock.State] = "clock"

	tickEvery = 250 * time.Millisecond
	// saveClockEvery bounds how stale the last trusted time is after a power cut.
	saveClockEvery = 10 * time.Minute
)

func (g *Gateway) tickUntilDone(ctx context.Context) {
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			g.runTurn((*turn).tick)
		}
	}
}

func (t *turn) tick() {
	t.clock.Review()
	t.noteClock()
	t.tickSensors()
	t.tickMachines()
	t.tickPINs()
	t.tickKeypads()
}

func (t *turn) tickMachines() {
	t.applyDoors(t.doors.Tick(t.engine, t.now))
	t.stepCabinets(cabinet.Tick{})
}

func (t *turn) vouch(now time.Time, by clock.Source) {
	t.clock.Vouch(now, by)
	t.noteClock()
}

// noteClock brings the turn's time up to date, and records and stores a change in
// whether the clock is trusted.
func (t *turn) noteClock() {
	t.now, t.date = t.clock.Now()
	state, saved := t.clock.State(), t.savedClock
	if state.Source == saved.Source && state.Offset == saved.Offset && state.Boot == saved.Boot && state.Wrong == saved.Wrong &&
		state.Last.Sub(saved.Last).Abs() < saveClockEvery {
		return
	}
	t.savedClock = state
	clockKey.put(t, "", state)
	switch {
	case state.Source == "" && saved.Source != "":
		t.record(event.Event{Type: event.ClockUntrusted, Code: "clock_untrusted", Message: reason.New("clock_untrusted")})
	case state.Source != "" && (saved.Source == "" || state.Offset != saved.Offset):
		t.record(event.Event{Type: event.ClockTrusted, Code: "clock_trusted", Message: vouchedBy(state.Source)})
	}
}

func vouchedBy(source clock.Source) *reason.Message {
	switch source {
	case clock.BySetting:
		return reason.New("clock_trusted_by_setting")
	case clock.ByNTP:
		return reason.New("clock_trusted_by_ntp")
	case clock.ByBattery:
		return reason.New("clock_trusted_by_battery")
	case clock.ByServer:
		return reason.New("clock_trusted_by_server")
	case clock.ByHost:
		return reason.New("clock_trusted_by_host")
	default:
		return reason.New("clock_trusted_by_administrator")
	}
}
