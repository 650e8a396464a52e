package clock

import "time"

// System is the machine that this process runs on.
type System struct {
	boot   string
	start  time.Time
	uptime time.Duration
}

// NewSystem returns the real [Host].
func NewSystem() *System {
	boot, uptime := sinceBoot()
	return &System{boot: boot, start: time.Now(), uptime: uptime}
}

// Read implements [Host].
func (s *System) Read() Reading {
	now := time.Now()
	return Reading{Wall: now.Round(0).UTC(), Uptime: s.uptime + now.Sub(s.start), Boot: s.boot}
}
