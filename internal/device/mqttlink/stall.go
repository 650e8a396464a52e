package mqttlink

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	stallCheckEvery = 250 * time.Millisecond
	// A link that has not run for stalledAfter finds messages whose age nobody
	// knows, in its own sockets and in the embedded broker's. They have all
	// arrived drainFor later.
	stalledAfter = 3 * time.Second
	drainFor     = 2 * time.Second
)

var errStalled = errors.New("the gateway was frozen for some seconds, so the messages that waited meanwhile are discarded")

// stallDetector notices when the gateway's process has not run for a while, so that messages
// which queued meanwhile are not taken as fresh.
type stallDetector struct {
	mu sync.Mutex // guards the fields below
	// ranAt is when the link last ran, and drainedAt when messages count as fresh again.
	ranAt, drainedAt time.Time
}

func (p *stallDetector) run(ctx context.Context) {
	ticker := time.NewTicker(stallCheckEvery)
	defer ticker.Stop()
	for {
		p.check()
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// check notes that the link runs, and returns the time before which an arrival
// may be old.
func (p *stallDetector) check() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if !p.ranAt.IsZero() && now.Sub(p.ranAt) > stalledAfter {
		p.drainedAt = now.Add(drainFor)
	}
	p.ranAt = now
	return p.drainedAt
}
