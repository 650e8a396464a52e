package binding_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

// doors returns a policy whose doors 1, 2 and so on have these names. "" is none.
func doors(names ...string) *decision.Engine {
	var p decision.Policy
	for i, name := range names {
		if name != "" {
			p.Doors = append(p.Doors, decision.Door{ID: decision.DoorID(i + 1), Name: name})
		}
	}
	return must.Get(decision.New(p))
}

// file returns a configuration whose locks 1, 2 and so on have these names. "" is none.
func file(names ...string) (configured []report.Binding) {
	for i, name := range names {
		if name != "" {
			configured = append(configured, report.Binding{Entry: fmt.Sprint("door ", i+1), Setting: binding.DoorName, Kind: decision.KindDoor, Name: name})
		}
	}
	return configured
}

// gateway starts with the doors A and B, in both its policy and its file.
type gateway struct {
	policy   *decision.Engine
	bindings []report.Binding
}

func newGateway() *gateway { return (&gateway{policy: doors("A", "B")}).reads("A", "B") }

func (g *gateway) reads(names ...string) *gateway {
	g.bindings = binding.Follow(binding.Carry(g.bindings, file(names...)), g.policy, g.policy)
	return g
}

func (g *gateway) gets(names ...string) *gateway {
	next := doors(names...)
	g.policy, g.bindings = next, binding.Follow(g.bindings, g.policy, next)
	return g
}

func (g *gateway) restored(names ...string) *gateway {
	g.policy = doors(names...)
	g.bindings = binding.Restore(g.bindings, g.policy)
	return g
}

func TestWhichRecordANameStandsFor(t *testing.T) {
	for name, c := range map[string]struct {
		got  *gateway
		want []int64
	}{
		"renamed twice":                             {newGateway().gets("X", "B").gets("Y", "B").reads("A", "B"), []int64{1, 2}},
		"swapped":                                   {newGateway().gets("B", "A"), []int64{1, 2}},
		"swapped, and then in the file":             {newGateway().gets("B", "A").reads("B", "A"), []int64{1, 2}},
		"swapped in the file before news comes":     {newGateway().reads("B", "A").gets("B", "A"), []int64{1, 2}},
		"swapped in the file alone":                 {newGateway().reads("B", "A"), []int64{2, 1}},
		"renamed, and then rewired":                 {newGateway().gets("X", "B").reads("", "B", "A"), []int64{2, 1}},
		"its old name is given to a new door":       {newGateway().gets("X", "B", "A"), []int64{1, 2}},
		"and the file then has both":                {newGateway().gets("X", "B", "A").reads("X", "B", "A"), []int64{1, 2, 3}},
		"a second entry for the renamed door":       {newGateway().gets("X", "B").reads("A", "B", "X"), []int64{1, 2, 0}},
		"deleted":                                   {newGateway().gets("", "B"), []int64{0, 2}},
		"deleted, and added anew":                   {newGateway().gets("", "B").gets("", "B", "A"), []int64{3, 2}},
		"deleted, and an older door takes the name": {newGateway().gets("A", "B", "C").gets("", "B", "C").gets("", "B", "A"), []int64{0, 2}},
		"a restore undoes a rename":                 {newGateway().gets("X", "B").restored("A", "B"), []int64{1, 2}},
		"a restore undoes a swap":                   {newGateway().gets("B", "A").restored("A", "B"), []int64{1, 2}},
		"a restore gives its id to another door":    {newGateway().restored("A", "Gym"), []int64{1, 0}},
		"and it is added anew after the restore":    {newGateway().gets("A", "X").restored("A", "Gym", "X"), []int64{1, 3}},
	} {
		var got []int64
		for _, b := range c.got.bindings {
			got = append(got, b.Record())
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: the entries have the doors %v, want %v", name, got, c.want)
		}
	}
}

func TestEachEntryKeepsItsOwnSchedule(t *testing.T) {
	day := func(entry string) report.Binding {
		return report.Binding{Entry: entry, Setting: binding.UnlockSchedule, Kind: decision.KindSchedule, Name: "Day"}
	}
	before := must.Get(decision.New(decision.Policy{Schedules: []decision.Schedule{{ID: 1, Name: "Day"}}}))
	after := must.Get(decision.New(decision.Policy{Schedules: []decision.Schedule{{ID: 1, Name: "Old day"}, {ID: 2, Name: "Day"}}}))
	bound := binding.Follow([]report.Binding{day("door 1")}, before, before)
	bound = binding.Follow(binding.Carry(bound, []report.Binding{day("door 1"), day("door 2")}), before, after)
	if bound[0].Record() != 1 || bound[1].Record() != 2 {
		t.Errorf("got %+v, want the old entry on the old schedule, and the new one on the new", bound)
	}
}

func TestWarnings(t *testing.T) {
	current := report.Status{BindsNames: true, Bindings: newGateway().reads("A", "B", "Typo").bindings, Cabinets: []report.Cabinet{{Name: "Safe", Slots: make([]report.Slot, 4)}}}
	released := report.Status{Doors: []report.Door{{Name: "A"}}}
	before := must.Get(doors("A", "B", "C").Apply(decision.Change{Put: decision.Policy{
		Schedules: []decision.Schedule{{ID: 1, Name: "Day"}}, DoorGroups: []decision.Group{{ID: 1, Name: "Labs"}},
		Keys: []decision.Key{{ID: "Old", Cabinet: "Gone", Slot: 1}},
	}}))
	put := func(p decision.Policy) decision.Change { return decision.Change{Put: p} }
	door := func(id decision.DoorID, name string) decision.Change {
		return put(decision.Policy{Doors: []decision.Door{{ID: id, Name: name}}})
	}
	key := func(cabinet string, slot int) decision.Change {
		return put(decision.Policy{Keys: []decision.Key{{ID: "K", Cabinet: cabinet, Slot: slot}}})
	}
	for name, c := range map[string]struct {
		status report.Status
		change decision.Change
		want   string
	}{
		"a rename is followed":          {current, door(1, "X"), ""},
		"a door that was waited for":    {current, door(4, "Typo"), ""},
		"a rename onto a waiting name":  {current, door(3, "Typo"), `means the one that was called "C"`},
		"a deletion":                    {current, decision.Change{Delete: []decision.Ref{{Kind: decision.KindDoor, ID: "1"}}}, `names door "A". Without that record, no badge`},
		"a rename, by name":             {released, door(1, "X"), `its door "A" refuses everyone`},
		"another gateway's door":        {released, door(2, "X"), ""},
		"a swap, by name":               {released, put(decision.Policy{Doors: []decision.Door{{ID: 1, Name: "B"}, {ID: 2, Name: "A"}}}), `rules of the one that was called "B"`},
		"a schedule, by name":           {released, put(decision.Policy{Schedules: []decision.Schedule{{ID: 1, Name: "X"}}}), `If it names schedule "Day"`},
		"a door group, by name":         {released, put(decision.Policy{DoorGroups: []decision.Group{{ID: 1, Name: "X"}}}), "covers the whole gateway"},
		"the last slot":                 {current, key("Safe", 4), ""},
		"a slot that the cabinet lacks": {current, key("Safe", 40), `ends at slot 4, so nobody can take or return key "K" in slot 40`},
		"a cabinet that no gateway has": {current, key("safe", 1), `No gateway has reported cabinet "safe"`},
	} {
		got := binding.Warnings(nil, map[string]report.Status{"main": c.status}, before, must.Get(before.Apply(c.change)))
		if len(got) != min(len(c.want), 1) || !strings.Contains(strings.Join(got, ""), c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
