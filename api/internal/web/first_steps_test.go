package web_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// newBareSchool has people, but neither keys nor doors.
func newBareSchool(t *testing.T) *school {
	s := newSchool(t)
	s.must(s.store.Edit(t.Context(), "command line", func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
		all := policy.Policy()
		return decision.Change{Delete: slices.Collect(decision.Policy{Keys: all.Keys, Doors: all.Doors}.Refs())}, nil
	}))
	return s
}

func TestTheChecklistFollowsWhatExists(t *testing.T) {
	t.Parallel()
	s := newBareSchool(t)
	c := s.as(root)
	s.as(secretary).get("/overview").hides("First steps")
	c.post("/first-steps/timezone", "timezone", "Mars/Olympus").fails(http.StatusBadRequest, "Mars/Olympus")
	c.post("/first-steps/timezone", "timezone", "Europe/Riga")
	c.get("/overview").shows("Europe/Riga", "None has joined yet")

	hall := storetest.Enroll(t, s.store, "hall")
	s.must(s.store.SaveReport(t.Context(), "hall", replicate.Report{Status: report.Status{
		Devices:  []report.Device{{Name: "locks"}},
		Cabinets: []report.Cabinet{{Name: "Porch", Slots: []report.Slot{{Number: 1, Present: true}, {Number: 2}}}},
	}}))
	c.get("/overview").shows("Porch", "Slot 1 Occupied")
	const keys = "/first-steps/keys?cabinet=Porch&slot=1&slot=2"
	c.post(keys).fails(http.StatusBadRequest, "at least one key")
	c.post(keys, "id1", "7", "id2", "7").fails(http.StatusBadRequest, "7")
	c.post(keys, "label1", markup, "id2", "S-9")
	c.post(keys, "label1", "Again").fails(http.StatusConflict, "K-1")

	const person = "/first-steps/person?cabinet=Porch&group=Key+holders"
	rules := s.policy().Count(decision.KindRule)
	c.post(person).fails(http.StatusBadRequest, "needs a name")
	s.as(secretary).post(person, "name", "Intruder").fails(http.StatusForbidden)
	c.post(person, "name", "Noor")
	c.get("/overview").shows("2 keys", "Hold the badge for Noor")
	c.post(person, "person", "1")
	if policy := s.policy(); policy.Count(decision.KindRule) != rules+1 || !policy.CheckKey(ada.id, "S-9", decision.At(time.Now())).Granted {
		t.Errorf("two holders should share one new rule, and there are %d after %d", policy.Count(decision.KindRule), rules)
	}
	c.get("/overview").shows("Choose " + markup)

	hall.Send(t, event.Event{Time: time.Now(), Type: event.KeyTaken, Person: ada.id, Key: "K-1", Cabinet: "Porch", Slot: 1})
	c.get("/overview").shows("That was the first loan")
	hall.Send(t, event.Event{Time: time.Now(), Type: event.KeyTaken, Person: ada.id, Key: "S-9", Cabinet: "Porch", Slot: 2})
	c.get("/overview").hides("First steps")
}

func TestTheChecklistIsDismissedOrNeverShown(t *testing.T) {
	t.Parallel()
	s := newBareSchool(t)
	s.as(secretary).post("/first-steps/dismiss").fails(http.StatusForbidden)
	s.as(root).get("/overview").shows("First steps")
	s.as(alan).post("/first-steps/dismiss")
	s.as(root).get("/overview").hides("First steps")

	inUse := newBareSchool(t)
	storetest.Enroll(t, inUse.store, "hall").Send(t, event.Event{Time: time.Now().Add(-2 * time.Hour), Type: event.KeyTaken, Person: ada.id, Key: "K-1"})
	inUse.as(root).get("/overview").hides("First steps")
}
