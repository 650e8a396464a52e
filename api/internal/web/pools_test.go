package web_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

// addVans gives Ada and Ben a pool of three desk keys, of which one is out of service.
func (s *school) addVans() {
	vans := []decision.GroupID{90}
	storetest.Put(s.t, s.store, decision.Policy{
		KeyGroups: []decision.Group{{ID: 90, Name: "Vans", Pool: true}},
		Keys: []decision.Key{
			{ID: "V-1", Label: "Van 1", Groups: vans, DueAfter: 10 * time.Hour},
			{ID: "V-2", Label: "Van 2", Groups: vans, DueAfter: 10 * time.Hour},
			{ID: "V-3", Label: "Van 3", Groups: vans, OutOfService: "Brakes"},
		},
		Rules: []decision.Rule{{ID: 90, Effect: decision.Allow, Person: ada.id, KeyGroup: 90}, {ID: 91, Effect: decision.Allow, Person: ben.id, KeyGroup: 90}},
	})
}

func TestReservingAnyKeyOfAPoolInABrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.addVans()
	day := time.Now().In(s.policy().Location()).AddDate(0, 0, 2).Format("2006-01-02")
	s.as(ben).post("/key/reserve?pool=90", "from", day+"T06:00", "until", day+"T20:00").shows("A key is reserved")

	driver := s.browseAs(ada)
	driver.sees("2 of 3 free now")
	driver.pressNear("Vans", "Reserve any")
	driver.fill("From", day+"T08:00")
	driver.fill("Until", day+"T16:00")
	driver.fill("Weeks in a row", "3")
	driver.look("pool-reserve")
	driver.press("Reserve")
	driver.sees("weekly for 3 weeks", "Any of Vans")
	driver.pressNear("2 of 3 free now", "Check out any")
	driver.sees("Van 1 (V-1) is now with you")
	driver.look("my-pools")

	driver.press("See the week")
	driver.sees("Reserved from", "Out until", "Out of service.", "Someone else", "(Ada Teacher)")
	driver.seesNo("Ben")
	driver.look("pool")
	driver.press("Cancel series")
	driver.press("Cancel series")
	driver.sees("The series is cancelled")
	if left := s.policy().Count(decision.KindReservation); left != 1 {
		t.Errorf("%d reservations are left, want Ben's", left)
	}

	clerk := s.browseAs(alan)
	clerk.press("Desk")
	clerk.pressNear("1 of 3 free now", "Issue any")
	clerk.pick("Issue to", "Ben")
	clerk.look("pool-issue")
	clerk.press("Issue")
	clerk.sees("Van 2 (V-2) is now with Ben")
}

func TestTheDeskIssuesAnyKeyOfAPool(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	clerk := s.as(alan)
	clerk.get("/desk").hides("Issue any")
	s.addVans()
	clerk.get("/desk").shows("Issue any")
	clerk.get("/pool/issue?pool=90").shows("Issue any of Vans")
	clerk.post("/pool/check-out?pool=90", "person", "1")
	clerk.post("/pool/check-out?pool=90", "person", "2")
	s.wantHolder("V-1", ada.id)
	s.wantHolder("V-2", ben.id)
	s.as(secretary).get("/pool?pool=90").fails(404, "no pool")
	s.as(eli).get("/my-keys").hides("Vans")
}
