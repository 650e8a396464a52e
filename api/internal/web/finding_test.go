package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func (a answer) showsInOrder(texts ...string) {
	a.t.Helper()
	rest := a.body
	for _, text := range texts {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			a.t.Fatalf("%q is missing, or out of the order %q", text, texts)
		}
	}
}

func TestListsAndPickersFindAndOrderAsAPlainKeyboardTypes(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	staff := []decision.GroupID{1}
	records := decision.Policy{
		Groups: []decision.Group{{ID: 11, Name: "Year 10"}, {ID: 12, Name: "Year 9"}, {ID: 13, Name: "Größere"}},
		Doors:  []decision.Door{{ID: 11, Name: "Hörsaal 10"}, {ID: 12, Name: "Hörsaal 2"}},
		People: []decision.Person{
			{ID: 11, Name: "Łukasz O’Brien", Groups: staff, StaffNumber: "0471"}, {ID: 12, Name: "Luke", StaffNumber: "04711"}, {ID: 13, Name: "Lisa", StaffNumber: "10471"},
		},
	}
	for n := 1; n <= 60; n++ {
		records.Keys = append(records.Keys, decision.Key{ID: decision.KeyID(fmt.Sprint("Ø-", n))})
	}
	storetest.Put(t, s.store, records)
	c := s.as(alan)
	c.get("/people?q=lukasz+o'brien").shows("Łukasz", "0471").hides("Luke")
	c.get("/people").showsInOrder("Lisa", "Łukasz", "Luke")
	c.get("/pick/people?q=0471").showsInOrder("Łukasz", "Lisa", "Luke")
	c.get("/pick/borrowers?key=K-900&q=0471").showsInOrder("Łukasz")
	c.get("/pick/groups?q=groessere").showsInOrder("Größere")
	c.get("/pick/groups?q=year").showsInOrder("Year 9", "Year 10")
	c.get("/pick/doors?q=horsaal").showsInOrder("Hörsaal 2", "Hörsaal 10")
	c.get("/desk?q=oe-").hides("Ø-51").showsInOrder("Ø-2", "Ø-9", "Ø-10", "Ø-50")
	c.get("/desk?q=oe-&page=2").hides("Ø-9").showsInOrder("Ø-51", "Ø-60")
}

func TestADepartmentCannotTakeAwayALastGroup(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{People: []decision.Person{{ID: 11, Name: "Shared", Groups: []decision.GroupID{2, 3}}}})
	c := s.as(secretary)
	c.post("/people/3/edit", "name", "Cleo Chemist", "groups", "").fails(http.StatusConflict, "Cleo Chemist would be in no group")
	c.post("/people/11/edit", "name", "Shared", "groups", "")
	s.as(alan).post("/people/3/edit", "name", "Cleo Chemist", "groups", "")
	for id, want := range map[decision.PersonID]int{3: 0, 11: 1} {
		if person, _ := s.policy().Person(id); len(person.Groups) != want {
			t.Errorf("%s is in the groups %v", person.Name, person.Groups)
		}
	}
}

func TestTheRoleUserDoesNotWidenADepartmentsPages(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	now := time.Now()
	storetest.Put(t, s.store, decision.Policy{
		People:       []decision.Person{{ID: secretary.id, Name: "Sam Secretary", Groups: []decision.GroupID{1}}},
		Reservations: []decision.Reservation{{ID: 1, Key: "K-101", Person: 1, From: now.Add(-time.Hour), Until: now.Add(time.Hour)}},
	})
	s.as(alan).post("/key/check-out?key=K-900", "person", "1")
	_, err := s.accounts.SaveLogin(t.Context(), s.accounts.Console(), secretary.id,
		account.LoginChange{Username: secretary.name, Password: password, Roles: []string{secretary.role, authz.User}})
	s.must(err)
	c := s.as(secretary)
	c.get("/my-keys").shows("Minibus", "Ada Teacher")
	c.get("/desk?kept=anywhere").shows("Acids cupboard", "My keys").hides("Minibus", "Room 101")
	c.get("/overview/day").hides("Room 101")
	c.get("/access/keys").hides("Minibus")
	overview := c.get("/overview").shows("0 of 2").hides("Minibus")
	if strings.Contains(overview.body+c.get("/pick/keys").body, "K-900") || strings.Contains(overview.body, "1 reserved") {
		t.Error("the calendar or the picker has another department's key")
	}
}

func TestAFaultyAddressIsRefusedUnlessItIsTheStoredOne(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{People: []decision.Person{{ID: 11, Name: "Old", Email: "ask the office", Badges: []decision.Badge{"uid:AA000011"}}}})
	c := s.as(alan)
	c.post("/people/new", "name", "New", "email", "new@school").fails(http.StatusBadRequest, `"new@school" is not valid`)
	c.post("/people/11/edit", "name", "Old", "email", "ask me").fails(http.StatusBadRequest, "is not valid")
	c.post("/people/11/badges/block")
	c.post("/people/11/edit", "name", "Older", "email", "ask the office", "disabled", "on")
	_, blocked := s.policy().Block("uid:AA000011")
	if person, _ := s.policy().Person(11); !blocked || !person.Disabled || person.Name != "Older" {
		t.Errorf("blocked: %t, stored: %+v", blocked, person)
	}
}
