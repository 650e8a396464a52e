package vm

import (
	"fmt"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// startLab boots a site with one door, whose controller is on a USB serial adapter.
func (s *site) startLab() *keywardsim.Controller {
	lab, line := s.addController("lab", 0)
	s.boot()
	s.enable("devices: ["+line+"]", "doors: [{name: Lab, reader: lab, lock: lab/1}]")
	return lab
}

func (s *site) property(unit, name string) string {
	s.t.Helper()
	return s.run("systemctl show --value --property " + name + " " + unit)
}

func (s *site) wantNoRestart(unit string) {
	s.t.Helper()
	if got := s.property(unit, "NRestarts"); got != "0" {
		s.t.Fatalf("%s was restarted %s times", unit, got)
	}
}

func testSerialReplug(s *site) {
	lab := s.startLab()
	s.enter(lab)
	if ports := s.run("keywardctl ports"); !strings.Contains(ports, adapterPath("lab")) {
		s.t.Errorf("`keyward ports` lacks the adapter:\n%s", ports)
	}
	node := s.run("realpath " + adapterPath("lab"))

	s.command("device_del lab")
	s.awaitMetric(online("lab"), 0)
	s.run("keywardctl status | grep 'Device \"lab\" is offline'")

	s.t.Log("another adapter takes its number, and then it comes back")
	s.command("chardev-add null,id=other")
	s.command("device_add " + adapterDevice("other"))
	s.awaitSuccess("test -e " + adapterPath("other"))
	s.command("device_add " + adapterDevice("lab"))
	s.awaitMetric(online("lab"), 1)
	if again := s.run("realpath " + adapterPath("lab")); again == node {
		s.t.Errorf("the adapter is %s again, which proves less", node)
	}
	s.wantGrant(s.enter(lab))
	s.wantNoRestart("keyward")
}

// wantGrant demands that the server has one grant for a person, and returns it.
func (s *site) wantGrant(p decision.PersonID) event.Event {
	s.t.Helper()
	var grants []event.Event
	for _, e := range ofType(s.history(), event.AccessGranted) {
		if e.Person == p {
			grants = append(grants, e)
		}
	}
	if len(grants) != 1 {
		s.t.Fatalf("person %d has the grants %+v, want one", p, grants)
	}
	return grants[0]
}

// testWatchdog first goes from one unit to two, in the manual's way.
func testWatchdog(s *site) {
	units := []string{"keyward-server", "keyward-gateway"}
	lab := s.startLab()
	s.run("systemctl disable --now keyward; systemctl enable --now " + strings.Join(units, " "))
	s.awaitReady()
	s.enter(lab)
	for _, unit := range units {
		last := s.property(unit, "WatchdogTimestampMonotonic")
		s.await(unit+" to report that it is alive", func() bool { return s.property(unit, "WatchdogTimestampMonotonic") != last })
		s.wantNoRestart(unit)
	}

	s.run("systemctl kill --signal STOP " + strings.Join(units, " "))
	for _, unit := range units {
		s.await(unit+" to be restarted", func() bool { return s.property(unit, "NRestarts") == "1" })
		s.run("journalctl --unit " + unit + " | grep \"Failed with result 'watchdog'\"")
		s.run("journalctl --unit " + unit + " | grep -c 'goroutine 1 '")
	}
	s.awaitReady()
	s.wantGrant(s.enter(lab))
}

// The cleaner's rule has a schedule that covers the whole week, so only the
// gateway's trust in its clock decides.
const cleanersCard decision.Badge = "uid:C1EA0001"

func testClock(s *site) {
	lab := s.startLab()
	admitCleaner := func() {
		s.t.Helper()
		s.awaitMetric("keyward_clock_trusted", 1)
		s.await("the cleaner to get in", func() bool { return s.tap(lab, cleanersCard) })
	}
	admitCleaner()

	for _, boot := range []struct {
		name, check string
		kernelFlags []string
	}{
		{
			"no hardware clock, and a date that looks right", "test ! -e /dev/rtc0; test $(date +%Y) -gt 2025",
			[]string{"initcall_blacklist=cmos_init", fmt.Sprint("systemd.clock_usec=", time.Now().Add(time.Hour).UnixMicro())},
		},
		{"a hardware clock that says 1970", "grep 1970 /sys/class/rtc/rtc0/date", nil},
	} {
		s.qemuFlags, s.kernelFlags = []string{"-rtc", "base=1970-01-01T00:00:10"}, boot.kernelFlags
		s.reboot()
		lab.Reboot()
		s.awaitReady()
		s.t.Logf("%s: the machine says %s", boot.name, s.run("date -u +%F"))
		s.run(boot.check)
		s.run("keywardctl status | grep -i 'PROBLEM.*clock'")

		if grant := s.wantGrant(s.enter(lab)); !grant.ClockUntrusted {
			s.t.Errorf("%s: the grant's time is not marked as doubtful: %+v", boot.name, grant)
		}
		unlocks := len(lab.Unlocks())
		s.await("the cleaner to be refused", func() bool {
			must.Do(s.t, lab.Tap(cleanersCard))
			return s.metrics()[`keyward_decisions_total{reason="clock_untrusted",result="denied"}`] > 0
		})
		if len(lab.Unlocks()) != unlocks {
			s.t.Errorf("%s: a schedule opened the door", boot.name)
		}
	}

	s.t.Log("the manual's way to set the clock without a network")
	s.run(fmt.Sprintf("timedatectl set-time %q; keywardctl local trust-clock", time.Now().UTC().Format(time.DateTime)))
	admitCleaner()
	s.run("keywardctl verify")
}
