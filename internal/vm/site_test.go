package vm

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

func TestThePackage(t *testing.T) {
	image, deb := os.Getenv("KEYWARD_TEST_VM_IMAGE"), os.Getenv("KEYWARD_TEST_VM_PACKAGE")
	if image == "" || deb == "" {
		t.Skip("scripts/test-vm runs this")
	}
	installed := install(t, image, deb)
	for _, test := range []struct {
		name string
		run  func(*site)
	}{
		{"USB serial with a replug", testSerialReplug},
		{"keyboard reader", testKeyboardReader},
		{"GPIO and Wiegand", testGPIO},
		{"no lock stays powered", testNoLockStaysPowered},
		{"watchdog", testWatchdog},
		{"a boot in 1970", testClock},
		{"power cuts", testPowerCuts},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(&site{machine: newMachine(t, image, installed.clone())}) })
	}
}

// The crowd is people with a card each, so that an event shows which tap caused it.
const (
	firstOfCrowd = decision.PersonID(1000)
	crowdSize    = 100
)

func cardOf(p decision.PersonID) decision.Badge {
	return decision.Badge(fmt.Sprintf("uid:C0%06X", int64(p)))
}

// install returns a disk with the package, and with the policy in the server's database.
func install(t *testing.T, image, deb string) *disk {
	root := must.Get(os.Open(image + "/root.img"))
	t.Cleanup(func() { _ = root.Close() })
	m := newMachine(t, image, newDisk(root, must.Get(root.Stat()).Size()))
	m.qemuFlags = []string{"-drive", "if=none,id=deb,format=raw,readonly=on,file=" + deb, "-device", "virtio-blk,drive=deb"}
	m.boot()
	m.awaitSuccess("systemctl is-active multi-user.target")
	m.addChip()
	m.run(fmt.Sprintf("head -c %d /dev/vdb >/run/keyward.deb; dpkg --install /run/keyward.deb", must.Get(os.Stat(deb)).Size()))
	// A board's pins are there before the package, and must be usable without a reboot.
	m.awaitSuccess("test $(stat -c %U /dev/gpiochip0) = keyward")
	t.Log(m.run("keyward version; uname -r; systemctl --version | head -1"))

	var policy strings.Builder
	policy.Write(must.Get(os.ReadFile("testdata/policy.yaml")))
	for p := firstOfCrowd; p < firstOfCrowd+crowdSize; p++ {
		fmt.Fprintf(&policy, "  - {id: %d, name: Person %[1]d, groups: [Staff], badges: [%q]}\n", p, cardOf(p))
	}
	m.write("/run/policy.yaml", policy.String())
	m.run("keywardctl import - </run/policy.yaml")
	m.shutDown()
	return m.disk
}

// site is a machine on which the package is installed. It starts switched off,
// with no service enabled.
type site struct {
	*machine
	// keyFiles is a script that writes the controllers' keys.
	keyFiles string
	visits   int
}

// addController wires a controller to an adapter of its own, and returns its line for gateway.devices.
func (s *site) addController(name string, slots int) (*keywardsim.Controller, string) {
	o := keywardsim.Options{Format: reader.UID, Outputs: 1, Slots: slots}
	rand.Read(o.Key[:])
	keyFile := "/var/lib/keyward/" + name + ".key"
	s.keyFiles += fmt.Sprintf("echo %x | install -m 0600 -o keyward /dev/stdin %s\n", o.Key, keyFile)
	c := keywardsim.New(o)
	c.AttachSerial(s.addAdapter(name))
	return c, fmt.Sprintf("{name: %s, driver: keyward, port: %s, key_file: %s, slots: %d}", name, adapterPath(name), keyFile, slots)
}

// start starts keyward.service for good, with these lines for the gateway's settings.
func (s *site) start(settings ...string) {
	s.t.Helper()
	s.write("/etc/keyward/keyward.yaml", "data: /var/lib/keyward\nserver: {listen: 127.0.0.1:8470}\n"+
		"gateway:\n  name: main\n  listen: 127.0.0.1:8471\n  "+strings.Join(settings, "\n  ")+"\n")
	s.awaitSuccess("systemctl is-active multi-user.target")
	s.run(s.keyFiles + "systemctl enable --now keyward; sync")
}

// enable is start, and waits for the gateway's devices.
func (s *site) enable(settings ...string) {
	s.t.Helper()
	s.start(settings...)
	s.awaitReady()
}

// metrics holds the value of each of the gateway's series.
type metrics map[string]float64

// metrics is empty while the gateway does not answer.
func (s *site) metrics() metrics {
	all := metrics{}
	text, _ := s.try("busybox wget -q -O - http://127.0.0.1:8471/metrics") // An error has no line that counts.
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "keyward_") {
			space := strings.LastIndex(line, " ")
			all[line[:space]] = must.Get(strconv.ParseFloat(strings.TrimSpace(line[space:]), 64))
		}
	}
	return all
}

// are reports whether some series start so, and all of those have this value.
func (m metrics) are(prefix string, want float64) (found bool) {
	for series, value := range m {
		if strings.HasPrefix(series, prefix) {
			if found = value == want; !found {
				return false
			}
		}
	}
	return found
}

func (s *site) awaitMetric(prefix string, want float64) {
	s.t.Helper()
	s.await(fmt.Sprint(prefix, " to be ", want), func() bool { return s.metrics().are(prefix, want) })
}

func online(device string) string { return fmt.Sprintf("keyward_device_online{device=%q", device) }

func (s *site) awaitReady() {
	s.t.Helper()
	s.await("the gateway to have its policy and its devices", func() bool {
		m := s.metrics()
		return m.are("keyward_policy_loaded", 1) && m.are("keyward_device_online", 1)
	})
}

// history returns the gateway's events as the server has them, once it has them all.
func (s *site) history() []event.Event {
	s.t.Helper()
	s.await("the server to have every event", func() bool {
		m := s.metrics()
		return m.are("keyward_server_connected", 1) && m.are("keyward_unsynced_events", 0)
	})
	return jsonLines[event.Event](s, "keywardctl events --gateway main --json")
}

func ofType(events []event.Event, t event.Type) []event.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return e.Type != t })
}

func jsonLines[T any](s *site, command string) (records []T) {
	s.t.Helper()
	for line := range strings.Lines(s.run(command)) {
		var record T
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			s.t.Fatalf("%s printed %q: %v", command, line, err)
		}
		records = append(records, record)
	}
	return records
}

// next returns someone who has not badged for a while.
func (s *site) next() decision.PersonID {
	s.visits++
	return firstOfCrowd + decision.PersonID(s.visits%crowdSize)
}

// giveUp is how long someone waits at a lock: far longer than an unlock can be late.
const giveUp = 20 * time.Second

// happens reports whether done comes true before someone would give up.
func (s *site) happens(done func() bool) (happened bool) {
	start := time.Now()
	s.await("someone to give up", func() bool {
		happened = done()
		return happened || time.Since(start) > giveUp
	})
	return happened
}

// tap shows a controller a card, and reports whether its lock moved before
// the person gave up or the power failed.
func (s *site) tap(c *keywardsim.Controller, badge decision.Badge) (opened bool) {
	s.t.Helper()
	s.await("the controller to have a session", func() bool { return c.Connected() || s.disk.isCut() })
	before := len(c.Unlocks())
	if c.Tap(badge) != nil {
		return false
	}
	s.happens(func() bool { return len(c.Unlocks()) > before || s.disk.isCut() })
	return len(c.Unlocks()) > before
}

// enter has the crowd try a door until it opens, since a busy host can make an
// unlock too late to be sent. It returns who got in.
func (s *site) enter(c *keywardsim.Controller) (p decision.PersonID) {
	s.t.Helper()
	s.await("the door to open", func() bool {
		p = s.next()
		return s.tap(c, cardOf(p))
	})
	return p
}
