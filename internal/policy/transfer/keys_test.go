package transfer_test

import (
	"reflect"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
)

const garage = `
doors: [{name: Gate}, {name: Shed}]
key_groups:
  - name: Cars
    pool: true
    ask_on_return:
      - {name: Distance, kind: number, rising: true}
      - {name: Dents, kind: yes_no, takes_out_of_service: true}
      - {name: Tank, kind: choice, choices: [Full, "Low, or empty"]}
      - {name: Remarks, kind: text}
  - {name: Small cars, parent: Cars}
keys:
  - {id: C-1, groups: [Cars], out_of_service: Tyres}
  - {id: C-2, groups: [Small cars]}
  - {id: S-1, number: 12, copy: 1, opens: [Shed]}
  - {id: R-1, contains: [{number: 12, copy: 2, opens: [Shed, Gate]}, {number: Locker}]}
`

func TestPoolsQuestionsAndRingsSurviveAnExport(t *testing.T) {
	e := imported(t, empty(), "garage.yaml", garage, transfer.Options{}).After
	if got := e.PoolKeys(1); !reflect.DeepEqual(got, []decision.KeyID{"C-1", "C-2"}) {
		t.Errorf("the pool holds %v", got)
	}
	ring, _ := e.Key("R-1")
	if want := []decision.RingKey{{Number: "12", Copy: 2, Opens: []decision.DoorID{2, 1}}, {Number: "Locker"}}; !reflect.DeepEqual(ring.Contains, want) {
		t.Errorf("the ring holds %+v", ring.Contains)
	}
	for _, format := range []transfer.Format{transfer.YAML, transfer.JSON} {
		name, file := "export."+string(format), exported(e, format)
		if change := imported(t, e, name, file, transfer.Options{Prune: true}).Change; change.Len() != 0 {
			t.Errorf("%s changes %+v", name, change)
		}
		if got := imported(t, empty(), name, file, transfer.Options{}).After; !reflect.DeepEqual(got.Policy(), e.Policy()) {
			t.Errorf("%s loses something:\n%s", name, file)
		}
	}
}

func TestADeletedDoorLeavesTheKeysThatOpenedIt(t *testing.T) {
	e := imported(t, empty(), "garage.yaml", garage, transfer.Options{}).After
	e = imported(t, e, "doors.yaml", "doors: [{name: Gate}]", transfer.Options{Prune: true}).After
	single, _ := e.Key("S-1")
	ring, _ := e.Key("R-1")
	if len(single.Opens) != 0 || len(ring.Contains) != 2 || !reflect.DeepEqual(ring.Doors(), []decision.DoorID{1}) {
		t.Errorf("the keys are %+v and %+v", single, ring)
	}
}

func TestFaultyQuestionsAndRingsAreRefused(t *testing.T) {
	ask := func(questions string) string { return "key_groups: [{name: Cars, ask_on_return: [" + questions + "]}]" }
	for file, want := range map[string]string{
		ask("{name: A, kind: colour}"):                           "use number, yes_no, choice or text",
		ask("{name: A, kind: choice, choices: [x]}"):             "at least two",
		ask("{name: A, kind: text, rising: true}"):               "only a number",
		ask("{name: A, kind: text, takes_out_of_service: true}"): "only the kind yes_no",
		ask("{name: A, kind: text}, {name: A, kind: number}"):    `"A" twice`,
		"groups: [{name: Staff, pool: true}]":                    "pool",
		"keys: [{id: K, copy: 2}]":                               "no number",
		"keys: [{id: K, contains: [{copy: 1}]}]":                 "number is missing",
		"keys: [{id: K, contains: [{number: 1, opens: [Pit]}]}]": `no door named "Pit"`,
	} {
		_, err := tryImport(empty(), "bad.yaml", file, transfer.Options{})
		wantError(t, err, "bad.yaml:1", want)
	}
}
