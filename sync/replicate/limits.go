package replicate

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/semaphore"
)

// A JSON value takes two bytes to write, and up to valueCost once it is decoded.
// So a message is limited by the number of its values, before it is decoded.
const (
	valueCost       = 128
	maxPollValues   = 2 * maxCommands
	maxReportValues = 250_000
	// maxRecordValues has room for the longest schedule that a policy allows.
	maxRecordValues = 200_000
	maxFrameValues  = 2_000_000
)

// checkValues counts commas, those in strings too, and returns their number.
func checkValues(data []byte, limit int) (int, error) {
	values := bytes.Count(data, []byte(","))
	if values > limit {
		return 0, fmt.Errorf("%d JSON values are over the limit of %d", values, limit)
	}
	return values, nil
}

// What the requests in progress may hold together. Each route has its own
// budget and polls need none, so a backlog never holds up a block or a lockdown.
const (
	batchBudget  = 64 << 20
	reportBudget = 64 << 20
	keptBudget   = maxKeptBody
	// freeCost is what each request may hold outside the budget. An event that
	// has just happened fits, and so passes a queue of backlogs.
	freeCost = 128 << 10
	// entryCost is what a decoded event takes beside its bytes.
	entryCost = 512
	// maxInFlight is how many requests one gateway may have on one route. It makes
	// one at a time, but those on a link that broke take a minute to end.
	maxInFlight = 32
)

var errBusy = errors.New("it is busy with other requests (the gateway tries again by itself)")

// reservation is the memory that one request holds.
type reservation struct {
	// budget is nil for a route whose requests are all small.
	budget *semaphore.Weighted
	cost   int64
}

// grow never waits: requests that each held a part would wait for each other.
func (r *reservation) grow(cost int) error {
	more := max(r.cost+int64(cost), freeCost) - max(r.cost, freeCost)
	if r.budget != nil && !r.budget.TryAcquire(more) {
		return errBusy
	}
	r.cost += int64(cost)
	return nil
}

func (r *reservation) release() {
	if r.budget != nil {
		r.budget.Release(max(r.cost-freeCost, 0))
	}
}

// inFlight counts the requests in progress. The zero value is ready.
type inFlight struct {
	mu     sync.Mutex
	counts map[gatewayRoute]int
}

type gatewayRoute struct{ gateway, route string }

// enter counts a request until leave is called, or refuses it.
func (f *inFlight) enter(gateway, route string) (leave func(), err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	key := gatewayRoute{gateway, route}
	if f.counts[key] == maxInFlight {
		return nil, errBusy
	}
	if f.counts == nil {
		f.counts = map[gatewayRoute]int{}
	}
	f.counts[key]++
	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		if f.counts[key]--; f.counts[key] == 0 {
			delete(f.counts, key)
		}
	}, nil
}
