package account_test

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func TestALargeImportIsCheckedWhenItTakesEffect(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		storetest.Put(t, s.store, decision.Policy{Keys: []decision.Key{{ID: "K-1", Cabinet: "Office", Slot: 1}}})
		hall, before := storetest.Enroll(t, s.store, "hall"), 7
		for _, test := range []struct {
			leaver    decision.PersonID
			meanwhile func()
			cause     string
		}{
			{carl, func() { hall.Send(t, event.Event{Type: event.KeyTaken, Key: "K-1", Person: carl}) }, "K-1"},
			{rita, func() { s.give(rita, "rita", authz.Root) }, "last root"},
		} {
			_, err := s.Import(t.Context(), "test", func(_ *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
				change := remove(test.leaver)
				for range 501 {
					change.Put.People = append(change.Put.People, decision.Person{ID: decision.PersonID(next(decision.KindPerson)), Name: "New"})
				}
				test.meanwhile()
				return change, nil
			})
			s.fails(err, errkind.ErrConflict, test.cause)
			policy, err := s.another(account.Options{}).store.Policy(t.Context())
			s.ok(err)
			if got := policy.Count(decision.KindPerson); got != before {
				t.Errorf("the refused import left %d people, want %d", got, before)
			}
		}
	})
}
