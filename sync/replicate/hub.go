package replicate

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// holdingsInterval is the least time between two rounds of holdings, so that a
	// busy site does not wake every gateway for every key.
	holdingsInterval = time.Second
	// forgetInterval bounds the harm of a notice that the store never sent.
	forgetInterval = 30 * time.Second
)

// hub wakes the waiting polls, and reads from the store once what they all need.
type hub struct {
	store         Store
	holdingsMoved chan struct{}
	stopped       chan struct{}

	mu       sync.Mutex
	waiters  map[*waiter]struct{}
	policy   *policyView
	holdings *memo[*holdingsView]
	// holdingsStale says that holdings has changed since the last round.
	holdingsStale bool
	// lastHoldings is what most gateways have when holdings is next read.
	lastHoldings *holdingsView
}

// waiter is one poll's subscription.
type waiter struct {
	wake chan struct{}
	// stale says that the gateway's enrolment or commands may have changed.
	stale atomic.Bool
	// The hub's mu guards these. Until the gateway is known, any notice counts.
	gateway  string
	holdings bool
}

func newHub(store Store) *hub {
	return &hub{
		store: store, holdingsMoved: make(chan struct{}, 1), stopped: make(chan struct{}),
		waiters: map[*waiter]struct{}{}, policy: &policyView{store: store}, holdings: new(memo[*holdingsView]),
	}
}

func (h *hub) run(ctx context.Context) {
	defer close(h.stopped)
	forget := time.NewTicker(forgetInterval)
	defer forget.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-forget.C:
			h.notify(Notice{Policy: true, Holdings: true})
		case <-h.holdingsMoved:
			h.mu.Lock()
			h.holdings, h.holdingsStale = new(memo[*holdingsView]), false
			for w := range h.waiters {
				if w.holdings {
					signal(w.wake)
				}
			}
			h.mu.Unlock()
			sleep(ctx, holdingsInterval, nil)
		}
	}
}

func (h *hub) notify(n Notice) {
	anything := n == Notice{}
	h.mu.Lock()
	defer h.mu.Unlock()
	if anything || n.Policy {
		h.policy = &policyView{store: h.store}
	}
	if anything || n.Holdings {
		h.holdingsStale = true
		signal(h.holdingsMoved)
	}
	if n == (Notice{Holdings: true}) {
		return
	}
	for w := range h.waiters {
		own := anything || n.Gateway != "" && (w.gateway == n.Gateway || w.gateway == "")
		if own {
			w.stale.Store(true)
		}
		if own || n.Policy {
			signal(w.wake)
		}
	}
}

func (h *hub) subscribe() *waiter {
	w := &waiter{wake: make(chan struct{}, 1)}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.waiters[w] = struct{}{}
	return w
}

func (h *hub) narrow(w *waiter, gateway string, holdings bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	w.gateway, w.holdings = gateway, holdings
}

func (h *hub) unsubscribe(w *waiter) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.waiters, w)
}
