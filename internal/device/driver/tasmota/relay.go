package tasmota

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/tasmota"
	"github.com/keyward-project/keyward/internal/device/driver/mqttpeer"
)

// relay is what is known of the pulse of one relay.
type relay struct {
	// wanted is the pulse of the last unlock, and confirmed what the device has
	// said of its pulse since that unlock began.
	wanted, confirmed tasmota.Pulse
	// relockTimer ends an unlock whose pulse the device has not confirmed.
	relockTimer *time.Timer
}

func (r *relay) stopRelockTimer() {
	if r.relockTimer != nil {
		r.relockTimer.Stop()
	}
}

// Unlock sets the pulse every time, since anyone at the device's console may
// have changed it. Tasmota writes its flash only for a new value.
func (b *board) Unlock(ctx context.Context, output int, d time.Duration) error {
	pulse := tasmota.PulseOf(d)
	timing, err := tasmota.PulseTime(b.settings.Topic, output, pulse)
	if err != nil {
		return err
	}
	on, err := tasmota.Power(b.settings.Topic, output, true)
	if err != nil {
		return err
	}
	b.mu.Lock()
	b.relays[output].wanted, b.relays[output].confirmed = pulse, 0
	b.mu.Unlock()
	if err := b.peer.Ask(ctx, mqttpeer.Answer{Output: output, Unlocked: true}, message(timing), message(on)); err != nil {
		return err
	}
	b.ensureEnd(context.WithoutCancel(ctx), output)
	return nil
}

// ensureEnd times the unlock here if the device has not said that it will, as
// happens when a busy broker drops the first of the two commands.
func (b *board) ensureEnd(ctx context.Context, output int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := &b.relays[output]
	r.stopRelockTimer()
	if r.confirmed == r.wanted {
		return
	}
	r.relockTimer = time.AfterFunc(r.wanted.Duration(), func() {
		b.env.Log.Warn("the device did not confirm PulseTime, so the gateway ends the unlock", "relay", output)
		if err := b.peer.Relock(ctx, output); err != nil {
			b.env.Log.Error("the relay may still be on", "relay", output, "cause", err)
		}
	})
}

func (b *board) notePulses(pulses map[int]tasmota.Pulse) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for number, pulse := range pulses {
		r := &b.relays[number]
		if r.confirmed = pulse; pulse == r.wanted {
			r.stopRelockTimer()
		}
	}
}

func (b *board) Relock(ctx context.Context, output int) error { return b.peer.Relock(ctx, output) }

func (b *board) Close() error {
	b.mu.Lock()
	for i := range b.relays {
		b.relays[i].stopRelockTimer()
	}
	b.mu.Unlock()
	return b.peer.Close()
}
