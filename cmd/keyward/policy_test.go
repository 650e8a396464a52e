package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/analysis"
)

func TestCheckCommand(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.output("people: [{name: Bob, valid_until: 2099-06-30}]", "import", "-")
	d.wantOutput("granted: rule 2 allows door group \"Sports\" to group \"Staff\"\n  person: Ann → Staff\n  door:   Gym → Sports\n", "check", "Ann", "Gym")
	d.wantOutput(`{"granted":true,"reason":"allowed","user_id":1,"key":"van","rule":1,`+
		`"explanation":"rule 1 allows key group \"All\" to group \"Staff\"","person_path":["Ann","Staff"],"target_path":["van","All"]}`+"\n",
		"check", "uid:aa000001", "--key", "van", "--json")
	d.want(exitNo, `{"granted":false,"reason":"no_rule","user_id":3,"door_id":1,`, "check", "3", "1", "--json")
	d.want(exitNo, "refused: the badge is unknown", "check", "uid:AA000002", "Gym")
	d.want(0, "granted", "check", "Bob", "Gym", "--at", "2099-06-30T20:59:00Z")
	d.want(exitNo, "last valid day has passed", "check", "Bob", "Gym", "--at", "2099-06-30T21:00:00Z")
	d.want(exitError, "offset from UTC", "check", "Bob", "Gym", "--at", "tomorrow")
	d.want(exitError, `there is no person "Zed"`, "check", "Zed", "Gym")
	d.want(exitError, `there is no key "vam" (the nearest is "van")`, "check", "Ann", "--key", "vam")
	d.want(exitError, "name either a door, or a key", "check", "Ann")
}

func TestDoorsAndWhoCommands(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.wantOutput(`{"user_id":1,"door_ids":[1]}
{"user_id":2,"door_ids":[1]}
{"user_id":3,"door_ids":[]}
`, "doors", "--all", "--json")
	d.wantOutput("Ann (person 1) may open 1 door\n       1  Gym\n", "doors", "ann")
	d.want(exitError, "either a person, or everyone", "doors")
	d.wantOutput(`{"user_id":1,"name":"Ann","rule":1}
{"user_id":2,"name":"Bob","rule":1}
`, "who", "--key", "van", "--json")
	d.want(0, "to group \"Staff\"\n2 people\n", "who", "Gym")
}

func TestAnImportIsAllOrNothing(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	before := d.output("", "export", "-")
	good := "Name;Groups;Card number;Valid until\nZo\xEB;Staff;9357203;30.06.2099\n"
	flags := []string{"import", "--encoding", "windows-1252", "--badge-format", "em4100", d.path("list.csv")}

	d.write("list.csv", good+"Cy;Staff;42;03/04/2099\n")
	d.want(exitError, "list.csv:2: this is not UTF-8", "import", d.path("list.csv"))
	d.want(exitError, `list.csv:3: Valid until: "03/04/2099" is ambiguous`, flags...)
	d.write("list.csv", good+"Cy;Staff;9357203;\n")
	d.want(exitError, "list.csv:3: Cy: badge em4100:0009357203 already belongs to Zoë; see also", flags...)
	d.write("list.csv", good)
	d.want(0, "Zoë (person 4)\n  gains 1 door: Gym\n", append(flags, "--dry-run")...)
	d.want(0, "Ann (person 1)\n  loses 1 door: Gym\n", append(flags, "--dry-run", "--prune")...)
	d.wantOutput(before, "export", "-")

	d.want(0, "people:        1 added", flags...)
	d.want(0, "granted", "check", "em4100:0009357203", "Gym")
}

func TestLintCommand(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.wantOutput("0 findings\n", "policy", "lint")
	d.output("doors: [{name: Shed}]", "import", "-")
	d.want(exitNo, "unreachable: nobody can open door \"Shed\": it is in no group\n1 finding\n", "policy", "lint")
	d.want(exitNo, `{"kind":"unreachable","message":"nobody can open door \"Shed\": it is in no group","door_id":2}`, "policy", "lint", "--json")
}

func TestGenerateImportExportAndBench(t *testing.T) {
	t.Parallel()
	d := newEmptySite(t)
	d.createDatabase()
	d.want(exitError, "needs a person and a door", "bench")
	d.want(exitError, "the number of groups is 0", "generate", "--groups", "0")
	size := strings.Fields("--people 200 --doors 40 --groups 10 --keys 5 --seed 7")
	d.output("", append([]string{"generate", d.path("sample")}, size...)...)
	d.want(0, "people:        200 added", "import", d.path("sample"))
	d.wantOutput(d.output("", append([]string{"generate"}, size...)...), "export", "-")

	d.output("", "export", d.path("all.xlsx"))
	d.want(0, "Nothing to change.", "import", "--prune", d.path("all.xlsx"))
	d.want(exitError, `unknown format "pdf"`, "export", d.path("all.pdf"))

	var speed analysis.Speed
	if err := json.Unmarshal([]byte(d.output("", "bench", "--duration", "1ms", "--json")), &speed); err != nil {
		t.Fatal(err)
	}
	for _, timing := range []analysis.Timing{speed.Check, speed.DoorList} {
		if speed.People != 200 || speed.Doors != 40 || timing.PerSecond <= 0 || timing.P50 > timing.P99 || timing.P999 <= 0 {
			t.Errorf("got %+v", speed)
		}
	}
	d.want(0, "200 people, 40 doors", "bench", "--duration", "1ms")
}
