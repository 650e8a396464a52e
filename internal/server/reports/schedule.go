package reports

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// MaxSubscriptions is how many one person may have.
const MaxSubscriptions = 20

// Order asks for a report to be mailed to whoever asks.
type Order struct {
	Report string   `json:"report"`
	Format Format   `json:"format" enum:"csv,xlsx,pdf"`
	Every  Interval `json:"every" enum:"day,week,month"`
	// At is on the site's clock, on the first day of each interval.
	At     decision.TimeOfDay `json:"at"`
	Search string             `json:"search,omitempty"`
}

func orderOf(s account.Subscription) Order {
	return Order{s.Report, Format(s.Format), Interval(s.Every), s.At, s.Search}
}

// Subscription is an order, and how it is going.
type Subscription struct {
	ID int64 `json:"id"`
	Order
	Title string    `json:"title"`
	Next  time.Time `json:"next"`
	Sent  time.Time `json:"sent,omitzero"`
	// Problem says why the latest e-mail has not gone, or may not have.
	Problem string `json:"problem,omitempty"`
}

// CanSubscribe reports whether to offer a principal reports by e-mail.
func (s *Service) CanSubscribe(who authz.Principal) bool {
	return who.Person != 0 && who.Token == "" && s.admin.Mailer().Configured()
}

// Subscribe has a report mailed to the principal's own address, and returns the
// subscription's id. Asking twice for the same gives the same one.
func (s *Service) Subscribe(ctx context.Context, who authz.Principal, o Order) (id int64, err error) {
	if err := o.check(who); err != nil {
		return 0, err
	}
	err = s.store.Update(ctx, func(tx *store.Tx) error {
		policy, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		owner, _ := policy.Person(who.Person)
		if err := s.admin.Mailer().Check(owner.Email); err != nil {
			return err
		}
		own, err := account.SubscriptionsOf(ctx, tx, who.Person)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(own, func(s account.Subscription) bool { return orderOf(s) == o }); i >= 0 {
			id = own[i].ID
			return nil
		}
		if len(own) >= MaxSubscriptions {
			return message.NewError(errkind.ErrConflict, reason.New("report_subscriptions_full", reason.Number("limit", MaxSubscriptions)))
		}
		if id, err = tx.Advance(ctx, "subscriptions", 1); err != nil {
			return err
		}
		l := locale.Choose(policy.Language(who.Person))
		added := account.Subscription{
			ID: id, Person: who.Person, Report: o.Report, Format: string(o.Format), Every: string(o.Every), At: o.At, Search: o.Search,
			Next: o.Every.next(l, o.Every.lastDue(l, o.At, time.Now().In(policy.Location()))),
		}
		tx.Record(eventOf(added, event.ReportScheduled, who.By(), reason.New("report_scheduled", reason.Text("report", o.Report))))
		return added.Save(ctx, tx)
	})
	return id, err
}

func (o Order) check(who authz.Principal) error {
	r, err := Find(who, o.Report)
	switch {
	case err != nil:
		return err
	case who.Person == 0 || who.Token != "":
		return message.NewError(errkind.ErrForbidden, reason.New("report_needs_sign_in"))
	case !slices.Contains([]Interval{Daily, Weekly, Monthly}, o.Every):
		return message.NewError(errkind.ErrInvalid, reason.New("report_interval_unknown", reason.Text("interval", string(o.Every))))
	}
	return errors.Join(o.Format.check(), Query{Search: o.Search}.check(r))
}

func eventOf(s account.Subscription, kind event.Type, by string, m *reason.Message) event.Event {
	return event.Event{Type: kind, Person: s.Person, By: by, Subject: fmt.Sprintf("subscription:%d", s.ID), Message: m}
}

// Subscriptions lists the principal's own.
func (s *Service) Subscriptions(ctx context.Context, who authz.Principal) ([]Subscription, error) {
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return nil, err
	}
	own, err := account.SubscriptionsOf(ctx, s.store.DB(), who.Person)
	list := []Subscription{}
	for _, stored := range own {
		r, _ := Find(who, stored.Report) // one that they may no longer run still has its title
		shown := Subscription{ID: stored.ID, Order: orderOf(stored), Title: r.Title, Next: nextTry(stored, policy.Location()), Sent: stored.Sent}
		if reader := (message.Reader{Policy: policy, Locale: who.Locale}); stored.Sending && time.Since(stored.Tried) > maxSendTime {
			shown.Problem = reader.Say(reason.New("report_unconfirmed"))
		} else if stored.Failure != nil {
			shown.Problem = reader.Say(stored.Failure)
		}
		list = append(list, shown)
	}
	return list, err
}

// Unsubscribe ends one of the principal's own subscriptions.
func (s *Service) Unsubscribe(ctx context.Context, who authz.Principal, id int64) error {
	return s.store.Update(ctx, func(tx *store.Tx) error {
		stored, found, err := account.FindSubscription(ctx, tx, id)
		if err != nil {
			return err
		}
		if !found || stored.Person != who.Person {
			return message.NewError(errkind.ErrNotFound, reason.New("report_subscription_unknown"))
		}
		tx.Record(eventOf(stored, event.ReportUnscheduled, who.By(), reason.New("report_unscheduled", reason.Text("report", stored.Report))))
		return stored.Delete(ctx, tx)
	})
}
