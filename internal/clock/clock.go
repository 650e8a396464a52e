// Package clock tells a gateway the time, and whether to believe it.
//
// A Raspberry Pi without a battery boots in 1970, or hours slow. So after a
// boot or a jump the host's clock counts only once something has vouched for
// it. Until then the time stands still at the last one that was trusted.
package clock

import (
	"time"

	"github.com/keyward-project/keyward/decision"
)

// tolerance is how far two clocks may differ and still agree.
const tolerance = 5 * time.Second

// Reading is the host's clocks at one instant.
type Reading struct {
	Wall time.Time
	// Uptime is monotonic, and counts from the boot that Boot names.
	Uptime time.Duration
	Boot   string
}

// Host is the machine's clocks and what stands behind them.
type Host interface {
	Read() Reading
	// Synchronised reports whether NTP keeps the clock right.
	Synchronised() bool
	// Battery reports whether a hardware clock set the time at boot.
	Battery() bool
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
	// UnlessBehind trusts it unless it is behind the last trusted time. It is
	// for a gateway whose server runs on the same host, and knows no better.
	UnlessBehind bool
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
	if r.Boot == "" || r.Boot != stored.Boot {
		c.state = State{Last: stored.Last, Boot: r.Boot, HostOrigin: r.origin()}
		// A flat battery shows as a time before one that has already been.
		if host.Battery() && !c.behind(r) {
			c.state.Source = ByBattery
		}
	}
	if c.state.Source == BySetting && !o.Always {
		c.state.Source = ""
	}
	c.Review()
	return c
}

func (r Reading) origin() time.Time { return r.Wall.Add(-r.Uptime) }

func (c *Clock) behind(r Reading) bool {
	// No release of Keyward is older than this.
	earliest := time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)
	return r.Wall.Before(earliest) || r.Wall.Before(c.state.Last.Add(-tolerance))
}

// Now returns the moment to decide by, and the best guess at the time of day,
// which is for dating events. They differ only while the clock is not trusted.
func (c *Clock) Now() (moment decision.Moment, guess time.Time) {
	r := c.host.Read()
	if r.origin().Sub(c.state.HostOrigin).Abs() > tolerance {
		c.state.Source, c.state.Offset = "", 0
		c.consult(r)
	}
	c.state.HostOrigin = r.origin()
	guess = r.Wall.Add(c.state.Offset)
	if c.state.Source != "" {
		c.state.Last = guess
	}
	return decision.Moment{Wall: c.state.Last, Trusted: c.state.Source != "", Elapsed: r.Uptime}, guess
}

// Review looks again for something that vouches for the host's clock.
func (c *Clock) Review() {
	if moment, _ := c.Now(); !moment.Trusted {
		c.consult(c.host.Read())
	}
}

func (c *Clock) consult(r Reading) {
	switch {
	case c.options.Always:
		c.state.Source = BySetting
	case c.host.Synchronised():
		c.state.Source = ByNTP
	case c.options.UnlessBehind && !c.behind(r):
		c.state.Source = ByHost
	}
}

// Vouch gives the true time. If the host's clock differs, in either direction,
// the difference is applied from now on; the host's clock is left alone.
func (c *Clock) Vouch(now time.Time, by Source) {
	moment, guess := c.Now()
	if moment.Trusted && guess.Sub(now).Abs() <= tolerance {
		return
	}
	c.state.Source, c.state.Last = by, now
	if c.state.Offset = now.Sub(c.host.Read().Wall); c.state.Offset.Abs() <= tolerance {
		c.state.Offset = 0
	}
}

// State returns what to store.
func (c *Clock) State() State { return c.state }
