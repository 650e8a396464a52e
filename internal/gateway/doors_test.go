package gateway_test

import (
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/report"
)

// The inputs of the controllers.
const (
	contact = iota + 1
	exitButton
	firePanel
	panicButton
	liftSwitch
)

const twoDoors = `
  doors:
    - {name: Hall, reader: hall, lock: hall/1, contact: hall/1, exit_button: hall/2, unlock_for: 1m}
    - {name: Lab, reader: lab, lock: lab/1, contact: lab/1, unlock_for: 1m}
`

func (r *rig) awaitContacts() {
	r.t.Helper()
	r.await("the contacts to be known", func(s report.Status) bool {
		return !slices.ContainsFunc(s.Doors, func(d report.Door) bool { return d.Open == nil })
	})
}

func TestADoorFromBadgeToForcedEntry(t *testing.T) {
	r := start(t, twoDoors)
	r.awaitContacts()
	if e := r.badge(r.hall, "uid:0BADCAFE", "", "access.denied unknown_badge"); e.Badge != "uid:0BADCAFE" || e.Door != "Hall" {
		t.Errorf("the refusal is %+v", e)
	}
	if e := r.badge(r.hall, ada, "", "access.granted"); e.Person != 1 || e.Badge != "" || e.Rule == 0 || !e.Authenticated {
		t.Errorf("the grant is %+v", e)
	}
	r.wantUnlocks(r.hall, 1)
	r.hall.SetInput(contact, true)
	r.expect("door.opened")
	r.host.pass(31 * time.Second)
	r.expect("door.held")
	r.hall.SetInput(contact, false)
	r.expect("door.closed")
	testenv.Eventually(t, "the door to relock", func() bool { return !r.hall.Powered(1) })

	r.host.pass(2 * time.Minute)
	r.hall.SetInput(contact, true)
	r.expect("door.forced")
	r.restartOffline()
	r.await("the door to be forced still", func(s report.Status) bool { return s.Doors[0].Forced })
	r.wantUnlocks(r.lab, 0)
}

func TestFireHoldsItsDoorsThroughLockdownAndRestart(t *testing.T) {
	r := start(t, twoDoors+"  fire: [{input: hall/3, doors: [Lab]}]\n")
	r.must(r.local.Lockdown(t.Context(), control.Lockdown{Active: true}))
	r.expect("lockdown.started")
	r.hall.SetInput(firePanel, true)
	r.expect("fire.started")
	r.expect("door.unlocked fire")
	testenv.Eventually(t, "the lab to be released", func() bool { return r.lab.Powered(1) })

	r.lab.Reboot()
	r.restartOffline()
	testenv.Eventually(t, "the lab to be released again", func() bool {
		r.host.pass(100 * time.Millisecond)
		return r.lab.Powered(1)
	})
	r.skip()
	r.hall.SetInput(firePanel, false)
	r.expect("door.locked fire_cleared")
	testenv.Eventually(t, "the lab to lock", func() bool { return !r.lab.Powered(1) })
	r.wantUnlocks(r.hall, 0)
}

func TestAnUnlockScheduleIsOffWhileTheClockIsInDoubt(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, unlock_schedule: Always, first_person: true}]\n")
	r.badge(r.hall, ada, "", "access.granted")
	r.expect("door.unlocked unlock_schedule")

	r.stop()
	r.host.reboot(time.Unix(0, 0))
	r.restartOffline()
	r.expect("clock.untrusted")
	r.expect("door.locked clock_untrusted")
	if e := r.badge(r.hall, ben, "", "access.granted"); !e.ClockUntrusted {
		t.Error("an event in 1970 is not marked")
	}
	r.must(r.local.TrustClock(t.Context(), time.Now()))
	r.expect("clock.trusted")
	if e := r.expect("door.unlocked unlock_schedule"); e.ClockUntrusted || e.Time.Year() < 2026 {
		t.Errorf("with the clock put right, the event is %+v", e)
	}
}

func TestAntiPassbackOutlastsARestartUntilForgiven(t *testing.T) {
	r := start(t, `
  areas: [{name: Yard, anti_passback: refuse}]
  doors: [{name: Hall, reader: hall, exit_reader: lab, lock: hall/1, inside: Yard}]
`)
	r.badge(r.hall, ada, "", "access.granted")
	r.expect("area.entered")
	r.restartOffline()
	if got := r.gateway.Status().Areas[0].People; !slices.Equal(got, []decision.PersonID{1}) {
		t.Errorf("the yard holds %v", got)
	}
	r.badge(r.hall, ada, "", "access.denied anti_passback")
	if r.local.Forgive(t.Context(), control.Forgive{Area: "Roof"}) == nil {
		t.Error("an area that does not exist was forgiven")
	}
	r.must(r.local.Forgive(t.Context(), control.Forgive{Area: "Yard", Person: 1}))
	r.badge(r.hall, ada, "", "access.granted")
	r.expect("area.entered")
	r.badge(r.lab, ada, "", "access.granted")
	r.expect("area.left")
}

func TestInterlockedDoorsOpenOneAtATime(t *testing.T) {
	r := start(t, twoDoors+"  interlocks: [{doors: [Hall, Lab]}]\n")
	r.awaitContacts()
	r.badge(r.lab, ada, "", "access.granted")
	r.badge(r.hall, ben, "", "access.denied interlock")
	r.wantUnlocks(r.hall, 0)
	press(r.hall, exitButton)
	r.wantUnlocks(r.hall, 1)
}

func TestARemoteUnlockPassesALockdownOnlyAsAnOverride(t *testing.T) {
	r := start(t, twoDoors)
	unlock := func(override bool) (err error) {
		t.Helper()
		testenv.Eventually(t, "the server to know the gateway's doors", func() bool {
			order := r.admin.Unlock
			if override {
				order = r.admin.OverrideDoor
			}
			var request admin.Request
			request, err = order(t.Context(), r.root, 1, "a delivery")
			return request.ID != ""
		})
		return err
	}
	r.must(unlock(false))
	if e := r.expect("door.remote_unlock"); e.By != r.root.By() || e.Comment != "a delivery" || e.Request == "" {
		t.Errorf("the event is %+v", e)
	}
	r.must(r.local.Lockdown(t.Context(), control.Lockdown{Active: true}))
	r.expect("lockdown.started")
	if unlock(false) == nil {
		t.Error("a door that is locked down was unlocked")
	}
	r.wantUnlocks(r.hall, 1)
	r.must(unlock(true))
	if e := r.expect("door.remote_unlock override"); !e.Alarm {
		t.Error("the override raises no alarm")
	}
	r.wantUnlocks(r.hall, 2)
}
