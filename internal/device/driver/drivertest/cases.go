package drivertest

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// unlockFor is a time that every timed device can express.
const unlockFor = 3 * time.Second

func (b *bench) works() {
	b.start()
	b.exercise()
}

func wired(w sim.Wiring) func(*bench) {
	return func(b *bench) {
		b.port.SetWiring(w)
		b.works()
		if faults := Reports[device.Fault](b.Watched); slices.Contains(faults, device.FaultCheck) {
			b.t.Errorf("sound frames were counted as %s", faults)
		}
	}
}

// exercise uses everything that the device describes. It also requires that
// nothing was read or unlocked before, which is how other cases end.
func (b *bench) exercise() {
	d := b.Description
	b.exerciseInputs()
	b.exerciseSlots()
	b.exerciseOutputs()
	// Reads come last, so that they show up an unlock echoed as a badge.
	if d.Badges {
		b.tap(b.Badges[1])
		b.ExpectReads(b.Badges[1])
	}
	if d.Keypad {
		b.exerciseKeypad()
	}
}

func (b *bench) tap(badge decision.Badge) {
	b.t.Helper()
	must.Do(b.t, b.Tap(badge))
}

// ends returns the first and last of n numbers, where mistakes by one show.
func ends(n int) []int {
	if n == 0 {
		return nil
	}
	return slices.Compact([]int{1, n})
}

func (b *bench) exerciseInputs() {
	for _, n := range ends(b.Description.Inputs) {
		if n == b.Momentary {
			continue
		}
		for _, active := range []bool{true, false} {
			b.SetInput(n, active)
			b.AwaitInput(n, active)
		}
	}
	for _, input := range Reports[device.Input](b.Watched) {
		if input.Active && !slices.Contains(ends(b.Description.Inputs), input.Number) {
			b.t.Errorf("input %d was reported active, but never was", input.Number)
		}
	}
}

func (b *bench) exerciseSlots() {
	d := b.Description
	for _, n := range ends(d.Slots) {
		full := device.Slot{Number: n, Present: d.Presence || d.Tags}
		if d.Tags {
			full.Tag = "04A1B2C3"
		}
		for _, state := range []device.Slot{full, {Number: n, Open: true}, {Number: n}} {
			b.SetSlot(state)
			b.AwaitSlot(state)
		}
	}
	for _, slot := range Reports[device.Slot](b.Watched) {
		if slot.Open && !slices.Contains(ends(d.Slots), slot.Number) {
			b.t.Errorf("slot %d was reported open, but never was", slot.Number)
		}
	}
}

func (b *bench) exerciseOutputs() {
	want := ends(outputs(b.Description))
	if want == nil {
		return
	}
	for _, n := range want {
		must.Do(b.t, b.Unlock(n, unlockFor))
	}
	// A device may answer a moment before its simulator takes note.
	testenv.Eventually(b.t, "the device to unlock", func() bool { return len(b.Unlocks()) >= len(want) })
	var got []int
	for _, u := range b.Unlocks() {
		got = append(got, u.Output)
		if b.Description.Timed && u.For != 0 && u.For != unlockFor {
			b.t.Errorf("output %d was unlocked for %v, want %v", u.Output, u.For, unlockFor)
		}
	}
	if !slices.Equal(got, want) {
		b.t.Fatalf("the device unlocked %v, want %v", got, want)
	}
}

func (b *bench) exerciseKeypad() {
	const keys = "0119*#"
	for _, key := range []byte(keys) {
		b.Press(key)
	}
	var got []byte
	testenv.Eventually(b.t, "the typed keys", func() bool {
		got = nil
		for _, press := range Reports[device.Keypress](b.Watched) {
			got = append(got, press.Key)
		}
		return len(got) >= len(keys)
	})
	if string(got) != keys {
		b.t.Errorf("typed %q, want %q", got, keys)
	}
}

func (b *bench) heldCard() {
	b.start()
	for range 5 {
		b.tap(b.Badges[0])
	}
	b.tap(b.Badges[1])
	b.ExpectReads(b.Badges[0], b.Badges[1])
}

func (b *bench) noise() {
	b.start()
	b.Noise()
	b.AwaitFault(device.FaultNoise, device.FaultCheck, device.FaultFormat)
	if b.Description.Badges {
		b.TapZero()
		b.AwaitFault(device.FaultZero)
	}
	b.exercise()
}

func (b *bench) refusesUnlocks() {
	b.start()
	// To some boards, 0, 255 or 256 means every lock.
	for _, n := range []int{-1, 0, outputs(b.Description) + 1, 255, 256, 257} {
		if (n < 1 || n > outputs(b.Description)) && b.Unlock(n, unlockFor) == nil {
			b.t.Errorf("output %d does not exist, but Unlock succeeded", n)
		}
	}
	ctx, cancel := context.WithCancel(b.t.Context())
	cancel()
	for range 20 {
		if b.unlocker().Unlock(ctx, 1, unlockFor) == nil {
			b.t.Fatal("Unlock succeeded after its context had ended")
		}
	}
	b.exercise()
}

func (b *bench) unanswered() {
	b.start()
	b.SetDeaf(true)
	ctx, cancel := context.WithTimeout(b.t.Context(), time.Second)
	defer cancel()
	if b.unlocker().Unlock(ctx, 1, unlockFor) == nil {
		b.t.Fatal("Unlock succeeded, but the device never heard it")
	}
	// An MQTT driver may reconnect after an unanswered command, or not. An
	// outage leads to a known state either way.
	if b.broker != nil {
		b.cutLink()
	}
	b.AwaitOffline()
	b.SetDeaf(false)
	if b.broker != nil {
		b.restoreLink()
	}
	b.AwaitOnline()
	b.exercise()
}

func (b *bench) missingAtStart() {
	b.cutLink()
	b.rig.Run()
	b.duringOutage()
}

func (b *bench) survivesOutage() {
	b.start()
	b.cutLink()
	b.duringOutage()
}

func (b *bench) duringOutage() {
	if b.AwaitOffline() == "" {
		b.t.Error("the device is offline without a cause")
	}
	if b.Description.Badges {
		_ = b.Tap(b.Badges[0]) // A device may know that it has no link.
	}
	if outputs(b.Description) > 0 && b.Unlock(1, unlockFor) == nil {
		b.t.Error("Unlock succeeded without a link")
	}
	b.restoreLink()
	b.exercise()
}

func (b *bench) retained() {
	b.RetainBadge(b.Badges[0])
	b.works()
}
