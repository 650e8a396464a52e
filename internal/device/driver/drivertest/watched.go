package drivertest

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/testenv"
)

// Watched is a started device, and everything that it has reported.
type Watched struct {
	Device      device.Device
	Description device.Description

	t       testing.TB
	mu      sync.Mutex // guards reports
	reports []device.Report
}

func (w *Watched) record(r device.Report) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.reports = append(w.reports, r)
}

// Reports returns the reports of one kind so far, oldest first.
func Reports[R device.Report](w *Watched) (found []R) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, report := range w.reports {
		if r, ok := report.(R); ok {
			found = append(found, r)
		}
	}
	return found
}

// awaitLatest waits until the latest report that is relevant is also wanted.
func awaitLatest[R device.Report](w *Watched, what string, relevant, wanted func(R) bool) (latest R) {
	w.t.Helper()
	testenv.Eventually(w.t, what, func() bool {
		for _, r := range slices.Backward(Reports[R](w)) {
			if relevant(r) {
				latest = r
				return wanted(r)
			}
		}
		return false
	})
	return latest
}

func always[R any](R) bool { return true }

// AwaitOnline waits until the device is online.
func (w *Watched) AwaitOnline() {
	w.t.Helper()
	awaitLatest(w, "the device to be online", always, func(l device.Link) bool { return l.Online })
}

// AwaitOffline waits until the device is reported offline, and returns the cause.
func (w *Watched) AwaitOffline() string {
	w.t.Helper()
	return awaitLatest(w, "the device to be offline", always, func(l device.Link) bool { return !l.Online }).Cause
}

// AwaitInput waits until an input is in this state.
func (w *Watched) AwaitInput(number int, active bool) {
	w.t.Helper()
	awaitLatest(w, fmt.Sprintf("input %d to be active=%t", number, active),
		func(i device.Input) bool { return i.Number == number }, func(i device.Input) bool { return i.Active == active })
}

// AwaitSlot waits until a slot is in this state.
func (w *Watched) AwaitSlot(want device.Slot) {
	w.t.Helper()
	awaitLatest(w, fmt.Sprintf("the slot %+v", want),
		func(s device.Slot) bool { return s.Number == want.Number }, func(s device.Slot) bool { return s == want })
}

// AwaitFault waits until one of these faults has been counted.
func (w *Watched) AwaitFault(faults ...device.Fault) {
	w.t.Helper()
	awaitLatest(w, fmt.Sprintf("one of the faults %s", faults),
		func(f device.Fault) bool { return slices.Contains(faults, f) }, always)
}

// ExpectReads waits for the last of these badges, and then requires that they
// are all that was ever read. A later badge thus proves that an earlier one
// was dropped, without a wait.
func (w *Watched) ExpectReads(want ...decision.Badge) {
	w.t.Helper()
	last := want[len(want)-1]
	var got []decision.Badge
	testenv.Eventually(w.t, "a read of "+string(last), func() bool {
		got = nil
		for _, read := range Reports[device.Read](w) {
			got = append(got, read.Badge)
		}
		return len(got) >= len(want) || slices.Contains(got, last) && slices.Index(want, last) == len(want)-1
	})
	if !slices.Equal(got, want) {
		w.t.Fatalf("read %q, want %q", got, want)
	}
}

// Unlock unlocks an output, with all the time that the driver wants.
func (w *Watched) Unlock(output int, d time.Duration) error {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), testenv.Patience)
	defer cancel()
	return w.unlocker().Unlock(ctx, output, d)
}

func (w *Watched) unlocker() device.Unlocker {
	w.t.Helper()
	u, ok := w.Device.(device.Unlocker)
	if !ok {
		w.t.Fatalf("%T describes outputs but is no device.Unlocker", w.Device)
	}
	return u
}
