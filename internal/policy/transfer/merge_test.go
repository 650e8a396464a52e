package transfer_test

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func pruning() transfer.Options { return transfer.Options{Prune: true} }

func TestImportingAFileAgainChangesNothing(t *testing.T) {
	e := school()
	if plan := imported(t, e, "p.yaml", string(must.Get(os.ReadFile("testdata/school.yaml"))), pruning()); plan.Change.Len() > 0 {
		t.Errorf("it changes %+v", plan.Change)
	}
	if !person(e, 1).PIN.Matches("0471") {
		t.Error("the PIN does not match")
	}
}

func TestWhatASourceDoesNotMentionStays(t *testing.T) {
	e := school()
	plan := imported(t, e, "p.yaml", `people: [{id: 1, key_limit: 5}, {id: 3, valid_until: "", groups: []}]`, transfer.Options{})
	zoe, ann := person(e, 1), person(e, 3)
	zoe.KeyLimit, ann.ValidUntil, ann.Groups = 5, decision.Date{}, nil
	if want := (decision.Change{Put: decision.Policy{People: []decision.Person{zoe, ann}}}); !reflect.DeepEqual(plan.Change, want) {
		t.Errorf("got %+v, want %+v", plan.Change, want)
	}
	var b strings.Builder
	if err := plan.Print(&b); err != nil || b.String() != "people:        2 updated\n" {
		t.Errorf("printed %q, %v", b.String(), err)
	}
}

func TestTheOptionOverridesTheFilesResolution(t *testing.T) {
	plan := imported(t, school(), "p.yaml", "resolution: flat", transfer.Options{Resolution: decision.Nearest})
	if got := plan.After.Site().Resolution; got != decision.Nearest {
		t.Errorf("got %q", got)
	}
}

func TestANewScheduleReplacesTheRule(t *testing.T) {
	plan := imported(t, school(), "p.yaml", "rules: [{effect: allow, group: Staff, door_group: School, schedule: School hours}]", transfer.Options{})
	if rule, _ := plan.After.Rule(1); rule.Schedule != 1 || plan.Change.Len() != 1 {
		t.Errorf("got %+v", plan.Change)
	}
}

func TestPruning(t *testing.T) {
	t.Run("touches only the lists that the source has, and what hangs on them", func(t *testing.T) {
		plan := imported(t, school(), "p.yaml", "people: [{id: 3}, {id: 4}]", pruning())
		var got []string
		for _, ref := range plan.Change.Delete {
			got = append(got, ref.String())
		}
		if want := []string{"person 1", "person 2", "rule 5", "reservation 1"}; !slices.Equal(got, want) || plan.Change.Put.Len() > 0 {
			t.Errorf("got %+v, want only to delete %q", plan.Change, want)
		}
	})
	t.Run("refuses to drop a schedule that a rule needs", func(t *testing.T) {
		_, err := tryImport(school(), "p.yaml", "schedules: []", pruning())
		wantError(t, err, "p.yaml", "still used by rule 2", `schedule "`)
	})
	t.Run("by a table of denies keeps a personal deny", func(t *testing.T) {
		plan := must.Get(importFolder(t, school(), map[string]string{"deny_permissions.csv": "group_id,dgroup_id\n"}, pruning()))
		if want := []decision.Ref{{Kind: decision.KindRule, ID: "3"}}; !slices.Equal(plan.Change.Delete, want) {
			t.Errorf("deletes %v", plan.Change.Delete)
		}
	})
	t.Run("makes a table of memberships complete", func(t *testing.T) {
		files := map[string]string{"user_groups.csv": "user_id,group_id\n1,3\n"}
		added, pruned := must.Get(importFolder(t, school(), files, transfer.Options{})).After, must.Get(importFolder(t, school(), files, pruning())).After
		got := [][]decision.GroupID{person(added, 1).Groups, person(added, 2).Groups, person(pruned, 1).Groups, person(pruned, 2).Groups}
		if !reflect.DeepEqual(got, [][]decision.GroupID{{1, 3}, {2}, {3}, nil}) {
			t.Errorf("got %v", got)
		}
	})
}

func TestNoImportLiftsABlockOrALockdown(t *testing.T) {
	e := school()
	if plan := imported(t, e, "p.yaml", "blocks: []\nlockdowns: []", pruning()); plan.Change.Len() > 0 {
		t.Errorf("it changes %+v", plan.Change)
	}
	_, err := tryImport(e, "p.yaml", "doors:\n- {name: Chemistry lab, groups: [School]}", transfer.Options{})
	wantError(t, err, "p.yaml:2", "out of a lockdown")
}

func TestAnOldExportDoesNotBringALockdownBack(t *testing.T) {
	lift := decision.Lockdown{DoorGroup: 2, Time: time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)}
	e := must.Get(school().Apply(decision.Change{Put: decision.Policy{Lockdowns: []decision.Lockdown{lift}}}))
	plan := imported(t, e, "p.yaml", exported(school(), transfer.YAML), transfer.Options{})
	if plan.Change.Len() > 0 || len(plan.Notes) != 1 {
		t.Errorf("got %+v, with the notes %q", plan.Change, plan.Notes)
	}
}

func TestFaultsInAPolicyFileNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"groups:\n- {name: A, parent: B}\n- {name: B, parent: A}":               `p.yaml:2: group "A": "A" is its own ancestor`,
		"people:\n- id: 1\n  groups: [Staf]":                                    `p.yaml:3: groups: there is no group named "Staf" (the nearest is "Staff")`,
		"people:\n- {id: 1}\n- {id: 1}":                                         "p.yaml:3: this person is already listed at p.yaml:2",
		"people:\n- {id: 0, name: A}":                                           "p.yaml:2: id: it must be from 1",
		"people:\n- {id: 9}":                                                    "p.yaml:2: a new person needs a name",
		"people:\n- {name: A, badges: [0009357203]}":                            `p.yaml:2: badges: badge "0009357203" has no format`,
		"people:\n- {id: 2, badges: ['uid:ba839d07']}":                          `p.yaml:2: Sean O'Neil: badge uid:BA839D07 already belongs to Zoë Müller`,
		"people:\n- {id: 1, duress_pin: '0471'}":                                "p.yaml:2: duress_pin: it must differ from the PIN",
		"people:\n- {id: 1, valid_until: 03/04/2027}":                           `p.yaml:2: valid_until: "03/04/2027" is not a date`,
		"rules:\n- {effect: permit, group: Staff, door_group: Labs}":            `p.yaml:2: effect: "permit" is neither allow nor deny`,
		"rules:\n- {effect: allow, door_group: Labs}":                           "p.yaml:2: a rule is for either one group or one person",
		"rules:\n- {effect: allow, group: Staff, door_group: Labs, schedle: X}": `p.yaml:2: unknown key "schedle" (the nearest known key is "schedule")`,
		"schedules:\n- name: S\n  weekly:\n  - {days: [mon], from: '07:00'}":    `p.yaml:4: a period needs`,
		"\ntimezone: Europe/Rigga":                                              `p.yaml:2: timezone: unknown time zone`,
		"rules: []\nrules: []":                                                  "p.yaml:2: ",
		"version: 2":                                                            "p.yaml:1: version: this program reads version 1",
		" \n":                                                                   "p.yaml: the file is empty",
	} {
		_, err := tryImport(school(), "p.yaml", text, transfer.Options{})
		wantError(t, err, want)
	}
}

func TestFaultsInAFolderNameTheirFileAndRow(t *testing.T) {
	for file, test := range map[string]struct{ text, want string }{
		"user_groups.csv":       {"user_id,group_id\n1,1\n\n1,9\n", "user_groups.csv:4: there is no group with id 9"},
		"door_in_group.csv":     {"door_id,dgroup_id\n1,\n", "door_in_group.csv:2: a cell is empty"},
		"deny_permisssons.csv":  {"group_id,dgroup_id\n1,1\n", `unknown table "deny_permisssons" (rename it to "deny_permissions"`},
		"deny_permissions.csv":  {"group_id\n1\n", "deny_permissions.csv:1: the header has no column dgroup_id"},
		"allow_permissions.csv": {"group_id,dgroup_id,valid_until\n1,1,2020-01-01\n", `allow_permissions.csv:1: column "valid_until" may limit access`},
		"notes.csv":             {"anything", "it holds no table"},
	} {
		_, err := importFolder(t, school(), map[string]string{file: test.text}, transfer.Options{})
		wantError(t, err, test.want)
	}
}
