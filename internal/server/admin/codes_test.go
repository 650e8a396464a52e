package admin_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func (s site) addCode(person decision.PersonID, uses int) decision.Code {
	s.t.Helper()
	made := must.Get(s.Apply(s.t.Context(), s.who, admin.AddCode(person, admin.CodeTerms{Uses: uses}))).Code
	code, _ := must.Get(s.Store.Policy(s.t.Context())).Code(made.ID)
	return code
}

func TestACodeWithoutAnEndLastsAWeek(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want(invalid, errorOf(s.Apply(ctx, s.who, admin.AddCode(ann, admin.CodeTerms{Uses: -1}))))
		if got, want := s.addCode(ann, 0).ValidUntil, decision.DateOf(time.Now().UTC()).AddDays(6); got != decision.BoundOn(want) {
			t.Errorf("it lasts until %s, want %s", got, want)
		}
	})
}

func TestWhoeverIsDeniedBadgesMakesNoCode(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, _ *testing.T, s site) {
		role := authz.Role{Name: "blind", Inherits: []string{authz.Admin}, Denied: []authz.Field{authz.Badges}}
		who := must.Get(authz.NewCatalogue([]authz.Role{role})).Activate(authz.Identity{Person: bob}, []string{role.Name})
		s.want(done, errorOf(s.Apply(ctx, who, admin.AddPerson(admin.PersonChange{Name: new("Vic")}))))
		s.want(forbidden, errorOf(s.Apply(ctx, who, admin.Invite(admin.Invitation{Name: "Val", Host: ann, Keys: []decision.KeyID{"K1"}}))))
		s.want(forbidden, errorOf(s.Apply(ctx, who, admin.AddCode(ann, admin.CodeTerms{}))))
		s.want(done, errorOf(s.Apply(ctx, who, admin.RevokeCode(s.addCode(ann, 0).ID))))
	})
}

func TestUsesAddUpAcrossGatewaysAndGoWithTheirCode(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		lent, other := s.addCode(ann, 3), s.addCode(bob, 1)
		used := func(code decision.Code, run string, spent, refunded int) event.Event {
			tally := decision.CodeTally{Serial: code.Serial, Run: run, Spent: spent, Refunded: refunded}
			return event.Event{Time: time.Now(), Type: event.CodeUsed, CodeID: code.ID, Tally: &tally}
		}
		s.connect("north").Send(t, used(lent, "a", 2, 0), used(lent, "a", 2, 1), used(lent, "a", 1, 0), used(other, "a", 1, 0))
		s.connect("south").Send(t, used(lent, "b", 2, 0),
			event.Event{Time: time.Now(), Type: event.KeyTaken, Key: "K1", Cabinet: "Office", Person: ann, CodeID: lent.ID})
		if got := must.Get(s.Code(ctx, s.who, lent.ID)); got.Used != 3 || got.State != admin.CodeSpent {
			t.Errorf("the code is %+v", got.Code)
		}

		leftAfter := func(days int, want ...decision.Code) {
			t.Helper()
			must.Do(t, s.ForgetEndedCodes(ctx, s.who, time.Now().AddDate(0, 0, days)))
			if got := slices.Collect(must.Get(s.Store.Policy(ctx)).Codes()); !slices.Equal(got, want) {
				t.Errorf("after %d days there are %d codes, want %d", days, len(got), len(want))
			}
		}
		leftAfter(90, lent, other)
		leftAfter(100, lent)
		must.Do(t, s.Store.ForgetCodeUses(ctx))
		if uses := must.Get(s.Store.CodeUses(ctx)); len(uses) != 1 || uses.Used(lent) != 3 {
			t.Errorf("the uses that are kept are %v", uses)
		}
	})
}
