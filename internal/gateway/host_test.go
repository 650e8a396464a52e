package gateway_test

import (
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/clock"
)

// host is a machine without NTP or a battery, whose time stands still.
type host struct {
	mu  sync.Mutex
	now clock.Reading
}

func newHost() *host {
	return &host{now: clock.Reading{Wall: time.Now(), Uptime: time.Minute, Boot: "first"}}
}

func (h *host) Synchronised() bool  { return false }
func (h *host) GuessesAtBoot() bool { return false }

func (h *host) HardwareClock() (time.Time, bool) { return time.Time{}, false }

func (h *host) Read() clock.Reading {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.now
}

func (h *host) pass(d time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.now.Wall, h.now.Uptime = h.now.Wall.Add(d), h.now.Uptime+d
}

// passUntil lets time pass until the next full hour of this number, in UTC.
func (h *host) passUntil(hour int) {
	now := h.Read().Wall
	h.pass(now.Truncate(24 * time.Hour).Add(time.Duration(24+hour) * time.Hour).Sub(now))
}

func (h *host) reboot(wall time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.now = clock.Reading{Wall: wall, Uptime: time.Second, Boot: h.now.Boot + "+"}
}

// jump sets the wall clock, as `date -s` does.
func (h *host) jump(by time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.now.Wall = h.now.Wall.Add(by)
}
