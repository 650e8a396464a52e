package replicate_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
)

// pruneAll removes every event that the server has.
func (s *server) pruneAll() {
	_, err := s.store.Prune(s.t.Context(), time.Now().Add(time.Hour))
	must.Do(s.t, err)
}

func (s *server) wantNoAlarm() {
	s.t.Helper()
	if alarms := storetest.History(s.t, s.store, store.Filter{Alarms: true}); len(alarms) > 0 {
		s.t.Errorf("alarms: %+v", alarms)
	}
}

func TestAGatewayDoesNotRefillWhatRetentionRemoved(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	g.grant(1, 5)
	g.awaitDrained()
	s.pruneAll()
	g.start().grant(6, 7)
	g.awaitGrants(s, people(6, 7))
	s.wantNoAlarm()
}

func TestAForkedJournalIsNotRefilledAfterRetention(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, s *server) {
		g := s.join("main")
		g.grant(1, 3)
		g.awaitDrained()
		restore := g.image()
		g.start().grant(4, 6)
		g.awaitDrained()
		restore()
		g.open().grant(7, 7)
		g.run().awaitGrants(s, people(1, 7))
		s.awaitAlarm(replicate.JournalForked)
		g.awaitDrained()

		s.pruneAll()
		g.start().grant(8, 8)
		g.awaitGrants(s, people(8, 8))
		s.wantNoAlarm()
	})
}
