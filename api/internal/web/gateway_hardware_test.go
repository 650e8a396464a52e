package web_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestWiringAGatewayInTheBrowser(t *testing.T) {
	t.Parallel()
	g := newSchool(t).newAnnex(report.Device{Name: "porch", Cause: "no answer from address 3"}, report.Device{Name: "lock-8a", Online: true})
	b := g.browseAs(root)
	b.open("/settings/gateways")
	b.press("Hardware")
	b.sees("No device yet")

	b.press("Add a device")
	b.sees("Which kind is it?")
	b.look("hardware-drivers")
	b.press("OSDP reader")
	b.fill("Name", "porch")
	b.fill("Port", "/dev/ttyUSB0")
	b.fill("Address", "300")
	b.press("Save")
	b.sees("300 is not an OSDP address")
	b.fill("Address", "3")
	b.press("More")
	b.look("hardware-device")
	b.press("Save")
	b.sees("Version 1 is waiting")
	g.reports()
	b.sees("No answer from address 3.")
	g.takes(func(s *replicate.HardwareState) { s.Missing = []string{"porch.key"} })
	b.sees("applied.", "Pair the reader, or restore porch.key")

	b.open("/settings/gateway/device?name=annex&driver=lock-8a&port=/dev/ttyUSB1&address=2")
	b.press("Save")
	b.sees("Version 2 is waiting")
	b.press("Add a cabinet")
	b.fill("Cabinet", "A new cabinet")
	b.fill("Name", "Workshop")
	b.look("hardware-cabinet")
	b.press("Save")
	b.sees("24 slots")

	b.press("Add a door")
	b.fill("Name", "Porch")
	b.fill("Lock", "porch/1")
	b.fill("Contact", "porch/2")
	b.press("More")
	b.fill("Stays unlocked during", "School hours")
	b.look("hardware-door")
	b.press("Save")
	b.sees("Version 4 is waiting")
	g.has("{name: porch, driver: osdp, port: /dev/ttyUSB0, address: 3, format: h10301, key_file: porch.key}",
		"{name: Workshop, reader: porch, boards: [lock-8a], presence: none}",
		"{name: Porch, lock: porch/1, contact: porch/2, unlock_schedule: School hours}")
	if _, made := g.policy().DoorNamed("Porch"); !made {
		t.Error("the policy lacks the new door")
	}
	g.takes(func(s *replicate.HardwareState) { s.Missing = []string{"porch.key"} })
	g.reports()
	b.sees("Version 4 is applied")
	b.look("hardware-page")
	applied, err := g.store.Hardware(t.Context(), "annex")
	g.must(err)

	b.press("Edit Workshop")
	b.press("Build it from relays and sensors")
	b.fill("Number of slots", "2")
	b.press("All keys hang behind one door")
	b.press("Show the slots")
	b.fill("Lock of the door", "porch/2")
	b.fill("Sensor of slot 1", "porch/3")
	b.fill("Sensor of slot 2", "porch/4")
	b.look("hardware-hooks")
	b.press("Save")
	b.sees("2 slots")
	g.has("{name: Workshop, reader: porch, slots: [{lock: porch/2, present: porch/3}, {lock: porch/2, present: porch/4}]}")

	g.takes(func(s *replicate.HardwareState) {
		refused := s.Stamp
		*s = applied.State
		s.Refused, s.Cause = refused, "the adapter is no serial port"
	})
	b.sees("Version 5 was refused", "The adapter is no serial port.", "Roll back to version 4")
	b.look("hardware-refused")
	b.press("Versions")
	b.press(`Changed cabinet "Workshop"`)
	b.sees("boards: [lock-8a]", `Added door "Porch"`, "Refused", "Applied", "Never checked")
	b.look("hardware-versions")
	b.pressNear("Version 4", "Roll back")
	b.press("Roll back")
	b.sees("Version 6 is waiting", "24 slots")

	b.press("Edit Porch")
	b.press("Remove")
	b.sees("Are you sure?")
	b.press("Remove")
	b.sees("No door is wired.")
}

func TestHardwareFromAFileIsReadOnlyUntilAdopted(t *testing.T) {
	t.Parallel()
	const page = "/settings/gateway/hardware?name=main-building"
	c := newWiredSchool(t).as(root)
	await := func(text string) answer {
		t.Helper()
		testenv.Eventually(t, "the page to show "+text, func() bool { return strings.Contains(c.get(page).text, text) })
		return c.get(page)
	}
	await("set in the gateway's own file").shows("office.tty", "Front office", "Main entrance").hides("Add a device", "Edit")
	c.post("/settings/gateway/device?name=main-building", "driver", "tasmota", "name", "a", "topic", "a").fails(http.StatusConflict, "adopt that")

	c.post("/settings/gateway/hardware/adopt?name=main-building").shows("Adopted.", "Add a device")
	await("Version 1 has passed the gateway's check, and is not in use").hides("/adopt")

	c.openForm("/settings/gateway/device?name=main-building&entry=1").save("port", filepath.Join(t.TempDir(), "nothing")).shows("Saved.")
	await("Version 2 was refused").shows("is no serial port", "Check again")
	c.post("/settings/gateway/hardware/retry?name=main-building").shows("checks it again")
	await("Version 3 was refused")
}

func TestAReplacedGatewayListsTheKeysThatItLacks(t *testing.T) {
	t.Parallel()
	g := newSchool(t).newAnnex()
	g.must(g.store.SaveHardwareState(t.Context(), "annex", replicate.HardwareState{FromFile: true, Text: `
devices:
  - {name: rack, driver: keyward, port: /dev/ttyACM0, key_file: rack.key}
  - {name: porch, driver: osdp, port: /dev/ttyUSB0, key_file: porch.key}
  - {name: shed, driver: tasmota, topic: shed, password: "file:shed.password"}
  - {name: gate, driver: osdp, port: /dev/ttyUSB1, key_file: gate.key}
`}))
	g = g.newAnnex()
	c := g.as(root)
	c.get(annexHardware).shows("a copy of this gateway's earlier hardware")
	c.post("/settings/gateway/hardware/adopt?name=annex").shows("Version 1 is waiting")
	g.takes(func(s *replicate.HardwareState) { s.Missing = []string{"rack.key", "porch.key", "shed.password"} })
	c.get(annexHardware).hides("gate.key").shows("/var/lib/keyward/gateway/secrets",
		"Put its key in rack.key", "Pair the reader, or restore porch.key", "Put its password in shed.password")

	g.must(g.store.SaveReport(t.Context(), "annex", replicate.Report{}))
	c.get(annexHardware).shows("too old to take its hardware").hides("Add a device", "Edit")
	c.get(wiringForm("device", 1)).fails(http.StatusConflict, "upgrade it")
}
