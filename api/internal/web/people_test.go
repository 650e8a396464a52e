package web_test

import (
	"html"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
)

func (s *school) person(id decision.PersonID) decision.Person {
	s.t.Helper()
	person, ok := s.policy().Person(id)
	if !ok {
		s.t.Fatalf("there is no person %d", id)
	}
	return person
}

// field returns the value that a form gives a field.
func (a answer) field(name string) string {
	a.t.Helper()
	match := regexp.MustCompile(`name="` + name + `" value="([^"]*)"`).FindStringSubmatch(a.body)
	if match == nil {
		a.t.Fatalf("%s has no field %s:\n%s", a.path, name, a.text)
	}
	return html.UnescapeString(match[1])
}

func TestANewPersonIsGivenABadgeByTapAndLosesIt(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	b := s.browseAs(alan)
	b.press("People")
	b.sees("Ada Teacher", markup+"person")
	b.look("people")

	b.press("Add a person")
	b.fill("Name", "Noor Newcomer")
	b.pick("Groups", "Staff")
	b.fill("First day", "2020-02-01")
	b.fill("Last day", "2020-01-01")
	b.press("Save")
	b.until("the form to be refused", `document.querySelector("dialog [data-error]")`)
	b.holds("Name", "Noor Newcomer")
	b.fill("Last day", "")
	b.sees("1 person gains", "Room 101 (K-101)")
	b.look("person-form")
	b.press("Save")
	b.sees("Added Noor Newcomer.", "No badge yet")

	b.press("Enrol a badge")
	b.sees("Waiting for a tap")
	s.must(s.entrance.Tap("uid:0BADCAFE"))
	b.sees("uid:0BADCAFE", "Main entrance")
	read := time.Now()
	b.look("person-enrol")
	b.press("Enrol this one")
	b.sees("The badge is enrolled.", "uid:0BADCAFE")
	s.awaitGateway()
	testenv.Eventually(t, "the card to count as taken away", func() bool { return time.Since(read) >= time.Second })
	s.must(s.entrance.Tap("uid:0BADCAFE"))
	b.sees("Access granted")
	b.look("person")

	b.press("Block as lost")
	b.sees("Blocked: reported lost")
	if got := s.policy().Identify("uid:0BADCAFE"); got.Reason != decision.ReasonBadgeBlocked || s.person(got.Person).Name != "Noor Newcomer" {
		t.Errorf("the lost badge is %+v", got)
	}
	for button, name := range map[string]string{"Set PIN": "person-pin", "Give a login": "person-login", "Delete or erase": "person-delete"} {
		b.press(button)
		b.until("a dialog", `document.querySelector("dialog[open]")`)
		b.look(name)
		b.press("Cancel")
	}
	b.open("/people/blocks")
	b.sees("uid:0BADCAFE", "Noor Newcomer")
	b.look("people-blocks")
}

// awaitGateway waits until the gateway decides by the server's present policy.
func (s *school) awaitGateway() {
	s.t.Helper()
	revision, err := s.store.Revision(s.t.Context())
	s.must(err)
	testenv.Eventually(s.t, "the gateway to take the policy", func() bool {
		gateways, err := s.store.Gateways(s.t.Context())
		return err == nil && gateways[0].Revision == revision
	})
}

func TestPeopleAreSearchedAndFiltered(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	c.get("/people").shows("8 people", "ada@school.example")
	c.get("/people?q=chem").shows("2 people", "Ben Chemist", "Cleo Chemist").hides("Ada Teacher")
	c.get("/people?q=BA839D04").shows("Eli Student").hides("Ben Chemist")
	c.get("/people?group=1").shows("Ada Teacher", "Ben Chemist").hides("Eli Student")
	c.get("/people?q=nobody").shows("Nobody matches")
	c.get("/people/5").shows(markup + "person")
	c.get("/people/99").fails(http.StatusNotFound, "There is no person 99")
}

func TestAPersonsDetailsAreEditedButNotOverAnothersChange(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	stamp := c.get("/people/1/edit").field("stamp")
	c.post("/people/1/edit", "preview", "1", "name", "Ada", "groups", "2").shows("1 person gains", "Chemistry lab")
	if s.person(1).Name != "Ada Teacher" {
		t.Error("a preview changed the person")
	}
	c.post("/people/1/edit", "stamp", stamp, "name", "Ada", "groups", "2", "last_day", "2020-01-31", "key_limit", "2", "disabled", "on").shows("Saved Ada.")
	c.get("/people/1").shows("Disabled", "Science", "2020-01-31", "2 keys at once", "uid:BA839D01")

	c.post("/people/1/edit", "stamp", stamp, "name", "Ada Teacher").fails(http.StatusConflict, "changed since you opened it")
	c.post("/people/1/edit", "name", "Ada", "last_day", "03/04/2027").fails(http.StatusBadRequest, "Last day")
	if !s.person(1).Disabled {
		t.Error("a refused form enabled the person again")
	}
}

func TestPINsAreSetKeptAndRemoved(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/people/1/pin", "pin", "04711").shows("The PIN is set.")
	c.post("/people/1/pin", "duress_pin", "04711").fails(http.StatusBadRequest, "must differ")
	c.post("/people/1/pin").fails(http.StatusBadRequest, "Type a PIN")
	c.post("/people/1/pin", "duress_pin", "9999").shows()
	if p := s.person(1); !p.PIN.Matches("04711") || !p.DuressPIN.Matches("9999") {
		t.Error("the PINs are not those that were typed")
	}
	c.get("/people/1").shows("Has a PIN", "Has a duress PIN").hides("pbkdf2")
	c.post("/people/1/pin/remove").shows()
	if p := s.person(1); p.PIN != "" || p.DuressPIN != "" {
		t.Error("the PINs are still there")
	}
}

func TestBadgesAreTypedBlockedAndRemoved(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/people/1/enrol", "badge", "em4100:9357203").shows("em4100:0009357203")
	c.post("/people/1/enrol", "badge", "9357203").fails(http.StatusBadRequest, "format")
	c.post("/people/2/enrol", "badge", "uid:BA839D01").fails(http.StatusBadRequest, "already belongs to Ada Teacher")
	c.post("/people/1/badges/block").shows("Their badges are blocked.")
	c.get("/people?q=ada").shows("2 blocked")
	c.post("/people/blocks/lift", "badge", "uid:BA839D01").shows()
	c.post("/people/1/badges/remove", "badge", "em4100:0009357203").shows()
	c.get("/people/blocks").shows("em4100:0009357203", "Nobody's").hides("uid:BA839D01")
	if got := s.person(1).Badges; !slices.Equal(got, []decision.Badge{"uid:BA839D01"}) {
		t.Errorf("Ada has the badges %v", got)
	}
}

func TestALoginIsGivenChangedAndRemoved(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	stamp := c.get("/people/3/login").field("stamp")
	c.post("/people/3/login", "stamp", stamp, "username", "cleo", "password", password, "roles", "user").shows("Saved the login cleo.")
	cleo := s.stranger()
	cleo.post("/sign-in", "username", "cleo", "password", password).shows("My keys").hides("/people")
	c.post("/people/3/login", "stamp", stamp, "roles", "admin").fails(http.StatusConflict, "changed since")
	c.post("/people/3/login", "roles", "root").fails(http.StatusForbidden)
	c.post("/people/3/login", "username", "cleo", "roles", "user", "roles", "science office").shows()
	cleo.get("/people/3").shows("Roles: science office, user")

	c.post("/people/3/sign-out").shows()
	cleo.get("/people").shows("Sign in")
	c.post("/people/3/login/remove").shows()
	c.get("/people/3").shows("No login")
}

func TestAPersonIsDeletedOrErased(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	c.post("/people/2/delete").shows("Deleted Ben Chemist.")
	c.post("/people/3/delete", "erase", "on").shows("The person is erased.").hides("Cleo")
	var records string
	for _, e := range storetest.History(t, s.store, store.Filter{}) {
		records += e.Before + e.After
	}
	if !strings.Contains(records, "Ben Chemist") || strings.Contains(records, "Cleo") {
		t.Errorf("the history should name Ben and not Cleo: %s", records)
	}
	c.post("/people/6/delete").fails(http.StatusConflict, "root")
	if n := s.policy().Count(decision.KindPerson); n != 6 {
		t.Errorf("%d people are left", n)
	}
}

func TestDeniedFieldsAreNeitherShownNorLost(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	ctx, console := t.Context(), s.accounts.Console()
	s.must(s.accounts.CreateRole(ctx, console, authz.Role{Name: "discreet", Inherits: []string{authz.Admin}, Denied: authz.Fields()}))
	c := s.as(alan)
	_, err := s.accounts.SaveLogin(ctx, console, alan.id, account.LoginChange{Roles: []string{"discreet"}})
	s.must(err)
	for _, path := range []string{"/people", "/people/1", "/people/1/edit"} {
		c.get(path).shows("Ada Teacher").hides("ada@school.example", "BA839D01")
	}
	c.post("/people/1/edit", "name", "Ada", "groups", "1").shows("Saved Ada.")
	c.post("/people/1/badges/block").shows()
	if _, blocked := s.policy().Block("uid:BA839D01"); !blocked || s.person(1).Email != "ada@school.example" {
		t.Errorf("blocked is %t, and the person is %+v", blocked, s.person(1))
	}
}
