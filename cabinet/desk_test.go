package cabinet_test

import (
	"errors"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// clerk works a desk, and records what comes of it.
type clerk struct {
	cabinet.Desk
	t *testing.T
}

func (c *clerk) gets(want string) func(cabinet.Event, error) {
	return func(e cabinet.Event, err error) {
		c.t.Helper()
		if refused, ok := errors.AsType[*cabinet.RefusedError](err); ok {
			e = refused.Event
		} else if err != nil {
			c.t.Fatal(err)
		}
		wantEvents(c.t, []cabinet.Event{e}, want)
		if e.By != c.By || e.Comment != c.Comment {
			c.t.Errorf("the event is by %q with comment %q", e.By, e.Comment)
		}
		c.Holdings.Apply(e)
	}
}

func TestDesk(t *testing.T) {
	loan := func(key decision.KeyID, p decision.PersonID, approvers ...decision.PersonID) cabinet.Loan {
		return cabinet.Loan{Key: key, Person: p, Approvers: approvers}
	}
	for name, play := range map[string]func(c *clerk){
		"a person with no badge borrows and returns": func(c *clerk) {
			c.gets("key.taken desk cat D1 due=Mon10:00")(c.Issue(loan("D1", cat)))
			c.gets("key.returned by_holder cat")(c.Return("D1", 0))
			c.gets("access.denied key_not_issued")(c.Return("D1", 0))
		},
		"a key is issued once": func(c *clerk) {
			c.gets("key.taken")(c.Issue(loan("D1", ann)))
			c.gets("access.denied key_issued")(c.Issue(loan("D1", bob)))
			c.gets("key.returned by_other eve +ann")(c.Return("D1", eve))
		},
		"the cabinets' rules apply": func(c *clerk) {
			c.gets("access.denied no_rule")(c.Issue(loan("D1", eve)))
			c.gets("access.denied unknown_key")(c.Issue(loan("D9", ann)))
			c.Holdings["K1"] = decision.Holding{Key: "K1", State: decision.Issued, Holder: ann}
			c.gets("access.denied key_limit")(c.Issue(loan("D1", ann)))
		},
		"a key that needs two people needs them here too": func(c *clerk) {
			c.gets("access.denied people_needed")(c.Issue(loan("D2", ann)))
			c.gets("access.denied same_person")(c.Issue(loan("D2", ann, ann)))
			c.gets("access.denied approver_refused")(c.Issue(loan("D2", ann, eve)))
			c.gets("key.taken ann +bob")(c.Issue(loan("D2", ann, bob)))
		},
		"a cabinet's key is not the desk's to move": func(c *clerk) {
			c.gets("access.denied wrong_place")(c.Issue(loan("K1", ann)))
			c.Holdings["K1"] = decision.Holding{Key: "K1", State: decision.Issued, Holder: ann}
			c.gets("access.denied wrong_place")(c.Return("K1", ann))
			c.gets("access.denied wrong_place")(c.HandOver(ann, loan("K1", bob)))
			c.gets("access.denied wrong_place")(c.ReportLost("K1"))
		},
		"the clerk may set a due time that is still to come": func(c *clerk) {
			c.gets("access.denied bad_request")(c.Issue(cabinet.Loan{Key: "D1", Person: ann, Due: monday()}))
			c.gets("key.taken due=Tue09:00")(c.Issue(cabinet.Loan{Key: "D1", Person: ann, Due: monday().AddDate(0, 0, 1)}))
		},
		"a hand-over keeps the due time, and overdue is reported once": func(c *clerk) {
			c.gets("key.taken")(c.Issue(loan("D1", ann)))
			c.Now = c.Now.Add(time.Hour)
			c.gets("key.handed_over bob +ann due=Mon10:00")(c.HandOver(ann, loan("D1", bob)))
			overdue := c.Overdue()
			wantEvents(c.t, overdue, "key.overdue bob D1")
			c.Holdings.Apply(overdue[0])
			wantEvents(c.t, c.Overdue())
		},
		"an emergency passes the rules, but not the due time or a holder": func(c *clerk) {
			c.gets("key.taken emergency_release alarm eve due=Mon10:00")(c.EmergencyIssue("D1", eve))
			c.gets("access.denied key_issued")(c.EmergencyIssue("D1", ann))
			c.gets("access.denied wrong_place")(c.EmergencyIssue("K1", ann))
			c.gets("access.denied bad_request")(c.EmergencyIssue("D2", 0))
		},
		"a lost key ends its loan, and may turn up": func(c *clerk) {
			c.gets("key.taken")(c.Issue(loan("D1", ann)))
			c.gets("key.missing reported_lost alarm +ann")(c.ReportLost("D1"))
			c.gets("access.denied key_missing")(c.Issue(loan("D1", bob)))
			c.gets("key.found")(c.Return("D1", 0))
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := school()
			p.Site.KeyLimit, p.Keys[3].DueAfter, p.Keys[4].PeopleNeeded, p.People[cat-1].Badges = 1, time.Hour, 2, nil
			play(&clerk{t: t, Desk: cabinet.Desk{
				Engine: engineOf(t, p), Holdings: cabinet.Holdings{}, Now: monday(), By: "person:2", Comment: "for the trip",
			}})
		})
	}
}

func TestShown(t *testing.T) {
	p := school()
	reserve("K1", ann, time.Hour, 2*time.Hour)(&p)
	e := engineOf(t, p)
	for after, want := range map[time.Duration]decision.KeyState{
		0: decision.Available, time.Hour: decision.Reserved, 2 * time.Hour: decision.Available,
	} {
		if got := cabinet.Shown(e, cabinet.Holdings{}.Of("K1"), monday().Add(after)).State; got != want {
			t.Errorf("after %s the key shows as %s, want %s", after, got, want)
		}
	}
	if !cabinet.Shown(e, decision.Holding{Key: "K1", State: decision.Issued, Due: monday()}, monday()).Overdue {
		t.Error("a key at its due time does not show as overdue")
	}
}

func TestALateEventAboutAnEarlierLoanChangesNothing(t *testing.T) {
	h := decision.Holding{Key: "K1", State: decision.Issued, Holder: bob}
	for _, kind := range []cabinet.EventType{cabinet.KeyOverdue, cabinet.KeyDueChanged, cabinet.AccessGranted} {
		if got, applied := cabinet.Fold(h, cabinet.Event{Type: kind, Key: "K1", Person: ann, Due: monday()}); applied || got != h {
			t.Errorf("%s changed the holding to %+v", kind, got)
		}
	}
}
