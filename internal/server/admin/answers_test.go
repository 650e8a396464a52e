package admin_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func (s site) importText(text string) {
	s.t.Helper()
	name := "policy.yaml"
	if strings.HasPrefix(text, "key_id,") {
		name = "keys.csv"
	}
	source := must.Get(transfer.ReadUpload(strings.NewReader(text), name, transfer.Options{}))
	s.want(done, errorOf(s.Apply(s.t.Context(), s.who, admin.Import(source))))
}

// askAboutAll asks three questions about every key, which Cat looks after.
func (s site) askAboutAll() {
	s.importText(`
groups: [{name: Workshop}]
people: [{id: 3, name: Cat, groups: [Staff, Workshop]}]
key_groups:
  - name: All
    looked_after_by: Workshop
    ask_on_return:
      - {name: Mileage, kind: number, rising: true}
      - {name: Damage, kind: yes_no, takes_out_of_service: true}
      - {name: Remarks, kind: text}
`)
}

// lendAndTakeBack returns the id of the loan.
func (s site) lendAndTakeBack(key decision.KeyID, person decision.PersonID) int64 {
	s.t.Helper()
	s.want(done, s.issue(key, person))
	s.want(done, errorOf(s.CheckIn(s.t.Context(), s.who, key, "", 0, "")))
	return must.Get(s.LastReturn(s.t.Context(), s.who, key)).Loan
}

func (s site) answer(who authz.Principal, loan int64, confirmed bool, pairs ...string) error {
	var answers []store.Answer
	for i := 0; i < len(pairs); i += 2 {
		answers = append(answers, store.Answer{Question: pairs[i], Value: pairs[i+1]})
	}
	return errorOf(s.Answer(s.t.Context(), who, loan, answers, confirmed))
}

func (s site) wantOpen(who authz.Principal, want string) {
	s.t.Helper()
	var got []string
	for _, r := range must.Get(s.Unanswered(s.t.Context(), who, admin.ReturnQuery{})).Items {
		got = append(got, fmt.Sprint(r.Key, r.Open()))
	}
	if strings.Join(got, " ") != want {
		s.t.Fatalf("open are %q, want %q", got, want)
	}
}

func (s site) wantAnswers(loan int64, want string) {
	s.t.Helper()
	if got := fmt.Sprint(must.Get(s.Store.Loan(s.t.Context(), loan)).Answers); got != want {
		s.t.Fatalf("the loan has the answers %s, want %s", got, want)
	}
}

func (s site) wantOutOfService(key decision.KeyID, why string) {
	s.t.Helper()
	s.want(done, s.ApplyFaults(s.t.Context()))
	if got := s.key(key, time.Now()).OutOfService; got != why {
		s.t.Fatalf("key %s is out of service for %q, want %q", key, got, why)
	}
}

func TestAnswersAtTheDeskBelongToTheirLoan(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		anns, cats := signedIn(ann, authz.User), signedIn(cat, authz.User)
		s.askAboutAll()
		first := s.lendAndTakeBack("van", ann)
		s.wantOpen(anns, "van[Mileage Damage Remarks]")
		s.wantOpen(cats, "")
		s.want(notFound, s.answer(cats, first, false, "Damage", "yes"))
		s.want(invalid, s.answer(anns, first, false, "Damage", "yes", "Mileage", "far"))
		s.want(invalid, s.answer(anns, first, false, "Fuel", "full"))
		s.wantOutOfService("van", "")
		s.want(done, s.answer(anns, first, false, "Mileage", "9100", "Remarks", "Ann felt ill"))
		s.wantOpen(s.who, "van[Damage]")

		second := s.lendAndTakeBack("van", cat)
		s.want("below_last", s.answer(cats, second, false, "Mileage", "1200"))
		s.want(done, s.answer(s.who, first, false, "Mileage", "1100"))
		s.want(done, s.answer(cats, second, false, "Mileage", "1200"))
		s.want(done, s.answer(cats, second, true, "Mileage", "7", "Damage", "Yes", "Remarks", "Mirror"))
		s.wantOutOfService("van", "Damage")
		s.wantAnswers(first, "[{Mileage 1100} {Remarks Ann felt ill}]")
		s.wantAnswers(second, "[{Mileage 7} {Damage yes} {Remarks Mirror}]")

		// A form that is sent again does not undo the repair.
		s.want(done, s.BackInService(ctx, s.who, "van", "Damage", ""))
		s.want(done, s.answer(cats, second, false, "Damage", "YES"))
		s.wantOutOfService("van", "")

		s.want(done, s.Erase(ctx, s.who, ann, ""))
		s.wantAnswers(first, "[]")
		s.wantOpen(s.who, "")
		if kept := fmt.Sprint(storetest.History(t, s.Store, store.Filter{}), must.Get(s.Store.Holdings(ctx))); strings.Contains(kept, "felt ill") {
			t.Error("the text outlasts the erasure")
		}
	})
}

func TestAKeyThatIsOutOfServiceAtTheDesk(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.askAboutAll()
		s.want(done, s.issue("van", ann))
		s.want(forbidden, s.TakeOutOfService(ctx, signedIn(ann, authz.User), "van", "Mine"))
		s.want(invalid, s.TakeOutOfService(ctx, s.who, "van", " "))
		s.want(notFound, s.TakeOutOfService(ctx, s.who, "bus", "Brakes"))
		s.want(done, s.TakeOutOfService(ctx, s.who, "van", "Brakes"))
		s.want("out_of_service", s.handOver("van", ann, bob))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
		s.want("out_of_service", s.issue("van", ann))
		s.want(done, s.issue("van", cat))

		s.importText("keys: [{id: van, label: Van}]")
		s.importText("key_id,label,out_of_service\nvan,Van,\n")
		s.wantOutOfService("van", "Brakes")
		if err := s.BackInService(ctx, s.who, "van", "Tyres", ""); !errors.Is(err, errkind.ErrConflict) {
			t.Errorf("a stale form gave %v", err)
		}
		s.want(done, s.BackInService(ctx, s.who, "van", "Brakes", "New pads"))
		s.want(done, s.handOver("van", cat, ann))
		s.wantHistory(event.KeyOutOfService, "key.out_of_service desk 0")
		s.wantHistory(event.KeyInService, "key.in_service  0")
	})
}

func TestALateFaultDoesNotUndoARepair(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		g := s.connect("office")
		fault := func(question string, fromNow time.Duration) event.Event {
			e := atOffice(event.KeyOutOfService, ann, fromNow)
			e.Question, e.Since = question, e.Time.Truncate(time.Millisecond)
			return e
		}
		g.Send(t, fault("Damage", -3*time.Hour), fault("Leak", -2*time.Hour))
		s.wantOutOfService("K1", "Damage; Leak")
		s.importText(`keys: [{id: K1, out_of_service: ""}]`)
		g.Send(t, fault("Damage", -time.Hour))
		s.wantOutOfService("K1", "")

		// This gateway's clock is ahead of the repair.
		ahead := fault("Damage", time.Hour)
		g.Send(t, ahead)
		s.wantOutOfService("K1", "Damage")
		s.want(done, s.BackInService(ctx, s.who, "K1", "", ""))
		g.Send(t, ahead)
		s.wantOutOfService("K1", "")
		if key, _ := must.Get(s.Store.Policy(ctx)).Key("K1"); !key.ServiceAsOf.Equal(ahead.Since) {
			t.Errorf("the cabinet is told %v, and waits for %v", key.ServiceAsOf, ahead.Since)
		}
	})
}

func TestAnAnswerFindsItsLoanWithoutATrustedClock(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.askAboutAll()
		back, answered := atOffice(event.KeyReturned, ann, 0), atOffice(event.KeyAnswered, ann, 0)
		back.Asked = []decision.Question{{Name: "Mileage", Kind: decision.AskNumber}}
		answered.Question, answered.Returned, answered.Comment = "Mileage", back.Time.Add(-time.Minute), "120"
		s.connect("office").Send(t, atOffice(event.KeyTaken, ann, -time.Hour), back, answered)
		s.wantAnswers(must.Get(s.LastReturn(ctx, s.who, "K1")).Loan, "[{Mileage 120}]")
	})
}

func TestACabinetsAnswerReplacesNoneFromTheServer(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.askAboutAll()
		g, back := s.connect("office"), atOffice(event.KeyReturned, ann, -time.Hour)
		back.Time, back.Asked = back.Time.Truncate(time.Millisecond), []decision.Question{{Name: "Mileage", Kind: decision.AskNumber}}
		g.Send(t, atOffice(event.KeyTaken, ann, -2*time.Hour), back, atOffice(event.KeyTaken, bob, 0))
		loan := must.Get(s.LastReturn(ctx, s.who, "K1")).Loan
		s.wantOpen(s.who, "K1[Mileage]")
		s.want(done, s.answer(s.who, loan, false, "Mileage", "120"))

		again := atOffice(event.KeyAnswered, ann, 0)
		again.Question, again.Returned, again.Code, again.Comment = "Mileage", back.Time, "number", "999"
		g.Send(t, again, atOffice(event.KeyReturned, bob, time.Second))
		s.wantAnswers(loan, "[{Mileage 120}]")
		if told := must.Get(s.Store.HoldingsOf(ctx, "K1"))[0].Replies.List(); len(told) != 1 || told[0].Number != "120" || !told[0].Returned.Equal(back.Time) {
			t.Errorf("the cabinet is told %+v", told)
		}
	})
}
