package vm

import (
	"fmt"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
)

const (
	// usbReader is qemu's USB keyboard, and ownKeyboard the PC's own.
	usbReader     = "usb-kbd,id=reader,serial=reader"
	usbReaderID   = "0627:0001"
	usbReaderPath = "/dev/input/by-id/usb-QEMU_QEMU_USB_Keyboard_reader-event-kbd"
	ownKeyboard   = "/dev/input/by-path/platform-i8042-serio-0-event-kbd"
)

func testKeyboardReader(s *site) {
	lab, line := s.addController("lab", 0)
	s.qemuFlags = []string{"-device", usbReader}
	s.boot()
	s.start(fmt.Sprintf("devices: [%s, {name: reader, driver: keyboard, port: %s, format: uid, radix: 16, digits: 8}, "+
		"{name: console, driver: keyboard, port: %s, radix: 10}]", line, usbReaderPath, ownKeyboard),
		"doors: [{name: Lab, reader: reader, lock: lab/1}]")
	s.awaitSuccess("test -e " + usbReaderPath + " -a -e " + ownKeyboard)
	s.awaitMetric("keyward_policy_loaded", 1)
	s.awaitMetric(online("lab"), 1)
	s.run("cat /dev/tty1 >/run/console 2>&1 &")

	s.t.Log("the service cannot read a USB keyboard that root has not named, so its keys reach the console")
	s.awaitSuccess("journalctl --unit keyward | grep 'device=reader.*permission denied.*/etc/keyward/readers/" + usbReaderID + "'")
	s.typeLine("before")
	s.awaitSuccess("grep before /run/console")
	s.run("touch /etc/keyward/readers/" + usbReaderID)

	for range 2 {
		s.command("device_del reader")
		s.awaitSuccess("test ! -e " + usbReaderPath)
		s.awaitMetric(online("reader"), 0)
		s.command("device_add " + usbReader)
		s.awaitMetric(online("reader"), 1)
		var p decision.PersonID
		s.await("a typed card to open the door", func() bool {
			p = s.next()
			before := len(lab.Unlocks())
			s.typeLine(strings.ToLower(strings.TrimPrefix(string(cardOf(p)), "uid:")))
			return s.happens(func() bool { return len(lab.Unlocks()) > before })
		})
		s.wantGrant(p)
	}
	s.wantNoRestart("keyward")

	s.t.Log("it never could read the machine's own keyboard")
	s.run("journalctl --unit keyward | grep 'device=console.*permission denied'")
	s.awaitMetric(online("console"), 0)

	s.t.Log("the console got no card, although it was listening")
	s.run("systemctl stop keyward")
	s.typeLine("after")
	s.awaitSuccess("grep after /run/console")
	if got := s.run("cat /run/console"); got != "before\nafter" {
		s.t.Errorf("the console got %q", got)
	}
}

// typeLine types on the keyboard that was plugged in last.
func (s *site) typeLine(text string) {
	s.t.Helper()
	for _, key := range append(strings.Split(text, ""), "ret") {
		s.command("sendkey " + key + " 1")
		time.Sleep(100 * time.Millisecond) // The emulated keyboard queues only eight keys.
	}
}
