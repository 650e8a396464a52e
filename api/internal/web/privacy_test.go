package web_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

func TestLeaversWithKeysAreOnTheOverview(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/key/check-out?key=K-900", "person", "1")
	c.post("/key/check-out?key=K-202", "person", "2", "approver", "3")
	c.get("/overview").shows("Ada Teacher", "Ben Chemist").hides("Left with keys")
	storetest.Put(t, s.store, decision.Policy{People: []decision.Person{
		{ID: 1, Name: "Ada Teacher", Groups: []decision.GroupID{1}, Disabled: true},
		{ID: 2, Name: "Ben Chemist", Groups: []decision.GroupID{2}, ValidUntil: decision.DateOf(time.Now()).AddDays(-2)},
	}})
	s.as(secretary).get("/overview").shows("Left with keys 1", "Ben Chemist Source safe Expired").hides("Ada")
	s.as(user{3, "cleo", "user"}).get("/my-keys").shows("Ada Teacher").hides("Disabled", "Expired")
	c.get("/desk?state=holder-left").shows("Minibus", "Source safe").hides("onerror")

	b := s.browseAs(alan)
	b.open("/overview")
	b.sees("Left with keys", "Disabled", "Expired")
	b.look("overview-leavers")
	testenv.Eventually(t, "the server to report both loans", func() bool {
		return len(storetest.History(t, s.store, store.Filter{Types: []event.Type{event.KeyHolderLeft}})) == 2
	})
	c.post("/key/check-in?key=K-900")
	c.post("/key/check-in?key=K-202")
	b.seesNo("Left with keys")
}

func TestADeletedPersonKeepsTheirNameUntilErased(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/key/check-out?key=K-900", "person", "3")
	c.post("/key/check-in?key=K-900")
	c.post("/people/3/delete")
	const name = "Cleo Chemist (deleted)"
	c.get("/pick/people-in-history?q=chemist").showsInOrder("Ben Chemist", name)
	c.get("/history?person=3").shows(name).showsInOrder(`value="` + name)
	c.get("/history/export?person=3&type=key").shows(name)
	c.post("/people/3/export").shows(`"user": null`, "uid:BA839D03")
	sam := s.as(secretary)
	sam.get("/pick/people-in-history?q=chemist").shows("Ben").hides("Cleo")
	sam.get("/history?person=3").hides("Cleo")
	sam.get("/people/deleted").fails(http.StatusForbidden)
	sam.post("/people/2/export").fails(http.StatusForbidden)
	sam.post("/people/3/erase").fails(http.StatusForbidden)
	c.post("/people/2/erase").fails(http.StatusConflict)

	b := s.browseAs(alan)
	b.open("/people/2")
	b.look("person-export")
	b.press("Export data")
	testenv.Eventually(t, "the export to be in the history", func() bool {
		return len(storetest.History(t, s.store, store.Filter{Person: 2, Types: []event.Type{event.PersonExported}})) == 1
	})
	b.sees("Ben Chemist", "Badges")
	b.open("/people")
	b.press("Deleted")
	b.sees("Cleo Chemist")
	b.look("people-deleted")
	b.press("Erase")
	b.sees("for good")
	b.press("Erase")
	b.sees("The person is erased", "Nobody is waiting")
	c.get("/history?person=3").hides("Cleo")
	c.get("/pick/people-in-history?q=cleo").hides("Cleo")
}
