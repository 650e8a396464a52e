package gateway

import (
	"cmp"
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

// turn is one input's pass through the state machines, during which the
// gateway's mutex is held. It gathers what must be recorded, and what is to be
// done once that is on disk.
type turn struct {
	*Gateway
	now decision.Moment
	// date is the best guess at the time, for events.
	date time.Time
	// deadline is when it is too late to move a lock for this input.
	deadline time.Time
	// cause holds what the input adds to each event: its device, or its command.
	cause event.Event
	// maybePIN and maybeCode keep the input's unknown card number out of the events.
	maybePIN, maybeCode bool
	// spending is the code whose use pays for the unlock of a door that is being ordered.
	spending decision.CodeID

	entry
}

// entry is what a turn leaves for the recorder.
type entry struct {
	batch  journal.Batch
	orders []order
	// written, if not nil, is told whether the batch reached the disk.
	written chan<- error
}

// unlockLifetime is how long after its cause an unlock may still be sent. Later
// than that, whoever asked may have walked away.
const unlockLifetime = 4 * time.Second

// runTurn runs one turn. It does not wait for the disk.
func (g *Gateway) runTurn(input func(*turn)) {
	t := turn{Gateway: g, deadline: time.Now().Add(unlockLifetime)}
	g.mu.Lock()
	defer g.mu.Unlock()
	t.now, t.date = g.clock.Now()
	input(&t)
	// Queuing under the mutex keeps the journal in the order of the decisions.
	g.recorder.queue(t.entry)
}

// runTurnAndWait is runTurn for a caller who must know that the turn is on disk.
func (g *Gateway) runTurnAndWait(ctx context.Context, input func(*turn)) error {
	written := make(chan error, 1)
	g.runTurn(func(t *turn) {
		t.written = written
		input(t)
	})
	select {
	case err := <-written:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// record dates an event and adds it to the turn's batch.
func (t *turn) record(e event.Event) {
	if e.Time.IsZero() || !t.now.Trusted {
		e.Time = t.date.Truncate(time.Millisecond)
	}
	e.ClockUntrusted = !t.now.Trusted
	if e.Reason == "" {
		e.Reason = e.Message.String()
	}
	if e.Door != "" && e.DoorID == 0 {
		// The state machines know a door by its name in the configuration.
		e.Door, e.DoorID = t.doorName(e.Door), decision.DoorID(t.doorBinding(e.Door).ID)
	}
	if e.Device == "" {
		e.Device = t.cause.Device
	}
	if e.Type == event.AccessGranted || e.Type == event.AccessDenied {
		e.Authenticated = t.cause.Authenticated
	}
	if e.Door != "" && e.Person != 0 && e.CodeID == 0 {
		e.CodeID = t.cause.CodeID
	}
	if _, isCode := e.Badge.Code(); isCode || t.maybePIN || t.maybeCode {
		e.Badge = ""
	}
	if e.Badge != "" {
		e.Raw = t.cause.Raw
	}
	if e.By == "" && e.Request == "" {
		e.Request, e.By, e.Comment = t.cause.Request, t.cause.By, cmp.Or(e.Comment, t.cause.Comment)
	}
	e = t.sensors.alarms.Fold(t.now.Elapsed, e)
	t.batch.Events = append(t.batch.Events, e)
	t.metrics.count(e)
}

// send has a device do something: at once if it is urgent, and otherwise when
// the turn is on disk.
func (t *turn) send(o order, urgent bool) {
	o.deadline = t.deadline
	if urgent {
		t.actuators.dispatch(o)
	} else {
		t.orders = append(t.orders, o)
	}
}
