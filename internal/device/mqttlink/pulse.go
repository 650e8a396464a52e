package mqttlink

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	beatEvery = 250 * time.Millisecond
	// A link that has not run for frozenAfter finds messages whose age nobody
	// knows, in its own sockets and in the embedded broker's. They have all
	// arrived drainFor later.
	frozenAfter = 3 * time.Second
	drainFor    = 2 * time.Second
)

var errFrozen = errors.New("the gateway was frozen for some seconds, so the messages that waited meanwhile are discarded")

// pulse tells a frozen gateway from a quiet device.
type pulse struct {
	mu sync.Mutex // guards the fields below
	// ranAt is when the link last ran, and drainedAt when messages are news again.
	ranAt, drainedAt time.Time
}

func (p *pulse) run(ctx context.Context) {
	ticker := time.NewTicker(beatEvery)
	defer ticker.Stop()
	for {
		p.beat()
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// beat notes that the link runs, and returns the time before which an arrival
// may be old.
func (p *pulse) beat() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if !p.ranAt.IsZero() && now.Sub(p.ranAt) > frozenAfter {
		p.drainedAt = now.Add(drainFor)
	}
	p.ranAt = now
	return p.drainedAt
}
