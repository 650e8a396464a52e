package web_test

import (
	"net/http"
	"net/url"
	"reflect"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func (s *school) mayTakeMinibus(person decision.PersonID) bool {
	s.t.Helper()
	return s.policy().CheckKey(person, "K-900", decision.At(time.Now())).Granted
}

func TestAKeyIsGrantedAfterAPreview(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(alan)
	b.open("/people/4")
	b.press("Give a key or door")
	b.holds("Person", "Eli Student")
	b.fill("Doors or keys", "Vehicles")
	b.sees("1 person gains", "Eli Student gains", "Minibus (K-900)")
	b.look("access-rule")
	if s.mayTakeMinibus(eli.id) {
		t.Fatal("the preview has granted the key")
	}
	b.press("Save")
	b.sees("The rule is saved.", "Keys, at all times")
	if !s.mayTakeMinibus(eli.id) {
		t.Fatal("the key is not granted")
	}

	b.press("See all, and why")
	b.sees("Minibus K-900")
	b.pick("Person", "Ben")
	b.pick("Door", "Main")
	b.sees("Granted: Main entrance", "Person Ben Chemist is in Science which is in Staff Rule 1 Allow Door group School which holds Main entrance", "The query took")
	b.look("access-check")

	b.press("Rules")
	b.press("Add a rule")
	b.press("One person")
	b.fill("Person", "somebody not chosen")
	b.press("A group")
	b.fill("Group", "Students")
	b.fill("Doors or keys", "Classrooms")
	b.press("Save")
	b.sees("Students Classrooms")
	b.pressNear("Eli Student", "Delete")
	b.sees("1 person loses")
	b.press("Delete")
	b.sees("The rule is deleted.")
	if s.mayTakeMinibus(eli.id) {
		t.Error("the key is still granted")
	}
}

func TestAScopedAdministratorSeesOnlyTheirDepartment(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(secretary)
	b.press("People")
	b.sees("2 people", "Ben Chemist", "Cleo Chemist")
	b.seesNo("Ada")
	b.fill("Search people", "eli")
	b.sees("Nobody matches")
	b.press("Access")
	b.sees("Science Lab cupboards")
	b.seesNo("Staff")
	b.press("Add a rule")
	b.until("only her own groups to be offered", `[...document.querySelectorAll("dialog option")].map((o) => o.text).join() ==
		"Choose…,Science,Choose…,One door…,One key…,Labs,Lab cupboards,Always,School hours"`)

	c := s.as(secretary)
	for _, path := range []string{"/people", "/people/2", "/access/rules", "/access/groups?group=2", "/access/doors", "/access/keys",
		"/access/check?person=2", "/access/check?door=2", "/access/findings", "/pick/groups", "/pick/key-groups", "/settings/export/file?format=yaml"} {
		c.get(path).shows().hides("Ada Teacher", "Eli Student", "Students", "Main entrance", "Minibus", "Vehicles")
	}
	for _, path := range []string{"/people/1", "/people/1/edit", "/people/1/login", "/access/rule?id=1", "/access/groups?group=3",
		"/access/door?id=1", "/access/key?key=K-900", "/access/check?person=1", "/access/check?person=2&door=1"} {
		c.get(path).fails(http.StatusNotFound)
	}
	c.post("/access/rule", "effect", "allow", "group", "2", "target", "key_group:3").fails(http.StatusBadRequest, "There is no key group 3")
	c.post("/people/blocks", "badge", "uid:BA839D01").fails(http.StatusForbidden)
	c.get("/settings").shows("Import", "Export").hides("Tokens", "Gateways")
}

func TestThePagesOfAccessAndSettingsFitAPhone(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Enroll(t, s.store, "hall")
	s.keepEmptyPolicy("hall")
	storetest.Enroll(t, s.store, "gym")
	s.sendFile("gym")
	c := s.as(root)
	c.post("/settings/token", "name", "timetable", "roles", "admin").shows()
	c.post("/access/rule", "effect", "allow", "group", "2", "target", "key_group:3").shows()
	c.post("/access/door", "name", "Cellar").shows()
	b := s.browseAs(root)
	for name, path := range map[string]string{
		"access-rules": "/access/rules", "access-groups": "/access/groups?group=2", "access-keys": "/access/keys", "access-key": "/access/key?key=K-101",
		"access-schedules": "/access/schedules", "access-schedule": "/access/schedule?id=1", "access-site": "/access/site",
		"settings-roles": "/settings/roles", "settings-role": "/settings/role?role=science+office", "settings-export": "/settings/export",
		"settings-gateways": "/settings/gateways", "settings-review": "/settings/gateway/review?name=hall", "settings-tokens": "/settings/tokens",
		"access-findings": "/access/findings", "access-delete": "/access/rule/delete?id=1",
	} {
		b.open(path)
		b.look(name)
	}
	b.open("/settings/gateways")
	b.press("Enrol a gateway")
	b.fill("Name", "annex")
	b.press("Make the token")
	b.sees("Token for annex", "Waiting to join")
	b.look("settings-join")
	b.open("/settings/gateways/review")
	b.look("settings-review-all")
	b.open("/settings/gateway/replace?name=gym")
	b.press("Make the token")
	b.sees("pair it again")
	b.look("settings-replaced")
}

func TestGroupsAreAddedMovedAndDeletedInEachTree(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	for path, kind := range map[string]decision.Kind{"/access/groups": decision.KindGroup, "/access/doors": decision.KindDoorGroup, "/access/keys": decision.KindKeyGroup} {
		added := c.post(path+"/group", "name", markup, "parent", "1").shows("Saved " + markup + ".")
		group, _ := s.policy().GroupNamed(kind, markup)
		address, err := url.Parse(added.path)
		if s.must(err); group.Parent != 1 {
			t.Errorf("%s: the new group is %+v", path, group)
		}
		id := address.Query().Get("group")
		c.get(path + "/group?id=1").shows("No other group").hides("onerror")
		c.post(path+"/group?id=1", "name", "Top", "parent", id).fails(http.StatusBadRequest)
		c.post(path+"/group?id="+id, "name", "Annex").shows("Saved Annex.", "No rule names this")
		c.get(path+"/group/delete?id=1").fails(http.StatusConflict, "is not empty")
		c.post(path + "/group/delete?id=" + id).shows("Deleted Annex.")
		c.get(path).shows().hides("Annex")
	}
	c.post("/access/groups/group?id=2", "name", "Science", "preview", "1").shows("2 people lose", "Ben Chemist loses Main entrance")
	c.get("/access/groups?group=2").shows("Staff › Science", "Science Labs", "Staff Classrooms", "Ben Chemist").hides("Ada Teacher")
}

func TestDoorsKeysAndConflictsAreEdited(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/access/door", "name", "Physics lab", "location", "Annex", "groups", "2").shows("Saved Physics lab.")
	c.post("/access/door?id=2", "name", "Chemistry lab", "groups", "1", "preview", "1").shows("Ada Teacher gains Chemistry lab")
	c.get("/access/door/delete?id=2").shows("3 people lose")
	c.post("/access/door/delete?id=2").shows()
	c.get("/access/doors?group=2").shows("Physics lab", "Annex").hides("Chemistry lab")

	fields := []string{"label", "Van", "category", "Vehicles", "groups", "3", "cabinet", "Garage", "slot", "7", "tag", "a1b2", "due_after", "1h 30m", "due_at", "18:00", "people_needed", "2"}
	c.post("/access/key", append(fields, "number", "V/1?")...).shows("Saved Van (V/1?).")
	six, err := decision.ParseTimeOfDay("18:00")
	s.must(err)
	want := decision.Key{ID: "V/1?", Label: "Van", Category: "Vehicles", Groups: []decision.GroupID{3}, Cabinet: "Garage", Slot: 7, Tag: "A1B2", DueAfter: 90 * time.Minute, DueAt: &six, PeopleNeeded: 2}
	if got, _ := s.policy().Key(want.ID); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	form := c.get("/access/key?key=V%2F1%3F").shows()
	if after, at := form.field("due_after"), form.field("due_at"); after != "1h30m" || at != "18:00" {
		t.Errorf("the form says due after %q and at %q", after, at)
	}
	c.post("/access/key?key=V%2F1%3F", "stamp", form.field("stamp"), "label", "Old van").shows("Saved Old van (V/1?).")
	c.post("/access/key", "number", "K-101").fails(http.StatusConflict, "already a key")
	c.post("/access/key", "number", "K-1", "due_after", "8 hours").fails(http.StatusBadRequest, "not a duration")

	c.post("/access/conflict", "name", "No acids on trips", "keys", "K-201", "keys", "K-900").shows()
	c.get("/access/keys").shows("No acids on trips K-201, K-900")
	c.get("/access/conflict?id=1").shows("Acids cupboard (K-201)")
	c.post("/access/conflict/delete?id=1").shows()
	c.post("/access/key/delete?key=V%2F1%3F").shows()
	c.get("/access/keys").shows().hides("No acids", "Old van")
}

func TestSchedulesAndTheSiteAreEdited(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/access/schedule", "name", "Nights", "days_0", "6", "days_0", "0", "from_0", "22:00", "to_0", "6:00", "from_1", "", "to_1", "",
		"except", "2027-12-25, 2027-12-26").shows("Saved Nights.")
	c.get("/access/schedules").shows("Sat, Sun 22:00 to 06:00", "Except 2027-12-25 , 2027-12-26")
	c.post("/access/schedule", "name", "Odd", "from_0", "08:00", "to_0", "09:00").fails(http.StatusBadRequest, "Period 1 needs days")
	c.post("/access/schedule", "name", "Odd", "except", "25/12/2027").fails(http.StatusBadRequest, "Days off")
	c.post("/access/schedule?id=1", "name", "School hours", "days_0", "1", "from_0", "07:00", "to_0", "19:00", "preview", "1").shows("Eli Student loses Main entrance")
	c.post("/access/schedule/delete?id=2").shows()
	c.get("/access/schedules").shows("School hours").hides("Nights")

	c.post("/access/site", "timezone", "Mars/Olympus").fails(http.StatusBadRequest, "Mars/Olympus")
	c.post("/access/site", "stamp", c.get("/access/site").field("stamp"),
		"timezone", "Europe/Berlin", "resolution", "flat", "key_limit", "3", "overdue_blocks", "on", "exempt", "2").shows()
	want := decision.Site{Timezone: "Europe/Berlin", Resolution: decision.Flat, KeyLimit: 3, OverdueBlocks: true, LockdownExempt: []decision.GroupID{2}}
	if got := s.policy().Site(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestChecksAndFindingsExplainThePolicy(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	c.get("/access/check?person=1&door=2").shows("Refused: Chemistry lab", "Rule 2 Deny", "The query took")
	c.get("/access/check?person=4&door=1&at=2027-01-04T10:00").shows("Granted", "Allow during School hours")
	c.get("/access/check?person=4&door=1&at=2027-01-04T19:00").shows("Refused")
	c.get("/access/check?person=6&key=K-900").shows("Refused: Minibus (K-900)").hides("The way to the deciding rule")
	c.get("/access/check?key=K-201").shows("Who may have Acids cupboard (K-201) 2", "Ben Chemist by rule 7").hides("Ada Teacher")

	c.post("/access/rule", "effect", "allow", "target", "key_group:3").fails(http.StatusBadRequest, "Choose whom")
	c.post("/access/rule", "effect", "allow", "group", "2", "target", "key_group:3").shows()
	c.post("/access/door", "name", "Cellar").shows()
	c.get("/access/findings").shows("A rule has no effect", "Delete rule 8", "Nobody can have this", "Cellar")
	c.get("/access/rules?q=vehicles&effect=allow").shows("Science Vehicles", "Staff Vehicles").hides("Classrooms")
}
