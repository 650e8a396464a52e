package gateway_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const hallDoor = "  doors:\n    - {name: Hall, reader: hall, lock: hall/1, contact: hall/1, unlock_for: 1m}\n"

func (r *rig) reload(section string) (waiting []string) {
	r.t.Helper()
	r.configure(section)
	waiting, err := r.local.Reload(r.t.Context())
	r.must(err)
	r.expect("config.reloaded")
	return waiting
}

func TestAReloadAddsADoorWhileAnotherIsInUse(t *testing.T) {
	r := start(t, hallDoor)
	r.awaitContacts()
	r.badge(r.hall, ada, "", "access.granted")
	r.wantUnlocks(r.hall, 1)

	annexe := r.plugIn("annexe", keywardsim.Options{Outputs: 1})
	waiting := r.reload(devices + "    - {name: annexe, driver: keyward, port: annexe.tty, key_file: annexe.key, format: uid, outputs: 1}\n" +
		hallDoor + "    - {name: Lab, reader: annexe, lock: annexe/1}\n  pin_lockout: 1h\n")
	if !slices.Equal(waiting, []string{"gateway.pin_lockout"}) {
		t.Errorf("a restart is said to be needed for %q", waiting)
	}
	if e := r.expect(string(event.DeviceOnline)); e.Device != "annexe" {
		t.Errorf("%s was restarted", e.Device)
	}
	r.hall.SetInput(contact, true)
	if e := r.expect("door.opened"); e.Person != 1 {
		t.Errorf("the unlock from before the reload was forgotten: %+v", e)
	}
	r.badge(annexe, ada, "", "access.granted")
	r.wantUnlocks(annexe, 1)
	if want := `keyward_device_online{device="annexe",driver="keyward"} 1`; !strings.Contains(r.request("/metrics", nil), want) {
		t.Errorf("the metrics lack %s", want)
	}
}

func TestAReloadOfAFaultyFileChangesNothing(t *testing.T) {
	r := start(t, hallDoor)
	r.configure(devices + "  doors: [{name: Hall, reader: hal, lock: hall/1}]\n")
	if _, err := r.local.Reload(t.Context()); err == nil || !strings.Contains(err.Error(), `keyward.yaml:7`) {
		t.Errorf("the error is %v", err)
	}
	r.expect("config.refused")
	r.badge(r.hall, ada, "", "access.granted")
}

func TestAReloadLocksADoorThatItRemoves(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, unlock_for: 10m}]\n")
	r.badge(r.hall, ada, "", "access.granted")
	r.wantUnlocks(r.hall, 1)
	r.reload(devices)
	testenv.Eventually(t, "the door to lock", func() bool { return !r.hall.Powered(1) })
	r.badge(r.hall, ada, "", "badge.read")
}

func TestAReloadHeedsAFireInputThatIsAlreadyActive(t *testing.T) {
	r := start(t, hallDoor)
	r.hall.SetInput(firePanel, true)
	r.badge(r.hall, ada, "", "access.granted")
	r.reload(devices + hallDoor + "  fire: [{input: hall/3, doors: [Hall]}]\n")
	r.expect("fire.started")
	r.expect("door.unlocked fire")
}

func TestAFireInputThatIsRemovedIsForgotten(t *testing.T) {
	const fire = "  fire: [{input: lab/3, doors: [Hall]}]\n"
	r := start(t, hallDoor+fire)
	r.lab.SetInput(firePanel, true)
	r.expect("fire.started")
	r.reload(devices + hallDoor)
	r.expect("fire.cleared")

	r.stop()
	r.lab.SetInput(firePanel, false)
	r.configure(devices + hallDoor + fire)
	r.expect("gateway.stopped")
	r.startGateway()
	r.must(r.hall.Tap(ada))
	if e := r.awaitEvent(func(e event.Event) bool { return is(e, "door.unlocked") || is(e, "access.granted") }); is(e, "door.unlocked") {
		t.Error("the door was released for a fire that was long over")
	}
}

func TestAReloadOfACabinetKeepsItsLoans(t *testing.T) {
	r := start(t, oneCabinet)
	r.moveKey("key.taken")
	renamed := strings.Replace(devices, "name: safe", "name: strongbox", 1)
	r.reload(renamed + "  cabinets: [{name: Safe, reader: strongbox, boards: [strongbox], held_after: 1h}]\n")
	r.awaitDevices()
	r.moveKey("key.returned")
}

func TestAReloadAddsTheFirstCabinet(t *testing.T) {
	r := start(t, "")
	r.reload(devices + oneCabinet)
	r.await("the cabinet to work", func(s report.Status) bool { return len(s.Problems) == 0 })
	r.moveKey("key.taken")
}
