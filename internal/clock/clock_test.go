package clock_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/clock"
)

type host struct {
	clock.Reading
	ntp, battery, systemd bool
	// hardwareLag is how far the hardware clock is behind the system's.
	hardwareLag time.Duration
}

func (h *host) Read() clock.Reading { return h.Reading }
func (h *host) Synchronised() bool  { return h.ntp }
func (h *host) GuessesAtBoot() bool { return h.systemd }

func (h *host) HardwareClock() (time.Time, bool) { return h.Wall.Add(-h.hardwareLag), h.battery }

func (h *host) pass(d time.Duration) {
	h.Wall = h.Wall.Add(d)
	h.Uptime += d
}

func noon() time.Time { return time.Date(2027, time.March, 1, 12, 0, 0, 0, time.UTC) }

func hostAt(wall time.Time) *host { return &host{Reading: clock.Reading{Wall: wall, Boot: "second"}} }

func want(t *testing.T, c *clock.Clock, trusted bool, wall time.Time) {
	t.Helper()
	if now, _ := c.Now(); now.Trusted != trusted || !now.Wall.Equal(wall) {
		t.Fatalf("now = %s, trusted %t; want %s, %t", now.Wall, now.Trusted, wall, trusted)
	}
}

func TestAfterABoot(t *testing.T) {
	later, slow := noon().Add(time.Hour), noon().Add(-time.Hour)
	for name, c := range map[string]struct {
		wall         time.Time
		ntp, battery bool
		options      clock.Options
		trusted      bool
	}{
		"in 1970":                       {wall: time.Unix(0, 0)},
		"plausible but not vouched for": {wall: later},
		"with NTP":                      {wall: slow, ntp: true, trusted: true},
		"with a hardware clock":         {wall: later, battery: true, trusted: true},
		"with a flat battery":           {wall: slow, battery: true},
		"by the setting":                {wall: slow, options: clock.Options{Always: true}, trusted: true},
		"beside the server":             {wall: later, options: clock.Options{SharedWithServer: true}, trusted: true},
		"beside the server but slow":    {wall: slow, options: clock.Options{SharedWithServer: true}},
	} {
		t.Run(name, func(t *testing.T) {
			h := hostAt(c.wall)
			h.ntp, h.battery = c.ntp, c.battery
			wall := noon()
			if c.trusted {
				wall = c.wall
			}
			want(t, clock.New(h, c.options, clock.State{Last: noon(), Boot: "first", Source: clock.ByServer}), c.trusted, wall)
		})
	}
}

func TestASharedClockStaysTrustedAfterARestartButNotAJumpOrABoot(t *testing.T) {
	h := hostAt(noon())
	c := clock.New(h, clock.Options{}, clock.State{})
	c.ShareWithServer()
	want(t, c, true, noon())
	want(t, clock.New(h, clock.Options{}, c.State()), true, noon())
	h.Wall = h.Wall.Add(time.Hour)
	want(t, clock.New(h, clock.Options{}, c.State()), false, noon())
	want(t, h.reboot(c, clock.Options{}), false, noon())
}

func TestFirstStartIn1970IsNotBelieved(t *testing.T) {
	want(t, clock.New(hostAt(time.Unix(0, 0)), clock.Options{SharedWithServer: true}, clock.State{}), false, time.Time{})
}

func TestJumpEitherWayEndsTrust(t *testing.T) {
	for _, jump := range []time.Duration{time.Hour, -time.Hour} {
		h := hostAt(noon())
		h.battery = true
		c := clock.New(h, clock.Options{}, clock.State{})
		h.Wall = h.Wall.Add(jump)
		h.pass(time.Minute)
		want(t, c, false, noon())
		want(t, clock.New(h, clock.Options{}, c.State()), false, noon())
		h.ntp = true
		c.Review()
		want(t, c, true, h.Wall)
	}
}

func TestServerCorrectsEitherWay(t *testing.T) {
	for _, wall := range []time.Time{time.Unix(0, 0), noon().AddDate(70, 0, 0)} {
		h := hostAt(wall)
		c := clock.New(h, clock.Options{SharedWithServer: true}, clock.State{})
		c.Vouch(noon(), clock.ByServer)
		h.pass(time.Minute)
		want(t, c, true, noon().Add(time.Minute))

		// A restart of the process is no boot.
		h.pass(time.Minute)
		want(t, clock.New(h, clock.Options{}, c.State()), true, noon().Add(2*time.Minute))
	}
}

func TestSystemClockAdvances(t *testing.T) {
	s := clock.NewSystem()
	first, second := s.Read(), s.Read()
	if second.Uptime < first.Uptime || time.Since(first.Wall).Abs() > time.Minute {
		t.Errorf("readings %+v and %+v", first, second)
	}
}
