package gateway

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

const (
	// maxUnsaved bounds the events kept in memory while the disk fails.
	maxUnsaved = 20_000
	retryDisk  = time.Second
)

// appender is the journal, as the recorder needs it.
type appender interface {
	Append(ctx context.Context, batch journal.Batch) error
}

// recorder puts turns on disk in order, and only then lets their orders go to
// the devices. Turns that queue during one write share the next, and its fsync.
//
// While the disk fails, orders fail with it, and events wait in memory.
type recorder struct {
	journal  appender
	dispatch func(order)
	// saved is given the events that have reached the disk.
	saved func([]event.Event)
	// health is called when writing stops working, and with nil and the number
	// of events that were dropped when it works again.
	health func(fault error, dropped int)

	wake    chan struct{}
	mu      sync.Mutex // guards entries
	entries []entry

	// Only run touches the rest.
	unsaved journal.Batch
	dropped int
	failing bool
}

func (r *recorder) queue(e entry) {
	if len(e.batch.Events)+len(e.batch.State)+len(e.orders) == 0 && e.written == nil {
		return
	}
	r.mu.Lock()
	r.entries = append(r.entries, e)
	r.mu.Unlock()
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// run writes until ctx ends.
func (r *recorder) run(ctx context.Context) {
	for {
		var retry <-chan time.Time
		if r.failing {
			retry = time.After(retryDisk)
		}
		select {
		case <-ctx.Done():
			return
		case <-r.wake:
		case <-retry:
		}
		r.flush(context.WithoutCancel(ctx))
	}
}

// flush writes what is queued, and reports whether there was anything.
func (r *recorder) flush(ctx context.Context) bool {
	r.mu.Lock()
	entries := r.entries
	r.entries = nil
	r.mu.Unlock()

	for _, e := range entries {
		r.merge(e.batch)
	}
	err := r.journal.Append(ctx, r.unsaved)
	if err != nil {
		err = fmt.Errorf("the journal cannot be written: %w", err)
	}
	if failing := err != nil; failing != r.failing {
		r.failing = failing
		r.health(err, r.dropped)
		r.dropped = 0
	}
	for _, e := range entries {
		r.settle(e, err)
	}
	if err == nil {
		r.saved(r.unsaved.Events)
		r.unsaved = journal.Batch{}
	}
	return len(entries) > 0
}

func (r *recorder) merge(batch journal.Batch) {
	for _, e := range batch.Events {
		// Events about keys get twice the room: they are few, and a lost one is a lost loan.
		if r.failing && len(r.unsaved.Events) >= maxUnsaved && (e.Key == "" || len(r.unsaved.Events) >= 2*maxUnsaved) {
			r.dropped++
			continue
		}
		r.unsaved.Events = append(r.unsaved.Events, e)
	}
	if r.unsaved.State == nil {
		r.unsaved.State = batch.State
	} else {
		maps.Copy(r.unsaved.State, batch.State)
	}
}

func (r *recorder) settle(e entry, err error) {
	for _, o := range e.orders {
		if err == nil {
			r.dispatch(o)
		} else if o.done != nil {
			o.done(fmt.Errorf("%w, because %w", errNotSent, err))
		}
	}
	if e.written != nil {
		e.written <- err
	}
}
