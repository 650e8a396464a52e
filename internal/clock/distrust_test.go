package clock_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/clock"
)

// eachSetUp runs a test for a gateway alone, and for one with its server's clock.
func eachSetUp(t *testing.T, test func(*testing.T, clock.Options)) {
	t.Run("alone", func(t *testing.T) { test(t, clock.Options{}) })
	t.Run("beside the server", func(t *testing.T) { test(t, clock.Options{SharedWithServer: true}) })
}

// reboot switches the host off for a day, and starts a clock on it.
func (h *host) reboot(c *clock.Clock, o clock.Options) *clock.Clock {
	h.Wall, h.Uptime, h.Boot = h.Wall.Add(24*time.Hour), 0, h.Boot+"+"
	return clock.New(h, o, c.State())
}

func TestAClockBehindTheJournalStaysUntrustedUntilSomethingVouches(t *testing.T) {
	for name, vouch := range map[string]func(*host, *clock.Clock){
		"NTP":              func(h *host, c *clock.Clock) { h.ntp = true; c.Review(); h.ntp = false },
		"the server":       func(h *host, c *clock.Clock) { c.Vouch(h.Wall, clock.ByServer) },
		"an administrator": func(h *host, c *clock.Clock) { c.Vouch(h.Wall, clock.ByAdministrator) },
	} {
		t.Run(name, func(t *testing.T) {
			eachSetUp(t, func(t *testing.T, o clock.Options) {
				h := hostAt(noon().Add(-time.Hour))
				h.battery = true
				c := clock.New(h, o, clock.State{Last: noon(), Boot: "first"})
				h.pass(2 * time.Hour)
				c.Review()
				want(t, c, false, noon())
				c = clock.New(h, o, c.State())
				want(t, c, false, noon())
				c = h.reboot(c, o)
				want(t, c, false, noon())
				h.Wall = h.Wall.Add(time.Hour)
				c.ShareWithServer()
				want(t, c, false, noon())

				vouch(h, c)
				want(t, c, true, h.Wall)
				c = h.reboot(c, o)
				want(t, c, true, h.Wall)
			})
		})
	}
}

func TestAClockThatIsSetBackStaysUntrusted(t *testing.T) {
	eachSetUp(t, func(t *testing.T, o clock.Options) {
		h := hostAt(noon())
		h.battery = true
		c := clock.New(h, o, clock.State{})
		h.Wall = h.Wall.Add(-time.Hour)
		c.Review()
		h.pass(2 * time.Hour)
		c.Review()
		want(t, c, false, noon())
		want(t, h.reboot(c, o), false, noon())
	})
}

func TestAFirstStartUnderSystemd(t *testing.T) {
	since1970 := noon().Sub(time.Unix(10, 0))
	for name, c := range map[string]struct {
		host    host
		trusted bool
	}{
		"with the hardware clock in 1970":    {host: host{battery: true, hardwareLag: since1970}},
		"with a hardware clock that stopped": {host: host{battery: true, hardwareLag: 30 * 24 * time.Hour}},
		"with the hardware clock far ahead":  {host: host{battery: true, hardwareLag: -since1970}},
		"without a hardware clock":           {},
		"with a hardware clock that drifted": {host: host{battery: true, hardwareLag: time.Minute}, trusted: true},
		"with NTP and no battery":            {host: host{battery: true, hardwareLag: since1970, ntp: true}, trusted: true},
	} {
		t.Run(name, func(t *testing.T) {
			eachSetUp(t, func(t *testing.T, o clock.Options) {
				h := c.host
				h.Reading, h.systemd = clock.Reading{Wall: noon(), Boot: "first"}, true
				var wall time.Time
				if c.trusted {
					wall = noon()
				}
				first := clock.New(&h, o, clock.State{})
				want(t, first, c.trusted, wall)
				want(t, clock.New(&h, o, first.State()), c.trusted, wall)
			})
		})
	}
}

func TestAnUpgradeWithdrawsTrustInSystemdsBuildDate(t *testing.T) {
	eachSetUp(t, func(t *testing.T, o clock.Options) {
		h := hostAt(noon())
		h.battery, h.systemd, h.hardwareLag = true, true, noon().Sub(time.Unix(10, 0))
		want(t, clock.New(h, o, clock.State{Last: noon(), Boot: h.Boot, HostOrigin: noon(), Source: clock.ByBattery}), false, noon())
	})
}

func TestAHardwareClockThatTheServerCorrected(t *testing.T) {
	for name, c := range map[string]struct {
		slowBy       time.Duration
		stillTrusted bool
	}{"by an hour": {time.Hour, false}, "by a minute": {time.Minute, true}} {
		t.Run(name, func(t *testing.T) {
			h := hostAt(noon().Add(-c.slowBy))
			h.battery = true
			before := clock.New(h, clock.Options{}, clock.State{})
			before.Vouch(noon(), clock.ByServer)
			if now, _ := h.reboot(before, clock.Options{}).Now(); now.Trusted != c.stillTrusted {
				t.Errorf("after a boot, trusted = %t", now.Trusted)
			}
		})
	}
}

func TestSettingTheSystemClockDoesNotClearASlowHardwareClock(t *testing.T) {
	h := hostAt(noon().Add(-time.Hour))
	h.battery = true
	c := clock.New(h, clock.Options{}, clock.State{Last: noon(), Boot: "first"})
	h.Wall, h.hardwareLag = noon(), time.Hour
	c.Vouch(noon(), clock.ByAdministrator)
	want(t, c, true, noon())
	h.Wall, h.hardwareLag = noon().Add(-time.Hour), 0
	want(t, h.reboot(c, clock.Options{}), false, noon())
}

func TestAGatewayThatFindsItsServerOnItsOwnMachine(t *testing.T) {
	h := hostAt(noon())
	c := clock.New(h, clock.Options{}, clock.State{})
	want(t, c, false, time.Time{})
	c.ShareWithServer()
	want(t, c, true, noon())
}
