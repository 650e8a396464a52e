package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
)

const gymHardware = `devices:
  - {name: gym, driver: osdp, port: /dev/ttyUSB0, format: h10301, key_file: gym.key}
doors:
  - {name: Gym, reader: gym, lock: gym/1}
`

func (d frontDesk) hardwareFile(text string) string {
	path := filepath.Join(filepath.Dir(d.config), "hardware.yaml")
	must.Do(d.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestHardwareCommands(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	db := d.database()
	d.want(exitError, "gateways list", "gateways", "configure", "hall", d.hardwareFile(gymHardware))
	storetest.Enroll(t, db, "hall")
	d.want(0, "sets no hardware", "gateways", "hardware", "hall")
	d.want(exitError, "no hardware of its own", "gateways", "adopt", "hall")
	d.want(exitError, "hardware.yaml:4: lock: ", "gateways", "configure", "hall", d.hardwareFile(strings.Replace(gymHardware, "gym/1", "none/1", 1)))
	d.want(0, `Version 1 of the hardware of gateway "hall" is pending`, "gateways", "configure", "hall", d.hardwareFile(gymHardware))
	d.want(1, "Version 1 of", "gateways", "configure", "hall", d.hardwareFile(gymHardware), "--wait", "0s")

	first := must.Get(db.HardwareOffer(t.Context(), "hall"))
	must.Do(t, db.SaveHardwareState(t.Context(), "hall", replicate.HardwareState{Stamp: first.Stamp, Number: 1, Missing: []string{"gym.key"}}))
	exported := d.output("", "gateways", "hardware", "hall")
	version := regexp.MustCompile(`--if-version: (\w+)`).FindStringSubmatch(exported)[1]
	d.want(0, `Version 1 of the hardware of gateway "hall" is applied`, "gateways", "configure", "hall", d.hardwareFile(exported), "--wait", "0s")
	d.want(0, `Device "gym" lacks gym.key`, "gateways", "hardware", "hall")

	d.want(0, "Version 2 of", "gateways", "configure", "hall", d.hardwareFile("devices: []"), "--if-version", version)
	d.want(exitError, "has been changed since", "gateways", "configure", "hall", d.hardwareFile(gymHardware), "--if-version", version)
	second := must.Get(db.HardwareOffer(t.Context(), "hall"))
	must.Do(t, db.SaveHardwareState(t.Context(), "hall", replicate.HardwareState{Stamp: first.Stamp, Number: 1, Refused: second.Stamp, Cause: "disk full"}))
	d.want(0, "refused: disk full", "gateways", "history", "hall")
	d.want(0, "name: Gym", "gateways", "hardware", "hall", "--number", "1")
	d.want(exitError, "no such version", "gateways", "rollback", "hall", "7")
	d.want(0, "Version 3 of", "gateways", "rollback", "hall")
	d.want(0, "rolled back to version 1, as version 3", "events", "--type", "hardware")
	d.want(0, `gym.key, of device "gym": restore that key, or reset the reader and pair it again`, "gateways", "replace", "hall")

	must.Do(t, db.SaveReport(t.Context(), "hall", replicate.Report{}))
	d.want(exitError, `gateway "hall" runs an older release`, "gateways", "configure", "hall", d.hardwareFile("devices: []"))
}

func TestAcceptForAllGateways(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	db := d.database()
	kept := must.Get(os.ReadFile("../../sync/replicate/testdata/v1/kept.request"))
	for _, name := range []string{"annex", "hall"} {
		storetest.Enroll(t, db, name)
		must.Do(t, db.SaveKept(t.Context(), name, replicate.Revision{Number: 9, Stamp: "lost"}, kept))
	}
	d.want(exitError, "or give --all", "gateways", "accept", "--yes")
	d.want(0, "Ann (1)  badge uid:AA000001", "gateways", "accept", "--all")
	d.want(0, `Gateway "hall" will take`, "gateways", "accept", "--all", "--yes")
	d.want(0, "No gateway is waiting", "gateways", "accept", "--all")
}
