package web_test

import (
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// withRings adds a boiler room (door 4) with only a metal lock, and three copies of
// the master key to it and to the lab. M-3 is the science office's.
func (s *school) withRings() *school {
	s.t.Helper()
	source := must.Get(transfer.ReadUpload(strings.NewReader(`
doors: [{id: 4, name: Boiler room}]
keys:
  - {id: B-1, label: Boiler key, groups: [Vehicles], opens: [Boiler room]}
  - {id: M-3, label: Science master, groups: [Lab cupboards], number: GMK, copy: 3}
  - {id: M-1, label: Master, groups: [Vehicles], number: GMK, copy: 1}
  - {id: R-1, label: Yard ring, groups: [Vehicles], contains: [{number: GMK, copy: 2, opens: [Chemistry lab, Boiler room]}, {number: Padlock 4}]}
`), "rings.yaml", transfer.Options{}))
	s.must(s.store.Edit(s.t.Context(), "command line", source.Change))
	return s
}

func TestADoorsPageCountsBadgesAndKeys(t *testing.T) {
	t.Parallel()
	s := newSchool(t).withRings()
	c := s.as(alan)
	// Without this, students get in during school hours.
	c.post("/access/rule", "effect", "deny", "group", "3", "target", "door", "door", "2").shows("The rule is saved")
	c.post("/key/check-out?key=R-1", "person", "1").shows("Ada Teacher")
	c.get("/places/doors/2").shows("Keys that open it", "Yard ring", "Ada Teacher Holds Yard ring (R-1) May take Master (M-1), Yard ring (R-1) Has a key", "By badge").hides("Eli Student", "Boiler key")
	c.get("/places/doors?q=boiler").shows("Metal lock").hides("Not connected", "No gateway")
	c.get("/overview").hides("Boiler room")
	c.get("/access/findings").shows("A key gets round a deny").hides(`open door "Boiler room"`)
	c.get("/access/check?door=2").shows("Metal keys open Chemistry lab too")

	scoped := s.as(secretary)
	scoped.get("/places/doors/2").shows("Science master", "Ben Chemist", "that you may view").hides("Yard ring", "M-1", "Ada Teacher")
	scoped.get("/places/doors/4").fails(http.StatusNotFound)
	scoped.get("/access/findings").hides("R-1", "Boiler room")
}

func TestALostKeyListsItsLocksAndCopies(t *testing.T) {
	t.Parallel()
	s := newSchool(t).withRings()
	c := s.as(alan)
	c.post("/key/check-out?key=R-1", "person", "1").shows("Ada Teacher")
	c.get("/key?key=M-3").shows("Opens Boiler room", "GMK, copy 3").hides("Locks to change")
	c.get("/key/lost?key=M-3").shows("Locks to change")
	c.post("/key/lost?key=M-3").shows()
	c.get("/key?key=M-3").shows("Locks to change: Boiler room", "Chemistry lab", "GMK, copy 2 Yard ring (R-1) · Holder: Ada Teacher", "GMK, copy 1", "Boiler key")
	s.as(secretary).get("/key?key=M-3").shows("Locks to change: Chemistry lab", "Tell an administrator").hides("Boiler", "Yard ring", "Ada Teacher")
	s.as(ada).get("/key?key=R-1").shows("Yard ring").hides("Boiler room", "Other copies")
}

func TestPreviewsSayWhichRoomsAKeyOpens(t *testing.T) {
	t.Parallel()
	c := newSchool(t).withRings().as(alan)
	c.post("/access/rule", "effect", "allow", "group", "3", "target", "key", "key", "M-1", "preview", "1").shows("Eli Student gains Master (M-1) gains a key to Boiler room, Chemistry lab")
	c.post("/access/key?key=M-1", "groups", "3", "opens", "1", "preview", "1").shows(`"R-1" will open door "Main entrance"`)
	c.get("/access/key/delete?key=R-1").shows(`"M-1" will not count as opening door "Boiler room"`)
}

func TestKeysFollowADoorThatIsRenamedOrDeleted(t *testing.T) {
	t.Parallel()
	s := newSchool(t).withRings()
	c, scoped := s.as(alan), s.as(secretary)
	c.post("/access/door?id=4", "name", "Plant room").shows("Saved")
	c.get("/key?key=M-1").shows("Plant room").hides("Boiler room")
	scoped.get("/access/door/delete?id=2").shows("still fit its lock: Science master (M-3).").hides("R-1")
	scoped.post("/access/door/delete?id=2").shows("Deleted Chemistry lab")
	ring, _ := s.policy().Key("R-1")
	if want := []decision.RingKey{{Number: "GMK", Copy: 2, Opens: []decision.DoorID{4}}, {Number: "Padlock 4"}}; !reflect.DeepEqual(ring.Contains, want) {
		t.Errorf("the ring holds %+v", ring.Contains)
	}
}

func TestADepartmentClaimsNoOtherDoorsThroughAKey(t *testing.T) {
	t.Parallel()
	s := newSchool(t).withRings()
	s.as(alan).post("/access/key?key=M-3", "groups", "2", "opens", "4").shows("Saved")
	scoped := s.as(secretary)
	scoped.get("/access/key?key=M-3").shows().hides("Boiler room")
	scoped.post("/access/key?key=K-202", "groups", "2", "opens", "4").fails(http.StatusBadRequest, "no door 4")
	scoped.post("/access/key?key=K-202", "groups", "2", "stamped", "gmk").fails(http.StatusForbidden, "outside your scope")
	scoped.post("/access/key?key=K-202", "groups", "2", "ring_number_0", "Padlock 4").fails(http.StatusForbidden, "outside your scope")
	scoped.post("/access/key?key=M-3", "groups", "2", "stamped", "").fails(http.StatusForbidden, "outside your scope")
	scoped.post("/access/key?key=K-202", "groups", "2", "ring_number_0", "", "ring_opens_0", "2").fails(http.StatusBadRequest, "has no number")
	scoped.post("/access/key?key=K-202", "groups", "2", "stamped", "LAB", "opens", "2").shows("Saved")
	scoped.post("/access/key?key=M-3", "groups", "2", "stamped", "GMK", "copy", "4", "opens", "").shows("Saved")
	if key, _ := s.policy().Key("M-3"); key.Copy != 4 || len(key.Opens) != 1 {
		t.Errorf("after the department's edit, the key is %+v", key)
	}
	scoped.post("/access/key", "number", "N-1", "groups", "2").shows("Saved")
	if key, _ := s.policy().Key("N-1"); key.Number != "" {
		t.Errorf("a new key is stamped %q", key.Number)
	}
}

func TestARingIsMadeAndLostInTheBrowser(t *testing.T) {
	s := newSchool(t).withRings()
	s.as(alan).post("/key/check-out?key=R-1", "person", "1").shows("Ada Teacher")
	b := s.browseAs(alan)
	b.open("/access/key?key=K-900")
	b.until("the ring's rows", `[...document.querySelectorAll("details")].every((d) => d.open = true)`)
	b.fill("Key's number", "GMK")
	b.fill("Its copy", "4")
	b.pick("It opens", "Main entrance")
	b.press("Preview")
	b.sees("will open")
	b.look("ring-form")
	b.press("Save")
	b.sees("Saved Minibus")
	b.open("/places/doors/1")
	b.sees("Minibus", "Has a key")
	b.look("door")
	b.open("/key/lost?key=K-900")
	b.sees("Locks to change", "Holder: Ada Teacher")
	b.look("key-lost")
}
