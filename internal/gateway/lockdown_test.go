package gateway_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/sync/report"
)

func (r *rig) awaitLockdown(hall, lab bool) {
	r.t.Helper()
	r.await("the lockdown to change", func(s report.Status) bool { return s.Doors[0].Lockdown == hall && s.Doors[1].Lockdown == lab })
}

func TestALockdownFromTheServerSparesTheExemptAndTheExitButton(t *testing.T) {
	r := start(t, twoDoors)
	r.must(r.admin.LockDown(t.Context(), r.root, 0, nil, "drill"))
	r.awaitLockdown(true, true)
	r.restartOffline()
	r.badge(r.hall, ada, "", "access.denied lockdown")
	r.wantUnlocks(r.hall, 0)
	r.badge(r.lab, ben, "", "access.granted")
	press(r.hall, exitButton)
	r.wantUnlocks(r.hall, 1)

	r.must(r.local.Lockdown(t.Context(), control.Lockdown{}))
	r.badge(r.hall, ada, "", "access.granted")
}

func TestInputsStartAndLiftTheLockdownOfADoorGroup(t *testing.T) {
	r := start(t, twoDoors+"  lockdown: [{input: hall/4, lift: hall/5, door_group: Labs}]\n")
	r.hall.SetInput(liftSwitch, true)
	r.expect("lockdown.lifted")
	press(r.hall, panicButton)
	r.expect("lockdown.started")

	// The switch that was left on is no deliberate act.
	r.restartOffline()
	r.badge(r.hall, ada, "", "access.granted")
	r.badge(r.lab, ada, "", "access.denied lockdown")
	r.hall.SetInput(liftSwitch, false)
	r.hall.SetInput(liftSwitch, true)
	r.expect("lockdown.lifted")
	r.badge(r.lab, ada, "", "access.granted")

	if r.local.Lockdown(t.Context(), control.Lockdown{DoorGroup: "Lbas", Active: true}) == nil {
		t.Error("a misspelt door group was locked down")
	}
}

func TestTheLatestActOnALockdownWins(t *testing.T) {
	lockDownHere := func(r *rig) {
		r.must(r.local.Lockdown(r.t.Context(), control.Lockdown{Active: true}))
		r.expect("lockdown.started")
	}
	t.Run("the server lifts what the gateway began", func(t *testing.T) {
		r := start(t, twoDoors)
		lockDownHere(r)
		r.must(r.admin.Lift(t.Context(), r.root, 0, ""))
		r.expect("lockdown.lifted")
		r.badge(r.hall, ada, "", "access.granted")
	})
	t.Run("a lift dated by a clock that was ahead does not outrank the next lockdown", func(t *testing.T) {
		r := start(t, twoDoors)
		r.must(r.local.TrustClock(t.Context(), time.Now().AddDate(1, 0, 0)))
		r.must(r.local.Lockdown(t.Context(), control.Lockdown{}))
		r.must(r.local.TrustClock(t.Context(), time.Now()))
		r.must(r.admin.LockDown(t.Context(), r.root, 0, nil, "intruder"))
		r.awaitLockdown(true, true)
	})
	for name, sinceTheLift := range map[string]func(*host){
		"an earlier lift that arrives late changes nothing": func(h *host) { h.pass(time.Hour) },
		"without a trusted clock it stays locked down":      func(h *host) { h.reboot(time.Unix(0, 0)) },
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, twoDoors)
			r.setCut(true)
			r.must(r.admin.Lift(t.Context(), r.root, 0, ""))
			sinceTheLift(r.host)
			lockDownHere(r)
			r.setCut(false)
			r.expect("lockdown.started")
			r.badge(r.hall, ada, "", "access.denied lockdown")
		})
	}
}

func TestLocalCommandsNeedTheSecretInTheGatewaysFolder(t *testing.T) {
	r := start(t, twoDoors)
	announced, err := os.ReadFile(filepath.Join(r.local.Dir, "control.json"))
	r.must(err)
	stranger := control.Client{Dir: t.TempDir()}
	if _, err := stranger.Status(t.Context()); !errors.Is(err, control.ErrNotRunning) {
		t.Errorf("a folder without a gateway gives %v", err)
	}
	guess := bytes.Replace(announced, []byte(`"secret":"`), []byte(`"secret":"X`), 1)
	r.must(os.WriteFile(filepath.Join(stranger.Dir, "control.json"), guess, 0o600))
	if err := stranger.Lockdown(t.Context(), control.Lockdown{Active: true}); err == nil || r.gateway.Status().Doors[0].Lockdown {
		t.Error("a wrong secret was obeyed")
	}
}
