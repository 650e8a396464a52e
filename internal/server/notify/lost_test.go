package notify

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func TestALostKeysAlarmListsItsLocksAndCopies(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		storetest.Put(t, s.db, decision.Policy{
			Doors: []decision.Door{{ID: 1, Name: "Paint store"}, {ID: 2, Name: "Gym"}},
			Keys: []decision.Key{
				{ID: "K-2", Number: "GMK", Copy: 1}, {ID: "K-4", Number: "GMK", Copy: 3},
				{ID: "K-3", Label: "Ring", Contains: []decision.RingKey{{Number: "GMK", Copy: 2, Opens: []decision.DoorID{1}}}},
			},
		})
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org]"))
		s.gateway.Send(t,
			event.Event{Time: s.now(), Type: event.KeyTaken, Key: "K-3", Person: ben},
			event.Event{Time: s.now(), Type: event.KeyMissing, Key: "K-2", Alarm: true})
		s.work(n)
		wantText(t, smtp.take(t, 1)[0].body, "Locks to change: Paint store", "GMK copy 2, key K-3 (Ring): held by Ben", "GMK copy 3, key K-4: at the desk")
	})
}
