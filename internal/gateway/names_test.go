package gateway_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/report"
)

// The ids that testdata/policy.yaml gets.
const (
	hallID, labID    decision.DoorID  = 1, 2
	schoolID, labsID decision.GroupID = 1, 2
)

const (
	scheduledLab = `
  doors:
    - {name: Hall, reader: hall, lock: hall/1}
    - {name: Lab, reader: lab, lock: lab/1, unlock_schedule: Always}
`
	labsButton = twoDoors + "  lockdown: [{input: hall/4, lift: hall/5, door_group: Labs}]\n"
)

// edit changes the policy on the server.
func (r *rig) edit(put decision.Policy, remove ...decision.Ref) {
	r.t.Helper()
	r.must(r.server.Store().Edit(r.t.Context(), r.root.By(), func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Put: put, Delete: remove}, nil
	}))
}

// awaitPolicy waits for the gateway to report the server's latest policy.
func (r *rig) awaitPolicy() {
	r.t.Helper()
	testenv.Eventually(r.t, "the gateway to have the policy", func() bool {
		revision, err := r.server.Store().Revision(r.t.Context())
		r.must(err)
		gateways, err := r.server.Store().Gateways(r.t.Context())
		r.must(err)
		return gateways[0].Revision == revision
	})
}

func (r *rig) apply(put decision.Policy, remove ...decision.Ref) {
	r.t.Helper()
	r.edit(put, remove...)
	r.awaitPolicy()
}

func (r *rig) wantProblem(text string) {
	r.t.Helper()
	if problems := r.gateway.Status().Problems; !strings.Contains(strings.Join(problems, " "), text) {
		r.t.Errorf("the problems %q lack %q", problems, text)
	}
}

func (r *rig) wantLockdown(hall, lab bool) {
	r.t.Helper()
	if doors := r.gateway.Status().Doors; doors[0].Lockdown != hall || doors[1].Lockdown != lab {
		r.t.Fatalf("the doors are %+v, want the lockdowns %t and %t", doors, hall, lab)
	}
}

func labAs(id decision.DoorID, name string) decision.Policy {
	return decision.Policy{Doors: []decision.Door{{ID: id, Name: name, Groups: []decision.GroupID{labsID}}}}
}

func labsAs(name string) decision.Policy {
	return decision.Policy{DoorGroups: []decision.Group{{ID: labsID, Name: name, Parent: schoolID}}}
}

func TestARenamedDoorStaysInItsGroupsLockdown(t *testing.T) {
	r := start(t, scheduledLab)
	r.expect("door.unlocked")
	r.apply(labAs(labID, "Chemistry"))
	r.must(r.admin.LockDown(t.Context(), r.root, labsID, nil, "drill"))
	if e := r.expect("door.locked lockdown"); e.Door != "Chemistry" || e.DoorID != labID {
		t.Errorf("the event is %+v", e)
	}
	r.apply(labAs(labID, "Physics"))
	r.restartOffline()
	if lab := r.gateway.Status().Doors[1]; lab.Unlocked || !lab.Lockdown || lab.Name != "Physics" || lab.ID != labID {
		t.Errorf("the door is %+v", lab)
	}
	r.badge(r.lab, ada, "", "access.denied lockdown")
}

func TestDoorsThatSwapNamesWhileTheGatewayIsDownKeepTheirLocks(t *testing.T) {
	r := start(t, twoDoors)
	r.stop()
	swapped := labAs(labID, "Hall")
	swapped.Doors = append(swapped.Doors, decision.Door{ID: hallID, Name: "Lab", Groups: []decision.GroupID{schoolID}})
	swapped.Rules = []decision.Rule{{ID: 9, Effect: decision.Deny, Person: 1, DoorGroup: labsID}}
	r.edit(swapped)
	r.startGateway()
	r.awaitPolicy()
	r.badge(r.lab, ada, "", "access.denied")

	_, err := r.admin.Unlock(t.Context(), r.root, hallID, "")
	r.must(err)
	if e := r.expect("door.remote_unlock"); e.DoorID != hallID || e.Door != "Lab" {
		t.Errorf("the event is %+v", e)
	}
	r.wantUnlocks(r.hall, 1)

	r.reload(devices + strings.NewReplacer("Hall", "Lab", "Lab", "Hall").Replace(twoDoors))
	r.badge(r.lab, ada, "", "access.denied")
	r.wantUnlocks(r.lab, 0)
}

func TestSchedulesAndKeyGroupsAreFollowedThroughRenames(t *testing.T) {
	r := start(t, oneCabinet+`  doors:
    - {name: Hall, exit_reader: hall, lock: hall/1, exit_button: hall/2, leaving_with_key: refuse, keys_stay: [Rooms]}
    - {name: Lab, reader: lab, lock: lab/1, pin_outside: Always, unlock_schedule: Always}
`)
	r.awaitPolicy()
	policy, err := r.server.Store().Policy(t.Context())
	r.must(err)
	always, _ := policy.ScheduleNamed("Always")
	always.Name = "All week"
	r.apply(decision.Policy{
		Schedules: []decision.Schedule{always, {ID: 9, Name: "Always"}},
		KeyGroups: []decision.Group{{ID: 1, Name: "Classrooms"}, {ID: 9, Name: "Rooms"}},
	})
	r.reload(devices + oneCabinet + `  doors:
    - {name: Hall, exit_reader: hall, lock: hall/2, exit_button: hall/2, leaving_with_key: refuse, keys_stay: [Rooms]}
    - {name: Lab, reader: lab, lock: lab/1, pin_outside: Always, unlock_schedule: Always}
`)
	r.badge(r.lab, ben, "", "access.granted")
	r.moveKey("key.taken")
	r.badge(r.hall, ada, "", "access.denied leaving_with_key")
	if s := r.gateway.Status(); !s.Doors[1].Unlocked || len(s.Problems) > 0 {
		t.Errorf("the status is %+v", s)
	}

	r.apply(decision.Policy{}, decision.NumberRef(decision.KindSchedule, always.ID))
	r.expect("door.locked not_in_policy")
	r.badge(r.lab, ben, "", "access.denied no_pin")
	r.wantProblem(`schedule that the configuration calls "Always" was deleted`)
}

func TestADeletedDoorGrantsNothingUntilANewOneIsBound(t *testing.T) {
	r := start(t, scheduledLab)
	r.expect("door.unlocked")
	r.apply(decision.Policy{}, decision.NumberRef(decision.KindDoor, labID))
	r.expect("door.locked not_in_policy")
	if e := r.badge(r.lab, ada, "", "access.denied unknown_door"); e.DoorID != labID {
		t.Errorf("the event is %+v", e)
	}
	r.wantProblem(`door that the configuration calls "Lab" was deleted`)
	r.must(r.admin.LockDown(t.Context(), r.root, labsID, nil, ""))
	r.awaitLockdown(false, true)
	r.must(r.admin.Lift(t.Context(), r.root, labsID, ""))
	r.awaitLockdown(false, false)

	r.apply(labAs(3, "Lab"))
	if e := r.expect("name.bound"); e.DoorID != 3 || e.Subject != "door:3" {
		t.Errorf("the event is %+v", e)
	}
	r.badge(r.lab, ben, "", "access.granted")
}

func TestALocalLockdownHoldsByTheIDOfItsGroup(t *testing.T) {
	r := start(t, labsButton)
	r.must(r.local.Lockdown(t.Context(), control.Lockdown{DoorGroup: "Labs", Active: true}))
	r.must(r.admin.LockDown(t.Context(), r.root, 0, nil, ""))
	r.awaitLockdown(true, true)
	r.must(r.admin.Lift(t.Context(), r.root, 0, ""))
	r.apply(labsAs("Science"))
	r.wantLockdown(false, true)
	r.wantProblem(`"Science" is locked down by a local act`)
	r.must(r.local.Lockdown(t.Context(), control.Lockdown{DoorGroup: "Science"}))
	r.wantLockdown(false, false)

	r.skip()
	press(r.hall, panicButton)
	if e := r.expect("lockdown.started"); e.Subject != "lockdown:2" {
		t.Errorf("the event is %+v", e)
	}
	r.wantLockdown(false, true)

	moved := decision.Policy{Doors: []decision.Door{{ID: labID, Name: "Lab", Groups: []decision.GroupID{schoolID}}}}
	r.apply(moved, decision.NumberRef(decision.KindDoorGroup, labsID))
	r.restartOffline()
	r.wantLockdown(true, true)
	r.must(r.local.Lockdown(t.Context(), control.Lockdown{DoorGroup: "Science"}))
	r.wantLockdown(false, false)
}

func TestALocalLockdownOfTheFirstReleaseIsFollowedThroughARename(t *testing.T) {
	r := start(t, twoDoors)
	r.stop()
	j, err := journal.Open(t.Context(), filepath.Join(r.local.Dir, "journal.db"), journal.Options{})
	r.must(err)
	r.must(j.Append(t.Context(), journal.Batch{State: map[string][]byte{"names": nil, "lockdown/Labs": []byte(`{"active":true,"over":{}}`)}}))
	r.must(j.Close())
	r.edit(labsAs("Science"))
	r.startGateway()
	r.awaitPolicy()
	r.wantLockdown(false, true)
}

func TestAnIDThatARestoredServerGivesOutAgainOpensNothing(t *testing.T) {
	r := start(t, strings.Replace(twoDoors, "name: Lab", "name: Vault", 1))
	folder, backup := filepath.Join(r.dir, "server"), t.TempDir()
	restartAfter := func(step func()) {
		r.stop()
		r.stopServer()
		step()
		r.startServer()
		r.startGateway()
	}
	restartAfter(func() { r.must(os.CopyFS(backup, os.DirFS(folder))) })
	r.apply(labAs(3, "Vault"))
	restartAfter(func() {
		r.must(os.RemoveAll(folder))
		r.must(os.CopyFS(folder, os.DirFS(backup)))
	})
	r.edit(labAs(3, "Shed"))
	var review admin.Review
	testenv.Eventually(t, "the gateway to keep its policy", func() bool {
		gateways, err := r.server.Store().Gateways(t.Context())
		r.must(err)
		review, err = r.admin.ReviewKept(t.Context(), r.root, gateways[0].Name)
		return err == nil && gateways[0].Keeping
	})
	if request, err := r.admin.Unlock(t.Context(), r.root, 3, ""); err == nil || request.ID != "" {
		t.Error("the shed's unlock was sent to the vault")
	}
	r.must(r.admin.Accept(t.Context(), r.root, review))
	r.awaitPolicy()
	r.must(r.lab.Tap(ada))
	if e := r.awaitEvent(func(e event.Event) bool { return e.Person == 1 }); !is(e, "access.denied unknown_door") {
		t.Errorf("the event is %+v", e)
	}
	if slices.ContainsFunc(r.gateway.Status().Doors, func(d report.Door) bool { return d.Name == "Shed" }) {
		t.Error("the vault passes for the shed")
	}
}
