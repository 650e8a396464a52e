package server

import (
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/clock"
)

// recheckClockAfter spares the hardware clock a read for each gateway's poll.
const recheckClockAfter = time.Second

// ClockTrusted reports whether a server with these options gives gateways the time.
func (o Options) ClockTrusted() bool { return o.clock().Trusted() }

// hostClock keeps a server that booted with a made-up date from setting every
// gateway to it.
type hostClock struct {
	host   clock.Host
	always bool

	mu      sync.Mutex // guards the fields below
	checked time.Time
	trusted bool
}

func (o Options) clock() *hostClock {
	if o.Host == nil {
		o.Host = clock.NewSystem()
	}
	return &hostClock{host: o.Host, always: o.TrustClock}
}

func (c *hostClock) Boot() string { return c.host.Read().Boot }

func (c *hostClock) Trusted() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.checked) >= recheckClockAfter {
		c.checked, c.trusted = time.Now(), c.always || c.host.Synchronised() || clock.Plausible(c.host)
	}
	return c.trusted
}
