package serialbus

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// absentAfter is how many silent turns in a row make a device absent.
	absentAfter = 3
	// probeEvery is the least time between two turns of an absent device.
	probeEvery = time.Second
)

// schedule decides whose turn it is: the poller that has been due longest.
// Asking an absent device holds the line for a whole timeout, so each such
// probe is followed by as much time for the others.
type schedule struct {
	// mu guards the due and woken fields of each turn. The rest belongs to
	// the bus's goroutine.
	mu        sync.Mutex
	turns     []*turn
	nextProbe time.Time
}

type turn struct {
	poller Poller
	due    time.Time
	woken  bool
	misses int
}

func (t *turn) absent() bool { return t.misses >= absentAfter }

func (s *schedule) add(p Poller) { s.turns = append(s.turns, &turn{poller: p}) }

// reset makes every poller due. Each counts as absent until it has answered, so that
// dead addresses get a limited share of the line from the start.
func (s *schedule) reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.nextProbe = time.Time{}
	for _, t := range s.turns {
		t.due, t.misses = time.Now(), absentAfter
	}
}

func (s *schedule) wake(p Poller) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.turns {
		if t.poller == p {
			t.woken = true
			if now := time.Now(); now.Before(t.due) {
				t.due = now
			}
		}
	}
}

// next returns the next turn, if there are pollers, and the time until it is due.
func (s *schedule) next() (first *turn, wait time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var firstAt time.Time
	for _, t := range s.turns {
		at := t.due
		if t.absent() && at.Before(s.nextProbe) {
			at = s.nextProbe
		}
		if first == nil || at.Before(firstAt) || at.Equal(firstAt) && t.due.Before(first.due) {
			first, firstAt = t, at
		}
	}
	return first, time.Until(firstAt)
}

func (s *schedule) take(ctx context.Context, c *Conn, t *turn) {
	s.mu.Lock()
	t.woken = false
	s.mu.Unlock()

	start := time.Now()
	wait, err := t.poller.Poll(ctx, c)
	now := time.Now()
	if errors.Is(err, ErrNoReply) {
		t.misses++
	} else {
		t.misses = 0
	}
	if t.absent() {
		wait = max(wait, probeEvery)
		s.nextProbe = now.Add(now.Sub(start))
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if t.woken {
		wait = 0
	}
	t.due = now.Add(wait)
}
