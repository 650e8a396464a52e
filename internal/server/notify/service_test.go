package notify

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func TestThoseWhoLookAfterAKeyAreToldOfItsFault(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org]"))
		workshop := []decision.GroupID{70}
		storetest.Put(t, s.db, decision.Policy{
			Groups:    []decision.Group{{ID: 70, Name: "Workshop"}},
			KeyGroups: []decision.Group{{ID: 70, Name: "Vans", LookedAfterBy: 70}},
			Keys:      []decision.Key{{ID: "V-1", Label: "Van 1", Groups: []decision.GroupID{70}}},
			People: []decision.Person{
				{ID: 70, Name: "Mechanic", Email: "mechanic@example.org", Groups: workshop},
				{ID: 71, Name: "Leaver", Email: "leaver@example.org", Groups: workshop, Disabled: true},
			},
		})
		for _, key := range []decision.KeyID{"V-1", "K-1"} {
			s.gateway.Send(t, event.Event{
				Time: s.now(), Since: s.now(), Type: event.KeyOutOfService, Key: key,
				Message: reason.New("out_of_service_by_answer", reason.Text("question", "Damage")),
			})
		}
		s.wait(time.Minute)
		s.work(n)
		got := smtp.take(t, 1)[0]
		wantText(t, got.subject, "Key V-1 (Van 1) was taken out of service")
		wantText(t, got.body, "the answer to Damage was yes")
	})
}
