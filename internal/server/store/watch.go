package store

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"time"

	"github.com/keyward-project/keyward/sync/replicate"
)

// Topic is something that can be waited for. Each is a row of the counters
// table, which every change of its kind advances.
type Topic string

// The topics.
const (
	// PolicyChanged counts revisions.
	PolicyChanged Topic = "revision"
	// EventsAdded counts events.
	EventsAdded Topic = "event"
	// HoldingsChanged counts the commits that changed the custody of a key, or the uses of a code.
	HoldingsChanged Topic = "holding"
	// GatewaysChanged counts commands, revocations and other changes for a gateway.
	GatewaysChanged Topic = "gateway"
)

// Changed returns a channel that is closed within a second of the topic's next
// change by any process, and now and then without one. To miss nothing, call
// it before reading what may change.
func (s *Store) Changed(topic Topic) <-chan struct{} { return s.watch.next(topic) }

// Watch implements [replicate.Store].
func (s *Store) Watch(ctx context.Context, changed func(replicate.Notice)) error {
	policy, holdings, gateways := s.Changed(PolicyChanged), s.Changed(HoldingsChanged), s.Changed(GatewaysChanged)
	seen, err := readCounter(ctx, s.db, string(GatewaysChanged))
	if err != nil {
		return err
	}
	changed(replicate.Notice{})
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-policy:
			policy = s.Changed(PolicyChanged)
			changed(replicate.Notice{Policy: true})
		case <-holdings:
			holdings = s.Changed(HoldingsChanged)
			changed(replicate.Notice{Holdings: true})
		case <-gateways:
			gateways = s.Changed(GatewaysChanged)
			if seen, err = s.noticeGateways(ctx, seen, changed); err != nil {
				return err
			}
		}
	}
}

// noticeGateways names the gateways that have changed since the counter was at seen,
// and returns its current value.
func (s *Store) noticeGateways(ctx context.Context, seen int64, changed func(replicate.Notice)) (int64, error) {
	now, err := readCounter(ctx, s.db, string(GatewaysChanged))
	if err != nil {
		return 0, err
	}
	if now < seen { // the database has been restored
		changed(replicate.Notice{})
		return now, nil
	}
	notices, err := Collect(ctx, s.db, func(rows *sql.Rows) (n replicate.Notice, err error) {
		err = rows.Scan(&n.Gateway)
		return n, err
	}, `SELECT name FROM gateways WHERE noticed > $1 AND noticed <= $2`, seen, now)
	for _, notice := range notices {
		changed(notice)
	}
	return now, err
}

// watcher follows the counters from the first call of next until stop.
type watcher struct {
	store *Store
	log   *slog.Logger
	local chan struct{}

	mu      sync.Mutex // guards the rest
	waiting map[Topic]chan struct{}
	cancel  context.CancelFunc // nil until the watcher runs
	running sync.WaitGroup
}

func newWatcher(s *Store, log *slog.Logger) *watcher {
	return &watcher{store: s, log: log, local: make(chan struct{}, 1), waiting: map[Topic]chan struct{}{}}
}

func (w *watcher) next(topic Topic) <-chan struct{} {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.cancel == nil {
		ctx, cancel := context.WithCancel(context.Background())
		w.cancel = cancel
		w.running.Go(func() { w.run(ctx) })
	}
	if w.waiting[topic] == nil {
		w.waiting[topic] = make(chan struct{})
	}
	return w.waiting[topic]
}

// committed spares this process's own changes the wait for the next poll.
func (w *watcher) committed() {
	select {
	case w.local <- struct{}{}:
	default:
	}
}

func (w *watcher) stop() {
	w.mu.Lock()
	if w.cancel == nil {
		w.cancel = func() {}
	}
	w.cancel()
	w.mu.Unlock()
	w.running.Wait()
}

func (w *watcher) run(ctx context.Context) {
	healthy := true
	for {
		// Starting afresh wakes everyone: the database may have been restored meanwhile.
		var seen map[string]int64
		err := w.store.dialect.listen(ctx, w.local, func() error {
			counters, err := readCounters(ctx, w.store.db)
			if err == nil {
				w.wake(seen, counters)
				seen, healthy = counters, true
			}
			return err
		})
		if ctx.Err() != nil {
			return
		}
		if healthy {
			w.log.Warn("lost the database, and will keep trying", "error", err)
		}
		healthy = false
		select {
		case <-ctx.Done():
			return
		case <-time.After(500 * time.Millisecond):
		}
	}
}

func (w *watcher) wake(before, now map[string]int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for topic, waiters := range w.waiting {
		if before == nil || before[string(topic)] != now[string(topic)] {
			close(waiters)
			delete(w.waiting, topic)
		}
	}
}
