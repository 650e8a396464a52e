package gateway_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAGlitchEndsNoLoan(t *testing.T) {
	r := start(t, oneCabinet)
	r.moveKey("key.taken")
	r.must(r.safe.Put(1, ""))
	r.safe.Take(1)
	r.awaitMetric(`keyward_device_frame_errors_total{device="safe",kind="glitch"} 1`)
	if e := r.badge(r.safe, ada, "", "access.granted"); e.Code != "return" {
		t.Errorf("the holder's badge gives %+v", e)
	}
}

func TestAnAllZeroAnswerLosesNoKey(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], presence: none}]\n")
	r.expect("key.placed")
	r.must(r.safe.Set(device.Slot{Number: 1, Open: true}))
	r.must(r.safe.Set(device.Slot{Number: 1, Present: true}))
	r.moveKey("key.taken")
}

func TestAFlappingSlotIsOneAlarmAndHidesNoTheft(t *testing.T) {
	r := start(t, oneCabinet)
	r.expect("key.placed")
	for range 15 {
		r.safe.Take(1)
		r.must(r.safe.Put(1, ""))
	}
	r.expect("slot.unsteady")
	r.safe.Take(1)
	if e := r.expect("key.missing"); !e.Alarm || e.Device != "safe" {
		t.Errorf("the theft is %+v", e)
	}
}

func TestADoorThatBouncesAsItShutsIsNotForced(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, contact: hall/1, exit_button: hall/2, held_after: 1h}]\n")
	r.awaitContacts()
	press(r.hall, exitButton)
	r.wantUnlocks(r.hall, 1)
	r.hall.SetInput(contact, true)
	r.expect("door.opened")
	r.host.pass(time.Minute)
	for _, open := range []bool{false, true, false, true, false} {
		r.hall.SetInput(contact, open)
	}
	r.expect("door.closed")
	press(r.hall, contact)
	r.expect("door.forced")
}

func TestAnExitButtonDoesNotWaitForTheDoorToSettle(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, contact: hall/1, exit_button: hall/2, free_exit: true, settle: 10s}]\n")
	r.awaitContacts()
	press(r.hall, contact)
	press(r.hall, exitButton)
	r.expect("door.exit_button")
	r.expect("door.closed")
	r.wantUnlocks(r.hall, 1)
}

func TestAChatteringFireInputIsOneAlarmAndReleasesEachTime(t *testing.T) {
	r := start(t, twoDoors+"  fire: [{input: hall/3, doors: [Lab]}]\n")
	for i := range 3 {
		press(r.hall, firePanel)
		if e := r.expect("fire.started"); e.Alarm != (i == 0) {
			t.Errorf("start %d is %+v", i+1, e)
		}
		r.expect("door.unlocked fire")
	}
}

func TestAChatteringCaseSwitchIsOneAlarmUnlessItStaysOpen(t *testing.T) {
	r := start(t, twoDoors)
	for i := range 3 {
		r.hall.SetTamper(false)
		r.hall.SetTamper(true)
		if e := r.expect("device.tamper"); e.Alarm != (i == 0) {
			t.Errorf("opening %d is %+v", i+1, e)
		}
	}
	r.host.pass(time.Minute)
	if e := r.expect("alarm.repeated device.tamper"); !e.Alarm || e.Device != "hall" || !strings.HasPrefix(e.Reason, "3 times") {
		t.Errorf("the summary is %+v", e)
	}
}

func TestAPINThatComesAsACardIsNotRecorded(t *testing.T) {
	r := start(t, pinDoor)
	r.must(r.hall.Tap(ada))
	for _, typed := range []decision.Badge{"uid:00004711", "uid:00004712"} {
		if e := r.badge(r.hall, typed, "", "access.denied unknown_badge"); e.Personal != (event.Personal{}) {
			t.Errorf("the refusal holds %+v", e.Personal)
		}
	}
	r.must(r.hall.Type("4711#"))
	r.expect("access.granted")
	if e := r.badge(r.hall, "uid:0BADCAFE", "", "access.denied unknown_badge"); e.Badge == "" {
		t.Error("with no PIN awaited, an unknown card is not recorded")
	}
}

func (r *rig) awaitMetric(line string) {
	r.t.Helper()
	testenv.Eventually(r.t, line, func() bool { return strings.Contains(r.request("/metrics", nil), line+"\n") })
}
