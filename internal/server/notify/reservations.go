package notify

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// noticeMemory is how long a notice about a reservation is tried. It is shorter than
// keepTime, so that a recipient who is forgotten is not told again.
const noticeMemory = 3 * 24 * time.Hour

// reservationNews is one thing that a person is to hear about their reservations.
type reservationNews struct {
	mark string
	what *reason.Message
}

func (n *Notifier) reservationNews(ctx context.Context, policy *decision.Engine) (map[decision.PersonID][]reservationNews, error) {
	news := map[decision.PersonID][]reservationNews{}
	notices, err := booking.Notices(ctx, n.db, 0, n.now().Add(-noticeMemory), n.now())
	for _, e := range slices.Backward(notices) {
		news[e.Person] = append(news[e.Person], reservationNews{fmt.Sprint("event ", e.ID), message.Of(e.Event)})
	}
	if err != nil || policy.Count(decision.KindReservation) == 0 {
		return news, err
	}
	holdings, err := keystate.ByKey(n.db.Holdings(ctx))
	if err != nil {
		return nil, err
	}
	for _, r := range booking.New(policy, holdings, n.now()).Mend() {
		news[r.Person] = append(news[r.Person], reservationNews{fmt.Sprintf("stranded %d %q", r.ID, r.Key), booking.Stranded(policy, r)})
	}
	return news, nil
}

// tellOfReservations mails those whose reservation has moved, has lapsed, is cancelled, or has no key.
func (n *Notifier) tellOfReservations(ctx context.Context) error {
	if n.config.Notifications.Mail == nil {
		return nil
	}
	policy, err := n.db.Policy(ctx)
	if err != nil {
		return err
	}
	news, err := n.reservationNews(ctx, policy)
	if err != nil || len(news) == 0 {
		return err
	}
	states, err := n.states(ctx, "")
	if err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(news)) {
		person, _ := policy.Person(id)
		to := recipient{fmt.Sprintf("reservation notices to person %d", id), byMail, time.Minute}
		l := email{Locale: localeOf(policy, id)}
		l.subject = l.T("Your key reservations have changed")
		l.greet(person.Name)
		told, fresh := states[to.name].toldMarks(), false
		var marks []string
		for _, item := range news[id] {
			if marks = append(marks, item.mark); !told[item.mark] {
				l.add("- %s", message.Reader{Policy: policy, Locale: l.Locale}.Say(item.what))
				fresh = true
			}
		}
		if !fresh || person.Email == "" {
			continue
		}
		l.link(n.config.Server.URL)
		if err := n.tell(ctx, to, states, marks, func(ctx context.Context) error { return sendToPerson(ctx, n, person.Email, l) }); err != nil {
			return err
		}
	}
	return nil
}
