package transfer_test

import (
	"reflect"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const linkedSite = `
lockdown_exempt: [Guards]
schedules: [{id: 1, name: Days}, {id: 2, name: Unused}]
groups: [{id: 1, name: Staff}, {id: 2, name: Guards}, {id: 3, name: Nurses}]
door_groups: [{id: 1, name: Labs}, {id: 2, name: Hall}, {id: 3, name: Yard}]
doors: [{id: 1, name: Lab, groups: [Labs]}]
keys: [{id: A}, {id: B}, {id: C}]
people: [{id: 1, name: Bo, groups: [Staff]}, {id: 2, name: Jo}]
rules:
  - {id: 1, effect: allow, group: Staff, door_group: Labs, schedule: Days}
  - {id: 2, effect: deny, person: 2, door_group: Labs}
key_conflicts: [{id: 1, name: Safe, keys: [A, B]}]
reservations: [{id: 1, key: C, person: 2, from: "2090-01-01T08:00:00Z", until: "2090-01-01T09:00:00Z"}]
lockdowns: [{door_group: Hall, exempt: [Nurses]}]
`

func TestPruningARecordDoesWhatDeletingItDoes(t *testing.T) {
	lifted := decision.Change{Put: decision.Policy{Lockdowns: []decision.Lockdown{{DoorGroup: 3}}}}
	site := must.Get(imported(t, empty(), "site.yaml", linkedSite, transfer.Options{}).After.Apply(lifted))
	const refused = -1
	for _, c := range []struct {
		name, others string
		kind         decision.Kind
		id           string
		// alsoChanged counts the other records that go or change.
		alsoChanged int
	}{
		{"a key in a conflict", "keys: [{id: B}, {id: C}]", decision.KindKey, "A", refused},
		{"a reserved key", "keys: [{id: A}, {id: B}]", decision.KindKey, "C", 1},
		{"a person with a rule and a reservation", "people: [{id: 1}]", decision.KindPerson, "2", 2},
		{"a schedule in use", "schedules: [{id: 2}]", decision.KindSchedule, "1", refused},
		{"a group with a member and a rule", "groups: [{id: 2}, {id: 3}]", decision.KindGroup, "1", 2},
		{"a group exempt from all lockdowns", "groups: [{id: 1}, {id: 3}]", decision.KindGroup, "2", refused},
		{"a group exempt from one lockdown", "groups: [{id: 1}, {id: 2}]", decision.KindGroup, "3", refused},
		{"a door group that is locked down", "door_groups: [{id: 1}, {id: 3}]", decision.KindDoorGroup, "2", refused},
		{"a door group that was locked down", "door_groups: [{id: 1}, {id: 2}]", decision.KindDoorGroup, "3", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			change := schema.WithCascades(site, decision.Change{Delete: []decision.Ref{{Kind: c.kind, ID: c.id}}})
			deleted, deleteErr := site.Apply(change)
			pruned, pruneErr := tryImport(site, "p.yaml", c.others, pruning())
			if (deleteErr != nil) != (c.alsoChanged == refused) || (pruneErr != nil) != (c.alsoChanged == refused) {
				t.Fatalf("deleting gives %v, and pruning %v", deleteErr, pruneErr)
			}
			if deleteErr == nil && (change.Len() != 1+c.alsoChanged || !reflect.DeepEqual(pruned.After.Policy(), deleted.Policy())) {
				t.Errorf("deleting does %+v, and pruning %+v", change, pruned.Change)
			}
		})
	}
}

func TestAKeyIsPrunedIfTheFileTakesItOutOfItsConflict(t *testing.T) {
	site := imported(t, empty(), "site.yaml", linkedSite, transfer.Options{}).After
	plan := imported(t, site, "p.yaml", "keys: [{id: B}, {id: C}]\nkey_conflicts: [{id: 1, keys: [B, C]}]", pruning())
	if _, stays := plan.After.Key("A"); stays {
		t.Error("the key stays")
	}
}

func TestAConflictGoesWhenAllItsKeysDo(t *testing.T) {
	site := imported(t, empty(), "site.yaml", linkedSite, transfer.Options{}).After
	if left := imported(t, site, "p.yaml", "keys: [{id: C}]", pruning()).After.Count(decision.KindKeyConflict); left != 0 {
		t.Errorf("%d conflicts are left", left)
	}
}
