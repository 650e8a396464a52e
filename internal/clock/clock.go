// Package clock tells a gateway the time, and whether to believe it.
//
// A Raspberry Pi without a battery boots in 1970, at systemd's build date, or
// hours slow. So after a boot or a jump the host's clock counts only once
// something has vouched for it. Until then the time stands still at the last one
// that was trusted.
package clock

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

const (
	// tolerance is how far two clocks may differ and still agree.
	tolerance = 5 * time.Second
	// maxDrift is how far a clock that nothing corrects may stray in some months.
	// One that is further off has lost the time.
	maxDrift = 5 * time.Minute
)

// Reading is the host's clocks at one instant.
type Reading struct {
	Wall time.Time
	// Uptime is monotonic, and counts from the boot that Boot names.
	Uptime time.Duration
	Boot   string
}

// Host is the machine's clocks, and the evidence that they are right.
type Host interface {
	Read() Reading
	// Synchronised reports whether NTP keeps the clock right.
	Synchronised() bool
	// HardwareClock reads the hardware clock, if one set the time at boot. It
	// does that even if it has no battery, and says 1970.
	HardwareClock() (now time.Time, ok bool)
	// GuessesAtBoot reports whether the system makes up a recent date when no
	// hardware clock gives it one.
	GuessesAtBoot() bool
}

// Source is what has vouched for the time. The zero value is nothing.
type Source string

// The sources.
const (
	BySetting       Source = "the trust_clock setting"
	ByNTP           Source = "NTP"
	ByBattery       Source = "the hardware clock"
	ByServer        Source = "the server"
	ByHost          Source = "the host's own clock"
	ByAdministrator Source = "an administrator"
)

// State is what a [Clock] needs back after a restart.
type State struct {
	// Last is the last trusted time.
	Last time.Time `json:"last,omitzero"`
	// Wrong says that the host's clock was found wrong, and nothing has found it
	// right since. It outlasts a boot, because a slow clock soon passes Last.
	Wrong bool `json:"wrong,omitempty"`
	// The rest holds for one boot. HostOrigin is the host's time at uptime zero,
	// which moves when its clock jumps, and Offset is what it is wrong by.
	Boot       string        `json:"boot,omitempty"`
	HostOrigin time.Time     `json:"host_origin,omitzero"`
	Offset     time.Duration `json:"offset,omitempty"`
	Source     Source        `json:"source,omitempty"`
}

// Options say whom a [Clock] believes, besides NTP and a hardware clock.
type Options struct {
	// Always trusts the host's clock, whatever it says.
	Always bool
	// SharedWithServer trusts it if it is [Plausible] and has not been found
	// wrong. It is for a gateway whose server has the same clock, and so knows
	// no better.
	SharedWithServer bool
}

// Clock is a gateway's view of time. It is not safe for concurrent use.
type Clock struct {
	host    Host
	options Options
	state   State
}

// New returns a clock that carries on from a stored state.
func New(host Host, o Options, stored State) *Clock {
	c := &Clock{host: host, options: o, state: stored}
	r := host.Read()
	booted := r.Boot == "" || r.Boot != stored.Boot
	if booted {
		c.state = State{Last: stored.Last, Wrong: stored.Wrong, Boot: r.Boot, HostOrigin: r.origin()}
	}
	switch c.state.Source {
	case "", BySetting, ByBattery, ByHost:
		// Nothing outside the host has vouched, so each start judges afresh.
		hardware, hasHardware := host.HardwareClock()
		c.state.Source = ""
		c.state.Wrong = c.state.Wrong || c.behind(r) || booted && hasHardware && apart(hardware, r.Wall)
		if (booted || stored.Source == ByBattery) && hasHardware && !apart(hardware, r.Wall) && !c.state.Wrong {
			c.state.Source = ByBattery
		} else {
			// A server that shared the clock before this restart may be down, and unable
			// to say so again. That counts for this judgement only, not after a jump.
			c.options.SharedWithServer = o.SharedWithServer || !booted && stored.Source == ByHost
			c.findSource(r)
			c.options = o
		}
	default:
	}
	c.Now()
	return c
}

// Plausible reports whether the host shows no sign that its clock is wrong.
//
// A date that looks right proves nothing. At boot systemd moves a clock that is
// in 1970 to its own build date, or to the last time that timesyncd saved, and
// leaves the hardware clock as it was.
func Plausible(host Host) bool {
	wall := host.Read().Wall
	if hardware, ok := host.HardwareClock(); ok {
		return !tooEarly(wall) && !apart(hardware, wall)
	}
	return !tooEarly(wall) && !host.GuessesAtBoot()
}

// tooEarly reports whether a time is before the first release of Keyward.
func tooEarly(t time.Time) bool {
	return t.Before(time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC))
}

func apart(a, b time.Time) bool { return a.Sub(b).Abs() > maxDrift }

func (r Reading) origin() time.Time { return r.Wall.Add(-r.Uptime) }

func (c *Clock) behind(r Reading) bool {
	return tooEarly(r.Wall) || r.Wall.Before(c.state.Last.Add(-tolerance))
}

// Now returns the moment to decide by, and the best guess at the time of day,
// which is for dating events. They differ only while the clock is not trusted.
func (c *Clock) Now() (moment decision.Moment, guess time.Time) {
	r := c.host.Read()
	if r.origin().Sub(c.state.HostOrigin).Abs() > tolerance {
		c.state.Source, c.state.Offset = "", 0
		c.findSource(r)
	}
	c.state.HostOrigin = r.origin()
	guess = r.Wall.Add(c.state.Offset)
	if c.state.Source != "" {
		c.state.Last = guess
	}
	return decision.Moment{Wall: c.state.Last, Trusted: c.state.Source != "", Elapsed: r.Uptime}, guess
}

// findSource looks for a source that vouches for an untrusted clock. It runs only at a
// start or after a jump, because a wrong clock does not become right by running on.
func (c *Clock) findSource(r Reading) {
	c.state.Wrong = c.state.Wrong || c.behind(r)
	switch {
	case c.options.Always:
		c.state.Source = BySetting
	case c.host.Synchronised():
		c.state.Source, c.state.Wrong = ByNTP, false
	case c.options.SharedWithServer && !c.state.Wrong && Plausible(c.host):
		c.state.Source = ByHost
	}
}

// Review trusts the clock if NTP has come to keep it right.
func (c *Clock) Review() {
	if moment, _ := c.Now(); !moment.Trusted && c.host.Synchronised() {
		c.state.Source, c.state.Wrong = ByNTP, false
	}
}

// ShareWithServer turns on [Options.SharedWithServer].
func (c *Clock) ShareWithServer() {
	if c.options.SharedWithServer {
		return
	}
	c.options.SharedWithServer = true
	if moment, _ := c.Now(); !moment.Trusted {
		c.findSource(c.host.Read())
	}
}

// Vouch gives the true time. If the host's clock differs, in either direction,
// the difference is applied from now on; the host's clock is left alone.
func (c *Clock) Vouch(now time.Time, by Source) {
	moment, guess := c.Now()
	wall := c.host.Read().Wall
	if !moment.Trusted || guess.Sub(now).Abs() > tolerance {
		c.state.Source, c.state.Last = by, now
		if c.state.Offset = now.Sub(wall); c.state.Offset.Abs() <= tolerance {
			c.state.Offset = 0
		}
	}
	if apart(wall, now) {
		c.state.Wrong = true
	} else if c.state.Wrong {
		// The next boot starts from the hardware clock, so that must be right too.
		hardware, ok := c.host.HardwareClock()
		c.state.Wrong = ok && apart(hardware, now)
	}
}

// State returns what to store.
func (c *Clock) State() State { return c.state }
