package replicate

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// memo is a value that the first caller loads while the others wait. A failure
// is not remembered.
type memo[T any] struct {
	mu     sync.Mutex
	loaded bool
	value  T
}

func (m *memo[T]) get(load func() (T, error)) (_ T, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.loaded {
		m.value, err = load()
		m.loaded = err == nil
	}
	return m.value, err
}

// policyView is what has been read of the policy since the last notice of it.
type policyView struct {
	store    Store
	revision memo[Revision]

	mu      sync.Mutex
	changes map[Revision]*memo[*changes]
}

// changes is what follows a gateway's revision.
type changes struct {
	known bool
	// stream is at its first page, or nil when nothing follows.
	stream *policyStream
}

// maxSharedChanges bounds the first pages that a view holds.
const maxSharedChanges = 64

func (h *hub) policyView() *policyView {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.policy
}

func (v *policyView) latest(ctx context.Context) (Revision, error) {
	return v.revision.get(func() (Revision, error) { return v.store.Revision(ctx) })
}

// since asks the store whether it knows a revision, and does not go by latest:
// another server may have handed out a later one a moment ago.
func (v *policyView) since(ctx context.Context, have Revision) (*changes, error) {
	v.mu.Lock()
	shared := v.changes[have]
	if shared == nil {
		if v.changes == nil || len(v.changes) == maxSharedChanges {
			v.changes = map[Revision]*memo[*changes]{}
		}
		shared = new(memo[*changes])
		v.changes[have] = shared
	}
	v.mu.Unlock()

	return shared.get(func() (*changes, error) {
		if have.Number > 0 {
			if stamp, err := v.store.Stamp(ctx, have.Number); err != nil || stamp == "" || stamp != have.Stamp {
				return &changes{}, err
			}
		}
		stream, err := policyStream{query: RecordQuery{Revision: have.Number + 1}}.next(ctx, v.store)
		if err == nil && stream.end != nil && *stream.end == have {
			stream = nil
		}
		return &changes{known: true, stream: stream}, err
	})
}

// holdingsView is the holdings at one instant, and how they came from the last.
type holdingsView struct {
	whole, partial holdingsUpdate
	before         event.Hash
}

// holdingsSince returns nil when the gateway's holdings are the latest. One that
// has none may be about to build on them, so it gets no view that lags.
func (h *hub) holdingsSince(ctx context.Context, have event.Hash) (*holdingsUpdate, error) {
	h.mu.Lock()
	if have == (event.Hash{}) && h.holdingsStale {
		h.holdings, h.holdingsStale = new(memo[*holdingsView]), false
	}
	shared := h.holdings
	h.mu.Unlock()
	view, err := shared.get(func() (*holdingsView, error) { return h.loadHoldings(ctx) })
	switch {
	case err != nil || have == view.whole.Digest:
		return nil, err
	case have == view.before && view.partial.Partial:
		return &view.partial, nil
	default:
		return &view.whole, nil
	}
}

func (h *hub) loadHoldings(ctx context.Context) (*holdingsView, error) {
	holdings, err := h.store.Holdings(ctx)
	if err != nil {
		return nil, err
	}
	view := &holdingsView{whole: holdingsUpdate{Put: holdings}}
	if view.whole.Tallies, err = codeTallies(ctx, h.store); err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(view.whole)
	if err != nil {
		return nil, err
	}
	view.whole.Digest = sha256.Sum256(encoded)
	h.mu.Lock()
	defer h.mu.Unlock()
	if last := h.lastHoldings; last != nil {
		if last.whole.Digest == view.whole.Digest {
			return last, nil
		}
		view.before, view.partial = last.whole.Digest, difference(last.whole, view.whole)
	}
	h.lastHoldings = view
	return view, nil
}

func difference(before, after holdingsUpdate) holdingsUpdate {
	update := holdingsUpdate{Digest: after.Digest, Partial: true, Tallies: newTallies(before.Tallies, after.Tallies)}
	left := make(map[decision.KeyID]decision.Holding, len(before.Put))
	for _, holding := range before.Put {
		left[holding.Key] = holding
	}
	for _, holding := range after.Put {
		if left[holding.Key] != holding {
			update.Put = append(update.Put, holding)
		}
		delete(left, holding.Key)
	}
	for key := range left {
		update.Delete = append(update.Delete, key)
	}
	return update
}
