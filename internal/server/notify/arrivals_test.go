package notify

import (
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAHostHearsOnceOfTheFirstUseHoweverLate(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		const vic = 50
		smtp := startMailServer(t, anyPort, "none", "")
		storetest.Put(t, s.db, decision.Policy{People: []decision.Person{{ID: vic, Name: "Vic"}}, Visits: []decision.Visit{{Person: vic, Host: ada}}})
		gateway := storetest.Enroll(t, s.db, "annexe")
		// Two servers start afresh, and work at once.
		work := func() {
			var servers sync.WaitGroup
			for range 2 {
				n := s.server(mailTo(smtp.addr, "alarms_to: [guard@example.org]"))
				must.Do(t, n.pruneRecipients(t.Context()))
				servers.Go(func() {
					if err := n.tellHosts(t.Context()); err != nil {
						t.Error(err)
					}
				})
			}
			servers.Wait()
		}
		at := time.Date(2026, 3, 2, 9, 30, 0, 0, must.Get(s.db.Policy(t.Context())).Location())
		gateway.Send(t, event.Event{Time: at, Type: event.AccessDenied, Person: vic, Door: "Vault"})
		work()
		smtp.take(t, 0)

		s.wait(10 * aDay)
		gateway.Send(t, event.Event{Time: at, Type: event.AccessGranted, Person: vic, Door: "Gate"},
			event.Event{Time: at.Add(time.Minute), Type: event.AccessGranted, Person: vic, Door: "Lab"})
		work()
		mail := smtp.take(t, 1)[0]
		wantText(t, mail.to+mail.subject+mail.body, "ada@example.org", "Your visitor Vic has arrived", "at Gate, on Mon 2 Mar 2026 09:30")

		s.wait(20 * aDay)
		gateway.Send(t, event.Event{Time: at.Add(time.Hour), Type: event.AccessGranted, Person: vic, Door: "Gate"})
		work()
		smtp.take(t, 0)
	})
}
