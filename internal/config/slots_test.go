package config_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
)

const relayBoards = hardware + `    - {name: io, driver: modbus-relay, port: d.tty, address: 1, outputs: 8, inputs: 8, poll: 1s}
  doors: [{name: Store, lock: io/8, contact: io/8}]
  cabinets:
    - name: Hall
      reader: fob
`

func TestSlotsAreMadeOfAnyOutputsAndInputs(t *testing.T) {
	c := load(t, relayBoards+`      slots:
        - {lock: lab/1, latch: io/1, present: io/2}
        - {lock: io/1, latch: io/3, present: io/4}
        - {lock: io/1, latch: io/3, present: io/5}
        - {lock: locks/1, present: io/6}
`).Gateway.Cabinets[0]
	if len(c.Slots) != 4 || c.Slots[2].Present != (config.Point{Device: "io", Number: 5}) || c.Settle != 3*time.Second {
		t.Errorf("the cabinet is %+v", c)
	}
}

func TestSlotsThatCannotWorkAreRefused(t *testing.T) {
	for keys, cause := range map[string]string{
		"slots: []": "under slots",
		"slots: [{lock: io/1, present: io/1}]\nboards: [locks]":                             "remove one of the two",
		"slots: [{present: io/1}]":                                                          "releases slot 1",
		"slots: [{}]":                                                                       "releases slot 1",
		"slots: [{lock: io/1, latch: io/1}]":                                                "presence to none",
		"slots: [{lock: io/1, present: io/1}]\npresence: none":                              "only the latch can tell",
		"slots: [{lock: io/1, present: io/1}]\npresence: tag":                               "reads no key tags",
		"slots: [{lock: io/9, present: io/1}]":                                              "no output 9",
		"slots: [{lock: io/8, present: io/1}]":                                              `already serves door "Store"`,
		"slots: [{lock: io/1, present: io/8}]":                                              `already serves door "Store"`,
		"slots: [{lock: io/1, latch: io/1, present: io/1}]":                                 "already serves slot 1",
		"slots: [{lock: io/1, present: io/1}, {lock: io/1, present: io/1}]":                 "already serves slot 1",
		"slots: [{lock: io/1, present: io/1}, {lock: io/1, latch: io/2, present: io/3}]":    "the same lock and the same latch",
		"slots: [{lock: io/1, latch: io/1}, {lock: io/1, latch: io/1}]\npresence: none":     "each need a sensor",
		"slots: [{lock: io/1, present: io/1}]\npulse: 1ms":                                  "must be between",
		"boards: [locks]\npulse: 1s":                                                        "only with slots",
		"slots: [" + strings.Repeat("{lock: io/1, present: io/1}, ", 999) + "{lock: io/2}]": "can have 999",
	} {
		text := relayBoards + "      " + strings.ReplaceAll(keys, "\n", "\n      ")
		_, err := config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), text))
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.100s\ngave %v, want %q", keys, err, cause)
		}
	}
}
