package keyward

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestReplayedTrafficOpensNothing(t *testing.T) {
	for _, c := range []struct {
		name      string
		meanwhile func(*wire)
		online    []bool
	}{
		{"in the same session", func(*wire) {}, []bool{true}},
		{"after the controller reboots", func(w *wire) { w.cabinet.Reboot() }, []bool{true, false, true}},
		{"after the gateway starts afresh", func(w *wire) { w.down(errors.New("stopped")); w.up() }, []bool{true, false, true}},
	} {
		t.Run(c.name, func(t *testing.T) {
			onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
				must.Do(t, w.cabinet.Tap(first))
				must.Do(t, w.Unlock(t.Context(), 1, unlockFor))
				w.pass(0)
				recording := slices.Concat(w.toDevice.recording(), w.toGateway.recording())

				c.meanwhile(w)
				for range 5 {
					w.toDevice.inject(recording...)
					w.toGateway.inject(recording...)
					w.pass(time.Second)
				}

				must.Do(t, w.cabinet.Tap(second))
				expect(t, "badges", w.badges(), first, second)
				expect(t, "unlocks", w.cabinet.Unlocks(), sim.Unlock{Output: 1, For: unlockFor})
				expect(t, "online", w.online(), c.online...)
				expect(t, "alarms", reported[device.Alarm](w))
			})
		})
	}
}

func TestAlteredTrafficIsCountedAndOpensNothing(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		answer := slices.Clone(w.toGateway.recording()[0])
		tap := w.toGateway.withhold(func() { must.Do(t, w.cabinet.Tap(first)) })[0]
		unlock := w.toDevice.withhold(func() { go w.Unlock(t.Context(), 1, unlockFor) })[0] //nolint:errcheck // It cannot succeed.
		for _, packet := range [][]byte{answer, tap, unlock} {
			packet[len(packet)/2] ^= 1
		}
		w.toGateway.inject(answer, tap)
		w.toDevice.inject(unlock)

		expect(t, "faults", reported[device.Fault](w), device.FaultCheck, device.FaultCheck)
		expect(t, "badges", w.badges())
		expect(t, "unlocks", w.cabinet.Unlocks())
		expect(t, "online", w.online(), true)
	})
}

func TestADelayedBadgeIsDropped(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		held := w.toGateway.withhold(func() {
			must.Do(t, w.cabinet.Tap(first))
			w.pass(protocol.MaxLife + time.Millisecond)
		})
		w.toGateway.inject(held...)
		must.Do(t, w.cabinet.Tap(second))
		expect(t, "badges", w.badges(), second)
		expect(t, "faults", reported[device.Fault](w), device.FaultStale)
	})
}

func TestAnUnlockThatHasFailedIsRefusedWhenItArrives(t *testing.T) {
	for _, patience := range []time.Duration{50 * time.Millisecond, time.Second, time.Minute} {
		onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			w.toDevice.inject(w.toDevice.withhold(func() {
				if w.Unlock(ctx, 1, unlockFor) == nil {
					t.Error("Unlock succeeded unheard")
				}
			})...)
			expect(t, "unlocks", w.cabinet.Unlocks())
			must.Do(t, w.Unlock(t.Context(), 2, unlockFor))
		})
	}
}

func TestALateUnlockSaysSo(t *testing.T) {
	onWire(t, cabinetOptions(), func(t *testing.T, w *wire) {
		result := make(chan error, 1)
		w.toDevice.inject(w.toDevice.withhold(func() {
			go func() { result <- w.Unlock(t.Context(), 1, unlockFor) }()
			w.pass(ackWithin * 9 / 10)
		})...)
		if err := <-result; err == nil || !strings.Contains(err.Error(), "too late") {
			t.Errorf("got %v", err)
		}
		expect(t, "unlocks", w.cabinet.Unlocks())
	})
}

func TestAControllerWithTheWrongKeyIsAnAlarm(t *testing.T) {
	options := cabinetOptions()
	options.Key[0]++
	onWire(t, options, func(t *testing.T, w *wire) {
		w.pass(10 * time.Second)
		expect(t, "links", reported[device.Link](w), device.Link{Cause: errWrongKey.Error()})
		expect(t, "alarms", reported[device.Alarm](w), device.Alarm{Reason: errWrongKey.Error()})
		if w.Unlock(t.Context(), 1, unlockFor) == nil || w.cabinet.Tap(first) == nil {
			t.Error("an unlock or a badge got through")
		}
	})
}
