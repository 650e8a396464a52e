package gateway_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestAVisitorsKeyFallsOverdueAndComesBackAfterTheVisitHasEnded(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], codes: true}]\n")
	policy, err := r.server.Store().Policy(t.Context())
	r.must(err)
	invited, err := r.admin.Apply(t.Context(), r.root, admin.Invite(admin.Invitation{
		Name: "Vic", Host: 1, Keys: []decision.KeyID{policy.KeysIn("Safe")[0].ID},
		ValidUntil: decision.BoundOn(decision.DateOf(time.Now()).AddDays(2)),
	}))
	r.must(err)
	visitor, code := decision.PersonID(invited.ID), invited.Code.Digits
	await := func(what string, holds func(admin.Visit) bool) {
		t.Helper()
		testenv.Eventually(t, what, func() bool {
			visit, err := r.admin.Visit(t.Context(), r.root, visitor)
			return err == nil && !visit.Pending && holds(visit)
		})
	}
	await("the pass to arrive", func(admin.Visit) bool { return true })
	r.enter(r.safe, code, "access.granted allowed")
	r.wantUnlocks(r.safe, 1)
	r.safe.Take(1)
	r.safe.Shut(1)
	r.expect("key.taken")

	_, err = r.admin.Apply(t.Context(), r.root, admin.EndVisit(visitor))
	r.must(err)
	await("the end and the loan to be known", func(v admin.Visit) bool { return len(v.Holds) == 1 })
	r.restartOffline()
	r.host.pass(61 * time.Minute)
	if e := r.expect("key.overdue"); e.Person != visitor || e.Key != "K-1" {
		t.Errorf("the event is %+v", e)
	}
	r.enter(r.safe, code, "access.granted return")
	r.wantUnlocks(r.safe, 2)
	r.must(r.safe.Put(1, ""))
	r.safe.Shut(1)
	r.expect("key.returned")
	r.enter(r.safe, code, "access.denied person_disabled")
}
