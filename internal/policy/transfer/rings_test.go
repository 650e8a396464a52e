package transfer_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestARingIsOneCellOfATable(t *testing.T) {
	e := imported(t, empty(), "p.yaml", `
doors: [{name: Gate}, {name: "Shed, east; #2"}]
keys: [{id: R-1, contains: [{number: 'a;b|"c" #1 = \x', copy: 3, opens: [Gate, "Shed, east; #2"]}]}]
`, transfer.Options{}).After
	var file bytes.Buffer
	must.Do(t, transfer.Write(&file, e, transfer.Zip))
	if got := imported(t, empty(), "p.zip", file.String(), transfer.Options{}).After.Policy().Keys; !reflect.DeepEqual(got, e.Policy().Keys) {
		t.Errorf("awkward names come back as %+v", got)
	}

	typed, _ := imported(t, e, "keys.csv", "key_id,contains\nR-2,\"GMK #2 = gate, #2; Padlock 4\"\n", transfer.Options{}).After.Key("R-2")
	if want := []decision.RingKey{{Number: "GMK", Copy: 2, Opens: []decision.DoorID{1, 2}}, {Number: "Padlock 4"}}; !reflect.DeepEqual(typed.Contains, want) {
		t.Errorf("a typed ring holds %+v", typed.Contains)
	}
	_, err := transfer.ReadUpload(strings.NewReader("key_id,contains\nR-2,GMK #two\n"), "keys.csv", transfer.Options{})
	if err == nil || !strings.Contains(err.Error(), "write it like GMK #2") {
		t.Errorf("a copy that is no number gives %v", err)
	}
}
