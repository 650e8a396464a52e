package gateway_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
)

const oneCabinet = "  cabinets: [{name: Safe, reader: safe, boards: [safe]}]\n"

// moveKey has Ada badge at the safe, and take or return its key.
func (r *rig) moveKey(want string) {
	r.t.Helper()
	r.badge(r.safe, ada, "", "access.granted")
	testenv.Eventually(r.t, "the slot to open", func() bool { return r.safe.Slots()[0].Open })
	if want == "key.taken" {
		r.safe.Take(1)
	} else {
		r.must(r.safe.Put(1, ""))
	}
	r.safe.Shut(1)
	r.expect(want)
}

func TestALoanOutlastsARestartAndFallsOverdueOffline(t *testing.T) {
	r := start(t, oneCabinet)
	r.moveKey("key.taken")
	r.restartOffline()
	r.host.pass(61 * time.Minute)
	if e := r.expect("key.overdue"); e.Person != 1 || e.Key != "K-1" {
		t.Errorf("the event is %+v", e)
	}
	r.moveKey("key.returned")

	r.stop()
	r.safe.Take(1)
	r.startGateway()
	r.expect("key.missing")
}

func TestAHandOverFromTheServerIsAnsweredByTheGateway(t *testing.T) {
	r := start(t, oneCabinet)
	r.moveKey("key.taken")
	var outcome admin.Outcome
	testenv.Eventually(t, "the server to know of the loan", func() bool {
		var err error
		outcome, err = r.admin.HandOver(t.Context(), r.root, "", admin.Loan{Key: "K-1", Person: 2})
		return err == nil
	})
	_, err := r.admin.Await(t.Context(), r.root, outcome.Request.ID, testenv.Patience)
	r.must(err)
	if e := r.expect("key.handed_over"); e.Person != 2 {
		t.Errorf("the event is %+v", e)
	}
}

func TestAnAcceptedRequestIsListedUntilItExpires(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], request_for: 2h}]\n")
	waiting := func() []store.Request {
		keys, err := keystate.List(t.Context(), r.server.Store(), time.Now())
		r.must(err)
		return keys[0].Waiting
	}
	r.expect("key.placed")
	testenv.Eventually(t, "the server to know of the cabinet", func() bool {
		_, err := r.admin.CheckOut(t.Context(), r.root, admin.Loan{Key: "K-1", Person: 1})
		return err == nil
	})
	id := r.expect("request.accepted").Request
	testenv.Eventually(t, "the request to be listed", func() bool { return len(waiting()) == 1 })
	if w := waiting()[0]; w.ID != id || w.Person != 1 || w.Expires.Sub(w.Made) != 2*time.Hour {
		t.Errorf("the request is listed as %+v", w)
	}
	r.restartOffline()
	r.host.pass(2 * time.Hour)
	if e := r.expect("request.expired"); e.Request != id {
		t.Errorf("the event is %+v", e)
	}
	r.setCut(false)
	testenv.Eventually(t, "the request to go", func() bool { return len(waiting()) == 0 })
}

func TestNobodyBadgesOutWithAKeyThatMustStay(t *testing.T) {
	r := start(t, oneCabinet+"  doors: [{name: Hall, exit_reader: hall, lock: hall/1, exit_button: hall/2, leaving_with_key: refuse}]\n")
	r.moveKey("key.taken")
	r.badge(r.hall, ada, "", "access.denied leaving_with_key")
	press(r.hall, exitButton)
	r.wantUnlocks(r.hall, 1)
	r.moveKey("key.returned")
	r.badge(r.hall, ada, "", "access.granted")
}
