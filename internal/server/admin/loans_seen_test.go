package admin_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestALapseIsToldOnlyToThoseWhoNeverHadAKey(t *testing.T) {
	onEachDepot(t, 3, func(ctx context.Context, t *testing.T, s depot) {
		s.want(done, s.book(s.anyVan(ann, 0, 8)))
		s.want(done, s.book(s.anyVan(cat, 0, 8)))
		s.want(done, s.issue("shed", ann))
		s.want(done, s.issue("V3", cat))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "V3", "", 0, "")))
		for range 2 {
			must.Do(t, s.MendReservations(ctx, s.start.Add(2*time.Hour)))
		}
		s.wantTold(ann, "has lapsed")
		s.wantTold(cat)
		s.wantHistory(event.ReservationChanged, "reservation.changed lapsed 1")
	})
}

func TestTheCalendarLeavesOutUndoneSlips(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want(done, s.issue("van", cat))
		s.want(done, s.undo("van"))
		s.want(done, s.issue("van", ann))
		s.want(done, s.handOver("van", 0, cat))
		s.want(done, s.undo("van"))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
		s.want(done, s.undo("van"))
		s.want(done, errorOf(s.ReportLost(ctx, s.who, "van", "", "")))
		s.want(done, s.undo("van"))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
		var issues, returns int
		for _, day := range must.Get(s.Calendar(ctx, s.who, decision.DateOf(time.Now()).AddDays(-2), 5)) {
			issues, returns = issues+day.Issues, returns+day.Returns
		}
		if issues != 1 || returns != 1 {
			t.Errorf("the calendar has %d issues and %d returns, want one of each", issues, returns)
		}
	})
}

func TestADepartmentSeesOnlyItsHalfOfALoan(t *testing.T) {
	onEachDepot(t, 2, func(ctx context.Context, t *testing.T, s depot) {
		const drivers = decision.GroupID(2)
		s.put(decision.Policy{
			Groups: []decision.Group{{ID: drivers, Name: "Drivers", Parent: 1}},
			People: []decision.Person{{ID: ann, Name: "Ann", Groups: []decision.GroupID{drivers}}},
			Keys:   []decision.Key{{ID: "shed", Label: "Shed", Groups: []decision.GroupID{1}}},
		})
		s.want(done, s.issue("V1", ann))
		s.want(done, s.issue("V2", cat))
		s.want(done, s.issue("shed", ann))
		s.want(done, s.issue("van", cat))
		scope := authz.Scope{Groups: []decision.GroupID{drivers}, KeyGroups: []decision.GroupID{vans}}
		fleet := authz.Role{Name: "fleet", Permissions: []authz.Permission{
			{Function: authz.Events, Operation: authz.View, Scope: scope}, {Function: authz.People, Operation: authz.View, Scope: scope},
		}}
		manager := must.Get(authz.NewCatalogue([]authz.Role{fleet})).Activate(authz.Identity{Person: eve}, []string{fleet.Name})
		const own, ownKey, ownHolder = `"V1" "" 1 Ann`, `"V2" "" 0 someone else`, `"" "" 1 Ann`
		for filter, want := range map[store.LoanFilter][]string{
			{}:            {ownHolder, own, ownKey},
			{Holder: ann}: {ownHolder, own},
			{Key: "V2"}:   {ownKey},
			{Holder: cat}: nil,
			{Key: "shed"}: nil,
		} {
			var got []string
			for l, err := range must.Get(s.Loans(ctx, manager, filter)) {
				must.Do(t, err)
				got = append(got, fmt.Sprintf("%q %q %d %s", l.Key, l.Label, l.Holder, l.HolderName))
				if l.Clerk == clerk || l.ClerkName == "Bob" {
					t.Errorf("loan %d names the clerk of another department", l.ID)
				}
			}
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Errorf("%+v gives %q, want %q", filter, got, want)
			}
		}
		s.want(forbidden, errorOf(s.Loans(ctx, signedIn(ann, authz.User), store.LoanFilter{})))
	})
}

func TestTheLimitOfAReservationIsSaidInWholeHours(t *testing.T) {
	onEachDepot(t, 1, func(ctx context.Context, t *testing.T, s depot) {
		_, err := s.Reserve(ctx, signedIn(ann, authz.User), s.anyVan(ann, 1, 200))
		if err == nil || !strings.Contains(err.Error(), "at most 168h (") {
			t.Errorf("the refusal is %v", err)
		}
	})
}
