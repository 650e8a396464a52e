package gateway_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	gatewayName = "main-building"
	// noDevices is a `gateway` section that leaves the hardware to the server.
	noDevices = "\n"
)

// fullPaths returns a `gateway` section with its ports as a server must name them.
func (r *rig) fullPaths(section string) string {
	return strings.ReplaceAll(section, "port: ", "port: "+r.dir+"/")
}

func (r *rig) hardware() admin.Hardware {
	r.t.Helper()
	h, err := r.admin.Hardware(r.t.Context(), r.root, gatewayName)
	r.must(err)
	return h
}

func (r *rig) setHardware(text string) (admin.Hardware, error) {
	r.t.Helper()
	set, err := config.ParseHardware("hardware.yaml", []byte(text))
	r.must(err)
	return r.admin.SetHardware(r.t.Context(), r.root, gatewayName, set, "")
}

// configureFromServer sets the rig's devices with a wiring, and waits for a state.
func (r *rig) configureFromServer(wiring string, want admin.HardwareState) admin.Hardware {
	r.t.Helper()
	_, err := r.setHardware(r.fullPaths(devices) + wiring)
	r.must(err)
	return r.awaitHardware(want)
}

func (r *rig) awaitHardware(want admin.HardwareState) (h admin.Hardware) {
	r.t.Helper()
	testenv.Eventually(r.t, "the hardware to be "+string(want), func() bool {
		h = r.hardware()
		return h.State == want
	})
	return h
}

// startFromServer returns a rig whose file has lost its devices to the server.
func startFromServer(t *testing.T, wiring string) *rig {
	t.Helper()
	r := start(t, wiring)
	r.configureFromServer(wiring, admin.HardwareStandby)
	r.reload(noDevices)
	r.awaitHardware(admin.HardwareApplied)
	r.awaitDevices()
	return r
}

func (r *rig) secretsDir() string { return filepath.Join(r.dir, "data", "gateway", "secrets") }

func TestAnAdoptedFileRunsOnceItHasNoDevices(t *testing.T) {
	r := start(t, twoDoors)
	r.reload(r.fullPaths(devices) + twoDoors)
	r.apply(labAs(labID, "Chemistry"))
	testenv.Eventually(t, "a copy of the file", func() bool {
		_, err := r.admin.AdoptHardware(t.Context(), r.root, gatewayName, "")
		return err == nil
	})
	if h := r.awaitHardware(admin.HardwareStandby); !h.FromFile || h.Running != 0 || h.Set.Doors[1].Name != "Chemistry" {
		t.Errorf("the hardware is %+v", h)
	}

	// The keys have been copied, and the name keeps its door through another rename.
	r.must(os.Remove(filepath.Join(r.dir, "lab.key")))
	r.apply(labAs(labID, "Physics"))
	r.configure(noDevices)
	r.restartOffline()
	if e := r.badge(r.lab, ada, "", "access.granted"); e.DoorID != labID {
		t.Errorf("the event is %+v", e)
	}
	r.wantUnlocks(r.lab, 1)
	r.setCut(false)
	r.awaitHardware(admin.HardwareApplied)

	r.reload(r.fullPaths(strings.Replace(devices, "lab.key", "data/gateway/secrets/lab.key", 1)) + hallDoor)
	r.awaitHardware(admin.HardwareStandby)
	if doors := r.gateway.Status().Doors; len(doors) != 1 {
		t.Errorf("a file with devices does not count: the doors are %+v", doors)
	}
}

func TestHardwareCountsOnlyOnceTheGatewayHasCheckedIt(t *testing.T) {
	r := startFromServer(t, hallDoor)
	r.setCut(true)
	if h := r.configureFromServer(twoDoors, admin.HardwarePending); h.Number != 2 || h.Running != 1 {
		t.Errorf("the hardware is %+v", h)
	}
	r.setCut(false)
	r.expect("hardware.applied applied")
	r.badge(r.lab, ada, "", "access.granted")

	r.must(os.Symlink(filepath.Join(r.dir, "data"), filepath.Join(r.secretsDir(), "out")))
	for more, cause := range map[string]string{
		"rdm6300, port: " + filepath.Join(r.dir, "hall.key"): "is no serial port",
		"rdm6300, port: " + filepath.Join(r.dir, "missing"):  "is no serial port",
		"rdm6300, port: /dev/null":                           "is no serial port",
		"tasmota, topic: t, password: 'file:out/secret'":     "symbolic link",
	} {
		h := r.configureFromServer("    - {name: more, driver: "+more+"}\n"+hallDoor, admin.HardwareRefused)
		if !strings.HasPrefix(h.Cause, `device "more": `) || !strings.Contains(h.Cause, cause) || h.Running != 2 {
			t.Errorf("%s: the hardware is %+v", more, h)
		}
		r.expect("hardware.refused")
		r.wantProblem(cause)
	}
	r.restartOffline()
	r.badge(r.lab, ben, "", "access.granted")
	r.setCut(false)

	h, err := r.admin.RollBackHardware(t.Context(), r.root, gatewayName, 0, "")
	r.must(err)
	if len(h.Set.Doors) != 2 || len(h.Set.Devices) != 3 {
		t.Errorf("it went back to\n%s", h.Set.YAML())
	}
	r.awaitHardware(admin.HardwareApplied)
	if problems := strings.Join(r.gateway.Status().Problems, " "); strings.Contains(problems, "refused") {
		t.Errorf("the problems are %s", problems)
	}
}

func TestAReplacementGetsTheLastGoodHardwareAndNamesItsMissingKeys(t *testing.T) {
	r := startFromServer(t, twoDoors)
	r.configureFromServer("    - {name: more, driver: rdm6300, port: /dev/null}\n"+twoDoors, admin.HardwareRefused)
	swapped := labAs(labID, "Hall")
	swapped.Doors = append(swapped.Doors, decision.Door{ID: hallID, Name: "Lab", Groups: []decision.GroupID{schoolID}})
	r.apply(swapped)

	r.stop()
	r.must(os.RemoveAll(filepath.Join(r.dir, "data", "gateway")))
	r.openGateway()
	var h admin.Hardware
	testenv.Eventually(t, "three missing keys", func() bool {
		h = r.hardware()
		return len(h.Secrets) == 3 && h.Secrets[0].Missing && h.Secrets[2].Missing && h.State == admin.HardwareRefused
	})
	if h.Running != 1 || h.SecretsDir != r.secretsDir() {
		t.Errorf("the hardware is %+v", h)
	}
	r.await("the cause", func(s report.Status) bool { return strings.Contains(s.Devices[1].Cause, "lab.key") })
	for _, secret := range h.Secrets {
		r.must(os.Rename(filepath.Join(r.dir, secret.File), filepath.Join(h.SecretsDir, secret.File)))
	}
	r.reload(noDevices)
	r.awaitDevices()
	if e := r.badge(r.lab, ada, "", "access.granted"); e.DoorID != labID {
		t.Errorf("the lock has gone with the name: %+v", e)
	}
}

func TestAReplacedGatewayDoesNotTakeItsNameBack(t *testing.T) {
	r := start(t, hallDoor)
	token, successor := [32]byte{1}, [32]byte{2}
	db := r.server.Store()
	r.must(db.Invite(t.Context(), "", gatewayName, token))
	must.Get(db.Redeem(t.Context(), token, successor))
	r.await("the cause", func(s report.Status) bool {
		return strings.Contains(strings.Join(s.Problems, " "), "another has taken its place")
	})
	if _, err := db.Authenticate(t.Context(), successor); err != nil {
		t.Errorf("the replacement is refused: %v", err)
	}
}

func TestHardwareFromARestoredServerWaitsForAcceptance(t *testing.T) {
	r := startFromServer(t, twoDoors)
	var backup bytes.Buffer
	must.Get(r.server.Store().Backup(t.Context(), &backup))
	// Nothing but the hardware changes after the backup.
	r.configureFromServer(hallDoor, admin.HardwareApplied)
	r.stop()
	r.must(r.server.Store().Restore(t.Context(), "", must.Get(store.ReadBackup(&backup)), true))
	r.stopServer()
	r.startServer()
	r.startGateway()

	h := r.awaitHardware(admin.HardwareHeld)
	var review admin.Review
	testenv.Eventually(t, "the kept policy", func() bool {
		var err error
		review, err = r.admin.ReviewKept(t.Context(), r.root, gatewayName)
		return err == nil
	})
	if len(r.gateway.Status().Doors) != 1 || review.Hardware != 1 || len(h.Copy.Doors) != 1 {
		t.Errorf("the review is %+v, and the hardware %+v", review, h)
	}
	r.must(r.admin.Accept(t.Context(), r.root, review))
	r.awaitHardware(admin.HardwareApplied)
	if doors := r.gateway.Status().Doors; len(doors) != 2 {
		t.Errorf("the doors are %+v", doors)
	}
}

func TestACabinetWithAKeyOutIsNotTakenAway(t *testing.T) {
	r := startFromServer(t, oneCabinet)
	r.moveKey("key.taken")
	testenv.Eventually(t, "the loan", func() bool {
		held := must.Get(r.server.Store().HoldingsOf(t.Context(), "K-1"))
		return len(held) == 1 && held[0].State == decision.Issued
	})
	r.renameCabinet("Safe", "Vault")
	if _, err := r.setHardware(r.fullPaths(devices)); !errors.Is(err, errkind.ErrConflict) || !strings.Contains(err.Error(), `slot 1 of cabinet "Vault"`) {
		t.Errorf("taking it away gave %v", err)
	}
	h := r.hardware()
	if h.Set.Cabinets[0].Name != "Vault" {
		t.Errorf("the hardware is\n%s", h.Set.YAML())
	}
	h.Set.Cabinets[0].HeldAfter = time.Hour
	must.Get(r.admin.SetHardware(t.Context(), r.root, gatewayName, h.Set, h.Version))
	r.expect("hardware.applied")
	r.moveKey("key.returned")
}

func TestALoanThatBeganWhileAChangeWaitedKeepsItsSlot(t *testing.T) {
	r := startFromServer(t, oneCabinet)
	r.setCut(true)
	r.configureFromServer("", admin.HardwarePending)
	r.moveKey("key.taken")
	r.setCut(false)
	if h := r.awaitHardware(admin.HardwareRefused); !strings.Contains(h.Cause, `slot 1 of cabinet "Safe"`) {
		t.Errorf("the cause is %q", h.Cause)
	}
	r.moveKey("key.returned")
	r.moveKey("key.taken")

	// A cabinet that another gateway has too is moving there.
	storetest.Enroll(t, r.server.Store(), "annex").Confirm(t, r.gateway.Status())
	r.configureFromServer("", admin.HardwareApplied)
}

func TestDamagedStoredHardwareIsSentAgain(t *testing.T) {
	r := startFromServer(t, hallDoor)
	r.stop()
	r.must(os.WriteFile(filepath.Join(r.dir, "data", "gateway", "hardware.json"), []byte("{"), 0o600))
	r.openGateway()
	r.expect("config.refused")
	r.expect("hardware.applied")
	r.awaitDevices()
	r.badge(r.hall, ada, "", "access.granted")
}
