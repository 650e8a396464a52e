package notify

import (
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const aDay = 24 * time.Hour

// license gives someone a driving licence with a last day.
func (s *site) license(id decision.PersonID, until string) {
	s.t.Helper()
	person, _ := must.Get(s.db.Policy(s.t.Context())).Person(id)
	person.Qualifications = []decision.HeldQualification{{Qualification: 1, ValidUntil: must.Get(decision.ParseBound(until))}}
	storetest.Put(s.t, s.db, decision.Policy{Qualifications: []decision.Qualification{{ID: 1, Name: "Driving licence"}}, People: []decision.Person{person}})
}

func TestEachExpiryIsMailedOnceThirtyDaysAhead(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		// Two servers start afresh, and work at once.
		after := func(d time.Duration, want int) map[string]string {
			t.Helper()
			s.wait(d)
			var servers sync.WaitGroup
			for range 2 {
				n := s.server(mailTo(smtp.addr, "overdue_to: [office@example.org], alarms_to: [guard@example.org]"))
				servers.Go(func() {
					if err := n.pruneRecipients(t.Context()); err != nil {
						t.Error(err)
					}
					if err := n.warnOfExpiries(t.Context()); err != nil {
						t.Error(err)
					}
				})
			}
			servers.Wait()
			texts := map[string]string{}
			for _, m := range smtp.take(t, want) {
				texts[m.to] = m.subject + "\n" + m.body
			}
			return texts
		}
		s.license(ada, "2027-01-21")
		after(0, 0)
		got := after(aDay, 2)
		wantText(t, got["office@example.org"], "Driving licence expires soon", "- Driving licence of Ada (1), valid until 2027-01-21")
		wantText(t, got["ada@example.org"], "Hello Ada,", "- Driving licence, valid until 2027-01-21")
		after(20*aDay, 0)

		s.license(cleo, "2027-01-15")
		got = after(time.Hour, 1)
		wantText(t, got["office@example.org"], "Cleo (3)")
		wantNoText(t, got["office@example.org"], "Ada")

		s.license(ada, "2027-03-01")
		after(time.Hour, 0)
		wantText(t, after(19*aDay, 2)["ada@example.org"], "valid until 2027-03-01")
	})
}

func TestAnExpiryNoticeThatIsRefusedWaitsWithoutTheAddress(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		s.license(dev, "2026-12-24")
		s.license(ben, "2026-12-31")
		n := s.server(mailTo(smtp.addr, "expiry_to: [], alarms_to: [guard@example.org]"))
		must.Do(t, n.warnOfExpiries(t.Context()))
		wantText(t, smtp.take(t, 1)[0].to, "ben@example.org")
		wantText(t, s.backlogs(n), "expiry notices to person 4 has 1 waiting", "550")
		wantNoText(t, s.backlogs(n), "gone@example.org", "person 2")
	})
}
