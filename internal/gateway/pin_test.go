package gateway_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/testenv"
)

const pinDoor = "  pin_lockout: 10m\n  doors: [{name: Hall, reader: hall, lock: hall/1, pin: true}]\n"

func TestDuressLooksLikeAnyOtherEntry(t *testing.T) {
	r := start(t, pinDoor)
	awaitSignals := func(n int) []protocol.Signal {
		testenv.Eventually(t, "the reader's signals", func() bool { return len(r.hall.Signals()) >= n })
		return r.hall.Signals()
	}
	r.badge(r.hall, ada, "4711", "access.granted")
	usual, text := awaitSignals(2), r.hall.Text()

	if e := r.badge(r.hall, ada, "4712", "access.duress"); !e.Alarm || e.Person != 1 || e.Door != "Hall" {
		t.Errorf("the duress event is %+v", e)
	}
	r.expect("access.granted")
	r.wantUnlocks(r.hall, 2)
	if got := awaitSignals(4)[2:]; !slices.Equal(got, usual) || r.hall.Text() != text {
		t.Errorf("the reader signals %v and shows %q, and usually %v and %q", got, r.hall.Text(), usual, text)
	}
	if metrics := r.request("/metrics", nil); strings.Contains(metrics, "duress") || !strings.Contains(metrics, "\nkeyward_alarms_total 0\n") {
		t.Error("the gateway's metrics give the duress away")
	}
}

func TestFiveWrongPINsLockOutAcrossRestarts(t *testing.T) {
	r := start(t, pinDoor)
	r.badge(r.hall, ben, "", "access.denied no_pin")
	for i := range 5 {
		if i == 3 {
			r.restartOffline()
		}
		r.badge(r.hall, ada, "0000", "access.denied wrong_pin")
	}
	r.expect("badge.locked_out")
	r.restartOffline()
	r.host.pass(9 * time.Minute)
	r.badge(r.hall, ada, "4711", "access.denied pin_lockout")
	r.wantUnlocks(r.hall, 0)
	r.host.pass(time.Minute)
	r.badge(r.hall, ada, "4711", "access.granted")
}

func TestAPINIsAskedBySchedule(t *testing.T) {
	r := start(t, `
  doors:
    - {name: Hall, reader: hall, lock: hall/1, pin_during: Mornings}
    - {name: Lab, reader: lab, lock: lab/1, pin_outside: Mornings}
`)
	// Ben has no PIN, so he is refused wherever one is due.
	r.host.passUntil(9)
	r.badge(r.hall, ben, "", "access.denied no_pin")
	r.badge(r.lab, ben, "", "access.granted")
	r.host.passUntil(13)
	r.badge(r.hall, ben, "", "access.granted")
	r.badge(r.lab, ben, "", "access.denied no_pin")

	r.host.reboot(time.Unix(0, 0))
	r.badge(r.hall, ben, "", "access.denied no_pin")
	r.badge(r.lab, ben, "", "access.denied no_pin")
}

func TestACabinetAsksForThePIN(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], pin: true}]\n")
	r.badge(r.safe, ada, "0000", "access.denied wrong_pin")
	r.badge(r.safe, ben, "", "access.denied no_pin")
	r.wantUnlocks(r.safe, 0)
	r.badge(r.safe, ada, "4711", "access.granted")
	r.wantUnlocks(r.safe, 1)
}
