package notify

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestALeaversKeysAreToldOfOnce(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp, hook := startMailServer(t, anyPort, "none", ""), startReceiver(t, nil)
		n := s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org], overdue_to: [desk@example.org]"), hookTo(hook.url))
		after := func(d time.Duration, people ...decision.Person) {
			t.Helper()
			storetest.Put(t, s.db, decision.Policy{People: people})
			s.wait(d)
			must.Do(t, keystate.ReportLeavers(t.Context(), s.db, s.now()))
			s.work(n)
		}
		for key, holder := range map[decision.KeyID]decision.PersonID{"K-1": ada, "K-2": ben, "K-3": ben} {
			s.gateway.Send(t, event.Event{Time: s.now(), Type: event.KeyTaken, Person: holder, Key: key})
		}
		after(time.Minute, decision.Person{ID: ben, Name: "Ben", ValidUntil: decision.DateOf(s.now())}, decision.Person{ID: cleo, Name: "Cleo", Disabled: true})
		smtp.take(t, 0)

		after(time.Minute, decision.Person{ID: ada, Name: "Ada", Disabled: true})
		got := smtp.take(t, 1)[0]
		wantText(t, got.subject, "Key K-1 (Minibus) is with someone who has left")
		wantText(t, got.body, "Ada (1)", "disabled")
		hook.take(t, 1)
		after(time.Hour)
		smtp.take(t, 0)

		after(24 * time.Hour)
		wantText(t, smtp.take(t, 1)[0].body, "K-2, held by Ben (2)", "K-3, held by Ben (2)", "has ended")

		after(time.Hour, decision.Person{ID: ada, Name: "Ada"})
		after(time.Hour, decision.Person{ID: ada, Name: "Ada", Disabled: true})
		wantText(t, smtp.take(t, 1)[0].subject, "K-1")
		if told := storetest.History(t, s.db, store.Filter{Types: []event.Type{event.KeyHolderLeft}}); len(told) != 4 {
			t.Errorf("the history has %d reports, want 4", len(told))
		}
	})
}

func TestADeletedHolderIsNamed(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp, hook := startMailServer(t, anyPort, "none", ""), startReceiver(t, nil)
		n := s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org]"), hookTo(hook.url))
		must.Do(t, s.db.Edit(t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindPerson, cleo)}}, nil
		}))
		// A gateway that was offline lends the key all the same.
		s.gateway.Send(t, event.Event{Time: s.now(), Type: event.KeyTaken, Person: cleo, Key: "K-1"})
		s.wait(time.Minute)
		must.Do(t, keystate.ReportLeavers(t.Context(), s.db, s.now()))
		s.work(n)
		wantText(t, smtp.take(t, 1)[0].body, "held by Cleo (deleted) (3)")
		wantText(t, hook.take(t, 1)[0].body, "Cleo (deleted)")
	})
}
