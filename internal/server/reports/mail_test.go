package reports

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// subscribe has Sam ask for the loans at 06:00, as if on the last day of February 2021.
func (s site) subscribe(who authz.Principal, every Interval) {
	must.Get(s.Subscribe(s.t.Context(), who, Order{Report: "loans", Format: CSV, Every: every, At: must.Get(decision.ParseTimeOfDay("06:00"))}))
	s.change(func(sub *account.Subscription) { sub.Next = decision.DateOf(march(1, 0)) })
}

// change alters Sam's first subscription.
func (s site) change(alter func(*account.Subscription)) {
	sub := must.Get(account.SubscriptionsOf(s.t.Context(), s.store.DB(), sam))[0]
	alter(&sub)
	must.Do(s.t, s.store.Update(s.t.Context(), func(tx *store.Tx) error { return sub.Save(s.t.Context(), tx) }))
}

// wantMail lets the time come, and returns the file that is mailed about a period. An empty period means none.
func (s site) wantMail(now time.Time, period string) string {
	s.t.Helper()
	must.Do(s.t, s.MailDue(s.t.Context(), now))
	switch mails := s.mailbox.Take(); {
	case period == "" && len(mails) == 0:
		return ""
	case len(mails) == 1 && mails[0].To == "sam@example.org" && mails[0].Subject == "[Keyward] Loans: "+period:
		return mails[0].Attachment
	default:
		s.t.Fatalf("at %v the mails are %+v, want one for %q", now, mails, period)
		return ""
	}
}

// wantProblem also holds that, however many there were, one alarm is open.
func (s site) wantProblem(who authz.Principal, problem string) {
	s.t.Helper()
	got, open := must.Get(s.Subscriptions(s.t.Context(), who))[0].Problem, must.Get(s.store.OpenAlarms(s.t.Context()))
	if !strings.Contains(got, problem) || problem == "" && got != "" || open != 1 {
		s.t.Errorf("the problem is %q with %d alarms, want %q with one", got, open, problem)
	}
}

func TestSeveralServersMailAReportOnce(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := newSiteOn(t, database)
		s.subscribe(s.samAs(authz.Admin), Monthly)
		s.wantMail(march(1, 5), "")
		var servers sync.WaitGroup
		for _, server := range []*Service{s.Service, s.open(database), s.open(database)} {
			servers.Go(func() {
				if err := server.MailDue(t.Context(), march(1, 6)); err != nil {
					t.Error(err)
				}
			})
		}
		servers.Wait()
		s.Service = s.open(database)
		s.wantMail(march(1, 7), "February 2021")
		s.wantMail(march(31, 23), "")
		s.wantMail(march(32, 6), "March 2021")

		if data := must.Get(s.accounts.DataOf(t.Context(), sam)); len(data.Subscriptions) != 1 {
			t.Errorf("Sam's export has %v", data.Subscriptions)
		}
		must.Do(t, s.admin.Erase(t.Context(), s.root, sam, ""))
		if left := must.Get(account.AllSubscriptions(t.Context(), s.store.DB())); len(left) > 0 {
			t.Errorf("erasing Sam leaves %v", left)
		}
	})
}

func TestAMailedReportFollowsItsOwner(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.lend("van", bob, march(-9, 8), time.Time{}, time.Time{})
	s.lend("acid", ann, march(-9, 8), time.Time{}, time.Time{})
	s.subscribe(s.samAs(authz.Admin), Daily)
	wantText(t, s.wantMail(march(1, 6), "28 Feb 2021"), ",van,", ",acid,")

	s.samAs("science")
	if file := s.wantMail(march(4, 6), "1 Mar 2021 to 3 Mar 2021"); strings.Contains(file, "van") || !strings.Contains(file, "acid") {
		t.Errorf("a department is sent:\n%s", file)
	}

	person, _ := must.Get(s.store.Policy(t.Context())).Person(sam)
	for day, disabled := range []bool{true, false} {
		person.Disabled = disabled
		s.put(decision.Policy{People: []decision.Person{person}})
		s.wantMail(march(5+day, 6), map[bool]string{false: "5 Mar 2021"}[disabled])
	}

	user := s.samAs(authz.User)
	s.wantMail(march(7, 6), "")
	s.wantProblem(user, "your roles do not allow")
}

func TestAFailedMailIsShownAndTriedAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	who := s.samAs(authz.Admin)
	s.subscribe(who, Weekly)
	s.mail.Server = testenv.ReservedAddr(t)
	for _, now := range []time.Time{march(1, 6), march(1, 7)} {
		if s.MailDue(t.Context(), now) == nil {
			t.Error("the log hears of no failure")
		}
		s.wantProblem(who, "mail server")
	}
	s.mail.Server = s.mailbox.Addr
	s.wantMail(march(1, 7).Add(retryAfter-time.Second), "")
	s.wantMail(march(1, 8), "22 Feb 2021 to 28 Feb 2021")
	s.wantProblem(who, "")

	s.change(func(sub *account.Subscription) { sub.Sending = true }) // as a server leaves it that dies
	s.wantMail(march(2, 8), "")
	s.wantProblem(who, "may not have arrived")
}

func TestSubscribingAndStopping(t *testing.T) {
	t.Parallel()
	s, ctx := newSite(t), t.Context()
	who, order := s.samAs(authz.Admin), Order{Report: "overdue", Format: PDF, Every: Daily}
	id := must.Get(s.Subscribe(ctx, who, order))
	if must.Get(s.Subscribe(ctx, who, order)) != id {
		t.Error("asking twice makes two")
	}
	if wait := time.Until(must.Get(s.Subscriptions(ctx, who))[0].Next); wait < -time.Minute || wait > 25*time.Hour {
		t.Errorf("the first is due in %v", wait)
	}
	for n := 1; n < MaxSubscriptions; n++ {
		must.Get(s.Subscribe(ctx, who, Order{Report: "loans", Format: CSV, Every: Daily, Search: fmt.Sprint(n)}))
	}
	token := who
	token.Token = "script"
	for says, c := range map[string]struct {
		who   authz.Principal
		order Order
	}{
		"a token cannot":  {token, order},
		"no format":       {who, Order{Report: "loans", Format: "doc", Every: Daily}},
		"day, week or":    {who, Order{Report: "loans", Format: PDF, Every: "year"}},
		"already have 20": {who, Order{Report: "loans", Format: PDF, Every: Daily}},
	} {
		_, err := s.Subscribe(ctx, c.who, c.order)
		wantText(t, fmt.Sprint(err), says)
	}
	if err := s.Unsubscribe(ctx, s.root, id); !errors.Is(err, errkind.ErrNotFound) {
		t.Errorf("stopping someone else's: %v", err)
	}
	must.Do(t, s.Unsubscribe(ctx, who, id))
	if left := must.Get(s.Subscriptions(ctx, who)); len(left) != MaxSubscriptions-1 || left[0].ID == id {
		t.Errorf("%v are left", left)
	}
}
