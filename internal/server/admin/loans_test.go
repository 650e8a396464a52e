package admin_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAPersonWithNoBadgeBorrowsAndReturnsAtTheDesk(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		const comment = `Rīga'); DROP TABLE events; -- <b>`
		must.Get(s.CheckOut(ctx, s.who, admin.Loan{Key: "van", Person: cat, Comment: comment}))
		if k := s.wantKey("van", decision.Issued, cat); k.HolderName != "Cat" || k.Due.Sub(k.Since) != time.Hour {
			t.Errorf("the loan is %+v, want Cat's for an hour", k)
		}
		s.put(decision.Policy{People: []decision.Person{{ID: cat, Name: "Cat", Disabled: true}}})
		must.Get(s.CheckIn(ctx, s.who, "van", "", 0, "tank is full"))
		s.wantKey("van", decision.Available, 0)
		s.want("key_not_issued", errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))

		s.want(done, s.issue("van", ann))
		must.Get(s.CheckIn(ctx, s.who, "van", "", eve, ""))
		history := s.wantHistory("key", "key.taken desk 3", "key.returned by_holder 3", "key.taken desk 1", "key.returned by_other 4")
		if history[0].By != clerk || history[0].Comment != comment || history[1].Comment != "tank is full" ||
			!slices.Equal(history[3].Others, []decision.PersonID{ann}) {
			t.Errorf("the history lacks the clerk, a comment or the holder: %+v", history)
		}
	})
}

func TestTheDeskKeepsTheCabinetsRules(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want("no_rule", s.issue("van", eve))
		s.want("people_needed", s.issue("safe", ann))
		s.want("approver_refused", s.issue("safe", ann, eve))
		s.want(done, s.issue("safe", ann, bob))

		s.put(decision.Policy{KeyConflicts: []decision.KeyConflict{{ID: 1, Name: "Apart", Keys: []decision.KeyID{"safe", "van"}}}})
		s.want("key_conflict", s.issue("van", ann))

		s.put(decision.Policy{Site: &decision.Site{KeyLimit: 1}})
		s.connect("hall").Send(t, event.Event{Time: time.Now(), Type: event.KeyTaken, Key: "K1", Person: bob})
		s.want("key_limit", s.issue("van", bob))

		must.Get(s.ReportLost(ctx, s.who, "safe", "", "dropped in the river"))
		s.wantKey("safe", decision.Missing, 0)
		s.want("key_missing", s.issue("safe", cat, ann))
		must.Get(s.CheckIn(ctx, s.who, "safe", "", 0, ""))
		s.wantKey("safe", decision.Available, 0)

		s.wantHistory("access", "access.denied no_rule 4", "access.denied people_needed 1", "access.denied approver_refused 1",
			"access.denied key_conflict 1", "access.denied key_limit 2", "access.denied key_missing 3")
	})
}

func TestAMistakeAtTheDeskLeavesNoTrace(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		before := must.Get(s.Store.LastEventID(ctx))
		s.want(notFound, s.issue("boat", ann))
		s.want(notFound, s.issue("van\x00", ann))
		s.want(notFound, s.issue("van", 99))
		s.want(notFound, s.issue("safe", ann, 99))
		s.want(notFound, errorOf(s.CheckIn(ctx, s.who, "van", "", 99, "")))
		s.want(invalid, s.issue("safe", ann, bob, cat, eve))
		s.want(invalid, s.issue("K1", ann, bob))
		s.want(invalid, errorOf(s.Cancel(ctx, s.who, "van", ann)))
		for _, comment := range []string{strings.Repeat("ā", admin.MaxComment+1), "a\x00b", "\xff"} {
			s.want(invalid, errorOf(s.CheckOut(ctx, s.who, admin.Loan{Key: "van", Person: ann, Comment: comment})))
		}
		if after := must.Get(s.Store.LastEventID(ctx)); after != before {
			t.Errorf("%d events were recorded", after-before)
		}
		must.Get(s.CheckOut(ctx, s.who, admin.Loan{Key: "van", Person: ann, Comment: strings.Repeat("🔑", admin.MaxComment)}))
	})
}

func TestTwoClerksCannotIssueOneKey(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		borrower := func(n int) decision.PersonID { return ann + decision.PersonID(n%3) }
		winner := s.together("key_issued", func(n int, a frontDesk) error {
			return errorOf(a.CheckOut(ctx, a.who, admin.Loan{Key: "van", Person: borrower(n)}))
		})
		s.wantKey("van", decision.Issued, borrower(winner))
		if taken := storetest.History(t, s.Store, store.Filter{Types: []event.Type{event.KeyTaken}}); len(taken) != 1 {
			t.Errorf("the key was taken %d times", len(taken))
		}
		s.together("key_not_issued", func(_ int, a frontDesk) error { return errorOf(a.CheckIn(ctx, a.who, "van", "", 0, "")) })
		must.Get(s.Store.Verify(ctx))
	})
}

func TestTwoClerksCannotTakeAPersonPastTheirLimit(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, _ *testing.T, s site) {
		keyOf := func(n int) decision.KeyID { return decision.KeyID(rune('A' + n)) }
		policy := decision.Policy{Site: &decision.Site{KeyLimit: 1}}
		for n := range 8 {
			policy.Keys = append(policy.Keys, decision.Key{ID: keyOf(n), Groups: []decision.GroupID{1}})
		}
		s.put(policy)
		s.together("key_limit", func(n int, a frontDesk) error {
			return errorOf(a.CheckOut(ctx, a.who, admin.Loan{Key: keyOf(n), Person: ann}))
		})
	})
}

func TestHandOverAtTheDesk(t *testing.T) {
	onEachDatabase(t, func(_ context.Context, t *testing.T, s site) {
		s.want("key_not_issued", s.handOver("van", 0, bob))
		s.want(done, s.issue("van", ann))
		due := s.wantKey("van", decision.Issued, ann).Due
		s.want(forbidden, s.handOver("van", cat, bob))
		s.want("no_rule", s.handOver("van", ann, eve))
		s.want("same_person", s.handOver("van", ann, ann))
		s.want(done, s.handOver("van", ann, bob))
		s.want(done, s.handOver("van", 0, cat))
		if k := s.wantKey("van", decision.Issued, cat); !k.Due.Equal(due) {
			t.Errorf("the due time moved from %v to %v", due, k.Due)
		}
		s.wantHistory("key", "key.taken desk 1", "key.handed_over hand_over 2", "key.handed_over hand_over 3")
	})
}

func TestADeskKeyBecomesOverdueOnce(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.put(decision.Policy{Site: &decision.Site{OverdueBlocks: true}})
		// A cabinet's key is its gateway's to report.
		s.connect("hall").Send(t, event.Event{Time: time.Now(), Type: event.KeyTaken, Key: "K1", Person: bob, Due: time.Now()})
		s.want(done, s.issue("van", ann))
		due := s.wantKey("van", decision.Issued, ann).Due
		if s.key("van", due.Add(-time.Millisecond)).Overdue || !s.key("van", due).Overdue {
			t.Error("the key is not listed as overdue from its due time on")
		}
		s.want(done, keystate.ReportOverdue(ctx, s.Store, due.Add(-time.Millisecond)))
		s.wantHistory("key.overdue")
		for _, server := range []*store.Store{s.Store, storetest.Open(t, s.database), s.Store} {
			s.want(done, keystate.ReportOverdue(ctx, server, due))
		}
		s.wantHistory("key.overdue", "key.overdue overdue 1")

		s.want("holds_overdue", s.issue("shed", ann))
		must.Get(s.CheckIn(ctx, s.who, "van", "", 0, ""))
		s.want(done, s.issue("shed", ann))
	})
}

func TestAKeyDeletedWhileOutCanOnlyComeBack(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, _ *testing.T, s site) {
		s.want(done, s.issue("van", ann))
		s.want(done, s.Store.Edit(ctx, clerk, func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{{Kind: decision.KindKey, ID: "van"}}}, nil
		}))
		s.want(notFound, s.handOver("van", ann, bob))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
		s.want(notFound, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
	})
}

func TestAnEmergencyOverridesTheRulesWithAReasonAndAnAlarm(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want(done, s.LockDown(ctx, s.who, 0, nil, ""))
		s.want("lockdown", s.issue("van", ann))
		s.want(invalid, errorOf(s.OverrideKey(ctx, s.who, "van", eve, " ")))
		must.Get(s.OverrideKey(ctx, s.who, "van", eve, "flood"))
		if e := s.wantHistory("key", "key.taken emergency_release 4")[0]; !e.Alarm || e.Comment != "flood" || e.By != clerk {
			t.Errorf("the override is recorded as %+v", e)
		}
		if k := s.wantKey("van", decision.Issued, eve); k.Due.Sub(k.Since) != time.Hour {
			t.Errorf("the key is due at %v, want its usual hour", k.Due)
		}
		s.want("key_issued", errorOf(s.OverrideKey(ctx, s.who, "van", ann, "flood")))

		s.connect("hall")
		if r := must.Get(admin.ReleaseKey(s.Service, ctx, s.who, "K1", eve, "flood")).Request; r.Action != "release" || r.Expires.IsZero() || r.Comment != "flood" {
			t.Errorf("the cabinet is sent %+v, want a release that expires", r)
		}
	})
}
