package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

// bench is a recorder whose every effect is noted, in order.
type bench struct {
	*recorder
	fault   error
	effects []string
	written []event.Event
}

func newBench() *bench {
	b := &bench{}
	b.recorder = &recorder{
		journal:  b,
		dispatch: func(o order) { b.note("unlock %s", o.device) },
		saved:    func(events []event.Event) { b.written = append(b.written, events...) },
		health:   func(fault error, dropped int) { b.note("disk works: %t, dropped: %d", fault == nil, dropped) },
	}
	return b
}

func (b *bench) note(format string, args ...any) {
	b.effects = append(b.effects, fmt.Sprintf(format, args...))
}

func (b *bench) Append(_ context.Context, batch journal.Batch) error {
	if b.fault == nil {
		b.note("write %d", len(batch.Events))
	}
	return b.fault
}

func (b *bench) grant(door string) {
	done := func(err error) { b.note("%s not sent: %t", door, errors.Is(err, errNotSent)) }
	b.queue(entry{batch: journal.Batch{Events: []event.Event{{Door: door}}}, orders: []order{{device: door, done: done}}})
}

func (b *bench) want(t *testing.T, effects ...string) {
	t.Helper()
	b.flush(t.Context())
	if !slices.Equal(b.effects, effects) {
		t.Errorf("got %q, want %q", b.effects, effects)
	}
	b.effects = nil
}

func TestQueuedTurnsShareOneWriteAheadOfTheirUnlocks(t *testing.T) {
	b := newBench()
	b.grant("hall")
	b.grant("lab")
	b.want(t, "write 2", "unlock hall", "unlock lab")
}

func TestAFailedWriteKeepsItsEventsAndNeverSendsItsUnlocks(t *testing.T) {
	b := newBench()
	b.fault = errors.New("the disk is full")
	b.grant("hall")
	b.want(t, "disk works: false, dropped: 0", "hall not sent: true")
	b.fault = nil
	b.want(t, "write 1", "disk works: true, dropped: 0")
}

func TestALongFailureDropsOtherEventsBeforeThoseOfKeys(t *testing.T) {
	b := newBench()
	b.fault = errors.New("the disk is full")
	b.want(t, "disk works: false, dropped: 0")
	b.queue(entry{batch: journal.Batch{Events: append(make([]event.Event, maxUnsaved+3), event.Event{Key: "K-1"})}})
	b.fault = nil
	b.want(t, fmt.Sprint("write ", maxUnsaved+1), "disk works: true, dropped: 3")
	if last := b.written[len(b.written)-1]; last.Key != "K-1" {
		t.Errorf("the last event is %+v", last)
	}
}
