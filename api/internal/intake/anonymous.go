package intake

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/server/account"
)

// maxAnonymous is how many requests may be in progress without a sign-in.
const maxAnonymous = 256

// anonymousRequests are the requests in progress without a sign-in. When they are too many, the
// oldest one from the busiest address is ended. Refusing the newest would let anyone
// who keeps the list full stop every sign-in. The zero value is ready.
type anonymousRequests struct {
	mu sync.Mutex
	// all starts with the oldest.
	all []*anonymousRequest
}

type anonymousRequest struct {
	address  string
	cancel   context.CancelCauseFunc
	response *http.ResponseController
}

// enter returns the request's context, and what to call before its handler returns.
func (g *anonymousRequests) enter(ctx context.Context, w http.ResponseWriter, address string) (_ context.Context, leave func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	newest := &anonymousRequest{address, cancel, http.NewResponseController(w)}
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.all) == maxAnonymous {
		g.evict()
	}
	g.all = append(g.all, newest)
	return ctx, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.all = slices.DeleteFunc(g.all, func(other *anonymousRequest) bool { return other == newest })
		cancel(nil)
	}
}

// evict must be called with mu held, which also keeps the evicted request's handler from returning.
func (g *anonymousRequests) evict() {
	counts, most := map[string]int{}, 0
	for _, v := range g.all {
		counts[v.address]++
		most = max(most, counts[v.address])
	}
	i := slices.IndexFunc(g.all, func(v *anonymousRequest) bool { return counts[v.address] == most })
	evicted := g.all[i]
	g.all = slices.Delete(g.all, i, i+1)
	evicted.cancel(&account.WaitError{Wait: time.Second})
	// These fail only with the connection, which ends the request too.
	_ = evicted.response.SetReadDeadline(time.Now())
	_ = evicted.response.SetWriteDeadline(time.Now().Add(time.Second))
}
