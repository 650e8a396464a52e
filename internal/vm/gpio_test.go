package vm

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// line is a line of the kernel's simulated chip. Like a Raspberry Pi's, that chip
// goes on driving an output that its process has let go of.
type line int

// The workshop's relay is on while its line is high, and the store's while its line is low.
const (
	workshopRelay line = iota
	workshopContact
	workshopButton
	wiegandD0
	wiegandD1
	storeRelay
	storeButton
	lineCount
)

// Wanda is in testdata/policy.yaml.
const (
	wanda      decision.PersonID = 2
	wandasCard decision.Badge    = "h10301:123:45678"
	wandasPIN                    = "4071"
)

func (m *machine) addChip() {
	m.t.Helper()
	m.run(fmt.Sprintf(`modprobe gpio-sim
		mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config || mountpoint -q /sys/kernel/config
		mkdir -p /sys/kernel/config/gpio-sim/board/bank
		cd /sys/kernel/config/gpio-sim/board
		echo %d >bank/num_lines
		printf header >bank/label
		echo 1 >live`, lineCount))
}

func (l line) file(name string) string {
	return fmt.Sprintf("/sys/devices/platform/gpio-sim.0/gpiochip0/sim_gpio%d/%s", l, name)
}

// ground, release and is return scripts.
func (l line) ground() string  { return "echo pull-down >" + l.file("pull") + "\n" }
func (l line) release() string { return "echo pull-up >" + l.file("pull") + "\n" }
func (l line) is(level int) string {
	return fmt.Sprintf("read level <%s; test $level = %d\n", l.file("value"), level)
}

// startPins boots a site with two doors on its own pins. The store's stays unlocked for storeTime.
func (s *site) startPins(storeTime time.Duration) {
	s.boot()
	s.awaitSuccess("systemctl is-active multi-user.target")
	s.addChip()
	// A busy host can stall the machine in mid-frame for longer than the usual frame_gap.
	s.enable("devices:",
		fmt.Sprintf("- {name: workshop, driver: gpio, chip: header, output_lines: [%d], unlock_level: high, input_lines: [%d, %d],", workshopRelay, workshopContact, workshopButton),
		fmt.Sprintf("   wiegand_lines: [%d, %d], format: h10301, keypad: true, frame_gap: 400ms}", wiegandD0, wiegandD1),
		fmt.Sprintf("- {name: store, driver: gpio, chip: header, output_lines: [%d], unlock_level: low, input_lines: [%d]}", storeRelay, storeButton),
		"doors:",
		"- {name: Workshop, reader: workshop, lock: workshop/1, contact: workshop/1, exit_button: workshop/2, pin: true, unlock_for: 10m, held_after: 10m}",
		fmt.Sprintf("- {name: Store, lock: store/1, exit_button: store/1, unlock_for: %s}", storeTime))
	s.run(bothLocked())
}

func bothLocked() string   { return workshopRelay.is(0) + storeRelay.is(1) }
func bothUnlocked() string { return workshopRelay.is(1) + storeRelay.is(0) }

// wiegand returns a script that sends one frame, and the silence after it.
func wiegand(frame reader.Bits) string {
	var script strings.Builder
	for i := range frame.Count {
		wire := wiegandD0 + line(frame.Data[i/8]>>(7-i%8)&1)
		script.WriteString(wire.ground() + wire.release())
	}
	return script.String() + "sleep 0.6\n"
}

// badgeAndType sends Wanda's card, a PIN and #. Each key is four bits.
func (s *site) badgeAndType(pin string) {
	s.t.Helper()
	script := wiegand(must.Get(reader.H10301.Bits(wandasCard)))
	for _, key := range pin + "#" {
		script += wiegand(reader.Bits{Count: 4, Data: []byte{byte(strings.IndexRune("0123456789*#", key)) << 4}})
	}
	s.run(script)
}

func (s *site) awaitEvent(t event.Type) {
	s.t.Helper()
	s.await("the event "+string(t), func() bool { return len(ofType(s.history(), t)) > 0 })
}

func testGPIO(s *site) {
	s.startPins(10 * time.Second)

	s.t.Log("a card with the wrong PIN")
	s.await("a refusal", func() bool {
		s.badgeAndType("9999")
		return slices.ContainsFunc(ofType(s.history(), event.AccessDenied), func(e event.Event) bool { return e.Person == wanda && e.Code == reader.CodeWrongPIN })
	})
	s.run(bothLocked())

	s.t.Log("with the right one it unlocks, until the door has opened and shut")
	s.await("the relay to switch on", func() bool {
		s.badgeAndType(wandasPIN)
		return s.happens(func() bool { return s.succeeds(workshopRelay.is(1)) })
	})
	s.wantGrant(wanda)
	s.run(workshopContact.ground())
	s.awaitEvent(event.DoorOpened)
	s.run(workshopContact.release())
	s.awaitSuccess(bothLocked())

	s.t.Log("an exit button switches a relay that is on while low, for its time")
	s.run(storeButton.ground())
	s.awaitSuccess(storeRelay.is(0))
	s.run(storeButton.release())
	s.awaitSuccess(bothLocked())
	s.wantNoRestart("keyward")
}

func testNoLockStaysPowered(s *site) {
	s.startPins(10 * time.Minute)
	// A restart would switch the relays off too, and hide a unit that does not.
	override := func(unit, lines string) {
		s.run("mkdir -p /run/systemd/system/" + unit + ".service.d")
		s.write("/run/systemd/system/"+unit+".service.d/test.conf", "[Service]\nRestart=no\n"+lines)
		s.run("systemctl daemon-reload")
	}
	unlockAndSignal := func(unit, signal string) {
		s.t.Helper()
		s.run("systemctl start " + unit)
		s.awaitReady()
		s.run(workshopButton.ground() + storeButton.ground())
		s.awaitSuccess(bothUnlocked())
		s.run(workshopButton.release() + storeButton.release() + bothUnlocked())
		s.run("kill -" + signal + " " + s.property(unit, "MainPID"))
	}
	awaitEnd := func(unit, result string) {
		s.t.Helper()
		s.awaitSuccess("systemctl is-failed " + unit)
		if got := s.property(unit, "Result"); got != result {
			s.t.Fatalf("%s ended by %s, want %s", unit, got, result)
		}
	}

	for _, fault := range []struct{ unit, signal, result string }{
		{"keyward", "KILL", "signal"},
		{"keyward", "STOP", "watchdog"},
		{"keyward-gateway", "KILL", "signal"},
	} {
		override(fault.unit, "")
		unlockAndSignal(fault.unit, fault.signal)
		start := time.Now()
		s.awaitSuccess(bothLocked())
		s.t.Logf("%s, after SIG%s: both relays were off within %s", fault.unit, fault.signal, time.Since(start).Round(time.Second))
		awaitEnd(fault.unit, fault.result)
	}

	s.t.Log("without the units' ExecStopPost, they stay on")
	override("keyward-gateway", "ExecStopPost=\n")
	unlockAndSignal("keyward-gateway", "KILL")
	awaitEnd("keyward-gateway", "signal")
	s.run(bothUnlocked())
}
