package journal

import (
	"context"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

// maxState is the size limit of one key and its value, in bytes.
const maxState = 16 << 20

// Batch is what one [Journal.Append] stores, all or nothing.
type Batch struct {
	Events []event.Event
	// State sets values by key. A nil value deletes its key.
	State map[string][]byte
}

// request is a batch that waits for its commit.
type request struct {
	events   []event.Sealed
	state    map[string][]byte
	lastTime time.Time
	done     chan error
}

// Append stores a batch, and returns once it is on disk. Batches that arrive during
// one commit share the next, and so its fsync. A batch that has been queued is no
// longer stopped by ctx, so that the caller always learns whether it was stored.
//
// A batch that has failed can be appended again, and its events are then stored
// once. Its state may have been set all the same.
func (j *Journal) Append(ctx context.Context, batch Batch) error {
	if err := ctx.Err(); err != nil || len(batch.Events)+len(batch.State) == 0 {
		return err
	}
	r, err := newRequest(batch)
	if err != nil {
		return err
	}
	j.mu.Lock()
	j.queue = append(j.queue, r)
	j.mu.Unlock()

	// Whoever gets the write lock commits for all, which spares a lone batch the
	// hand-over to another goroutine.
	select {
	case err := <-r.done:
		return err
	case j.writeLock <- struct{}{}:
		j.commitQueue(context.WithoutCancel(ctx))
		<-j.writeLock
		return <-r.done
	}
}

// newRequest does all that can fail for one batch alone, so that a bad batch
// cannot fail those that share its commit.
func newRequest(batch Batch) (*request, error) {
	r := &request{events: make([]event.Sealed, len(batch.Events)), state: batch.State, done: make(chan error, 1)}
	for i, e := range batch.Events {
		var err error
		if r.events[i], err = event.Encode(e); err != nil {
			return nil, err
		}
		if !e.ClockUntrusted {
			r.lastTime = e.Time
		}
	}
	for key, value := range batch.State {
		if len(key)+len(value) > maxState {
			return nil, fmt.Errorf("state %.64q is over the limit of %d bytes", key, maxState)
		}
	}
	return r, nil
}

// commitQueue must be called with the write lock held.
func (j *Journal) commitQueue(ctx context.Context) {
	j.mu.Lock()
	queue := j.queue
	j.queue = nil
	j.mu.Unlock()
	if len(queue) == 0 {
		return
	}
	err := j.writeLocked(ctx, func(w *writer) error { return j.commit(ctx, w, queue) })
	for _, r := range queue {
		r.done <- err
	}
}

func (j *Journal) commit(ctx context.Context, w *writer, queue []*request) error {
	open := j.openChain()
	head := open.Head
	store := func() (err error) {
		for _, r := range queue {
			if head, err = w.link(ctx, open, head, r.events); err != nil {
				return err
			}
			if err := w.setState(ctx, r.state); err != nil {
				return err
			}
		}
		return nil
	}
	var err error
	if len(queue) == 1 && len(queue[0].events)+len(queue[0].state) == 1 {
		err = store() // one statement is a transaction of its own
	} else {
		err = w.transact(ctx, store)
	}
	if err != nil {
		j.beforeFailedCommit = &open
		return err
	}
	j.advance(head, queue)
	return nil
}

// advance shows readers the events that are now on disk.
func (j *Journal) advance(head event.Position, queue []*request) {
	j.mu.Lock()
	defer j.mu.Unlock()
	open := &j.chains[len(j.chains)-1]
	if open.Head == head {
		return
	}
	if j.backlog() == 0 {
		j.oldest = time.Now()
	}
	open.Head = head
	for _, r := range queue {
		if !r.lastTime.IsZero() {
			j.lastTime = r.lastTime
		}
	}
	j.announce()
}

// Changed delivers a value after events have been added. It serves one receiver.
func (j *Journal) Changed() <-chan struct{} { return j.changed }

func (j *Journal) announce() {
	select {
	case j.changed <- struct{}{}:
	default:
	}
}
