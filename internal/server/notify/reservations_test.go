package notify

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestOwnersAreMailedOnceAboutAReservationWithoutAKey(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "alarms_to: [guard@example.org]"))
		r := decision.Reservation{ID: 1, Key: "V1", Person: ada, From: n.now().Add(aDay), Until: n.now().Add(2 * aDay)}
		storetest.Put(t, s.db, decision.Policy{Keys: []decision.Key{{ID: "V1", OutOfService: "Brakes"}}, Reservations: []decision.Reservation{r}})
		must.Do(t, n.tellOfReservations(t.Context()))
		mail := smtp.take(t, 1)[0]
		wantText(t, mail.to+mail.body, "ada@example.org", "V1", "no other key")

		must.Do(t, s.db.Update(t.Context(), func(tx *store.Tx) error {
			notice := booking.Cancelled(must.Get(tx.Policy(t.Context())), r)
			notice.Time = n.now()
			tx.Record(notice)
			return nil
		}))
		s.wait(time.Hour)
		must.Do(t, n.tellOfReservations(t.Context()))
		mail = smtp.take(t, 1)[0]
		wantText(t, mail.body, "cancelled")
		wantNoText(t, mail.body, "no other key is free", "key key")
		s.wait(time.Hour)
		must.Do(t, n.tellOfReservations(t.Context()))
		smtp.take(t, 0)
	})
}
