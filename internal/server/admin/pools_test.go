package admin_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

const vans = decision.GroupID(2)

// depot is a site with a pool of desk keys, V1 and up.
type depot struct {
	site
	start time.Time
}

func onEachDepot(t *testing.T, keys int, play func(ctx context.Context, t *testing.T, s depot)) {
	t.Helper()
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		p := decision.Policy{KeyGroups: []decision.Group{{ID: vans, Name: "Vans", Parent: 1, Pool: true}}}
		for n := range keys {
			p.Keys = append(p.Keys, decision.Key{ID: decision.KeyID(fmt.Sprint("V", n+1)), Groups: []decision.GroupID{vans}, DueAfter: 10 * time.Hour})
		}
		s.put(p)
		play(ctx, t, depot{s, time.Now().Truncate(time.Second)})
	})
}

func (s depot) anyVan(person decision.PersonID, from, until int) decision.Reservation {
	hour := func(n int) time.Time { return s.start.Add(time.Duration(n) * time.Hour) }
	return decision.Reservation{Pool: vans, Person: person, From: hour(from), Until: hour(until)}
}

func (s depot) van(key decision.KeyID, person decision.PersonID, from, until int) decision.Reservation {
	r := s.anyVan(person, from, until)
	r.Key, r.Pool = key, 0
	return r
}

func (s depot) book(r decision.Reservation) error { return errorOf(s.Reserve(s.t.Context(), s.who, r)) }

// wantAside checks the keys of the reservations that have not ended, in order of id.
func (s depot) wantAside(at time.Time, want ...decision.KeyID) {
	s.t.Helper()
	var got []decision.KeyID
	for r := range must.Get(s.Store.Policy(s.t.Context())).Reservations() {
		if r.Until.After(at) {
			got = append(got, r.Key)
		}
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the keys set aside are %v, want %v", got, want)
	}
}

func (s depot) wantTold(person decision.PersonID, want ...string) {
	s.t.Helper()
	got := must.Get(s.ReservationNotices(s.t.Context(), signedIn(person, authz.User)))
	if !slices.EqualFunc(got, want, strings.Contains) {
		s.t.Fatalf("person %d is told %q, want %q", person, got, want)
	}
}

func outOfService(key decision.KeyID, why string) admin.Edit {
	return admin.Change(schema.Keys, key, func(k *decision.Key) { k.OutOfService = why })
}

func TestAPoolIsNeverOverbooked(t *testing.T) {
	onEachDepot(t, 4, func(ctx context.Context, _ *testing.T, s depot) {
		s.want(done, s.issue("V1", cat))
		s.want(done, errorOf(s.ReportLost(ctx, s.who, "V2", "", "")))
		must.Get(s.Apply(ctx, s.who, outOfService("V3", "Brakes")))
		s.together(admin.CodeNoneFree, func(_ int, a frontDesk) error { return errorOf(a.Reserve(ctx, a.who, s.anyVan(ann, 2, 20))) })
		s.want(done, s.book(s.anyVan(bob, 11, 12))) // V1 is due back by then
		s.want(admin.CodeNoneFree, s.book(s.anyVan(cat, 11, 12)))
		s.want(admin.CodeNoneFree, s.book(s.van("V3", cat, 30, 31)))
		s.want("no_rule", s.book(s.anyVan(eve, 30, 31)))
		s.wantAside(s.start, "V4", "V1")
	})
}

func TestReservationsOfAnyKeyMakeRoom(t *testing.T) {
	onEachDepot(t, 2, func(_ context.Context, _ *testing.T, s depot) {
		for _, r := range []decision.Reservation{s.anyVan(ann, 1, 3), s.anyVan(bob, 2, 5), s.anyVan(cat, 6, 8)} {
			s.want(done, s.book(r))
		}
		s.wantAside(s.start, "V1", "V2", "V1")
		s.want(done, s.book(s.anyVan(ann, 4, 7)))
		s.wantAside(s.start, "V1", "V2", "V2", "V1")
		s.want(done, s.book(s.van("V1", cat, 1, 2)))
		s.want("key_reserved", s.book(s.van("V2", bob, 1, 2)))
	})
}

func TestReservationsOutliveTheirKeyOrTheirOwnersAreTold(t *testing.T) {
	onEachDepot(t, 4, func(ctx context.Context, t *testing.T, s depot) {
		s.want(done, s.book(s.anyVan(ann, 24, 26)))
		s.want(done, s.book(s.van("V2", cat, 24, 26)))
		preview := must.Get(s.Preview(ctx, s.who, outOfService("V1", "Brakes"), admin.Window{}))
		if len(preview.Warnings) != 1 || !strings.Contains(preview.Warnings[0], "move") {
			t.Errorf("the preview warns %q", preview.Warnings)
		}
		must.Get(s.Apply(ctx, s.who, outOfService("V1", "Brakes")))
		must.Get(s.Apply(ctx, s.who, admin.Delete(schema.Keys, "V2")))
		s.wantAside(s.start, "V3", "V4")
		s.wantTold(ann)
		s.wantTold(cat, "V4")

		s.want(done, errorOf(s.ReportLost(ctx, s.who, "V3", "", "")))
		must.Do(t, s.MendReservations(ctx, s.start))
		s.wantTold(ann, "no other key")
		must.Get(s.Apply(ctx, s.who, admin.Delete(schema.Keys, "V4")))
		s.wantTold(cat, "V4", "cancelled")
		s.wantHistory(event.ReservationChanged, "reservation.changed moved 3", "reservation.changed cancelled 3")

		must.Get(s.Apply(ctx, s.who, outOfService("V1", "")))
		must.Do(t, s.MendReservations(ctx, s.start))
		s.wantAside(s.start, "V1")
		s.wantTold(ann)
	})
}

func TestTheDeskIssuesTheLeastRecentlyUsedKeyThatNobodyNeeds(t *testing.T) {
	onEachDepot(t, 3, func(ctx context.Context, t *testing.T, s depot) {
		issue := func(person decision.PersonID, want decision.KeyID, outcome string) {
			t.Helper()
			got, err := s.CheckOutAny(ctx, s.who, vans, admin.Loan{Person: person})
			if s.want(outcome, err); err == nil && got.Key() != want {
				t.Fatalf("person %d gets %q, want %q", person, got.Key(), want)
			}
		}
		issue(ann, "V1", done)
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "V1", "", 0, "")))
		s.want(done, s.book(s.anyVan(cat, 0, 3)))
		issue(eve, "", "no_rule")
		issue(ann, "V3", done)
		issue(bob, "V1", done)
		issue(bob, "", admin.CodeNoneFree)
		issue(cat, "V2", done)
	})
}

func TestAReservationFollowsTheKeyTakenOrLapses(t *testing.T) {
	onEachDepot(t, 3, func(ctx context.Context, t *testing.T, s depot) {
		s.want(done, s.book(s.anyVan(ann, 0, 8)))
		s.want(done, s.book(s.anyVan(bob, 0, 8)))
		s.want(done, s.issue("V3", ann))
		must.Do(t, s.MendReservations(ctx, s.start.Add(time.Minute)))
		s.wantAside(s.start, "V3", "V2")
		later := s.start.Add(2 * time.Hour)
		must.Do(t, s.MendReservations(ctx, later))
		s.wantAside(later, "V3")
	})
}

func TestNothingLapsesWhileItsCabinetIsSilent(t *testing.T) {
	onEachDepot(t, 1, func(ctx context.Context, t *testing.T, s depot) {
		s.put(decision.Policy{Keys: []decision.Key{{ID: "V1", Groups: []decision.GroupID{vans}, Cabinet: "Office", Slot: 2}}})
		s.connect("hall")
		s.want(done, s.book(s.anyVan(ann, 0, 8)))
		later := s.start.Add(2 * time.Hour)
		must.Do(t, s.MendReservations(ctx, later))
		s.wantAside(later, "V1")
		s.lastHeard("hall", later)
		must.Do(t, s.MendReservations(ctx, later))
		s.wantAside(later)
	})
}

func TestASeriesKeepsToTheSitesClock(t *testing.T) {
	onEachDepot(t, 1, func(ctx context.Context, t *testing.T, s depot) {
		s.put(decision.Policy{Site: &decision.Site{Timezone: "Europe/Berlin"}})
		first := time.Date(2090, time.March, 20, 7, 0, 0, 0, time.UTC) // summer time begins on the 26th
		weekly := decision.Reservation{Pool: vans, Person: ann, From: first, Until: first.Add(time.Hour)}
		made := must.Get(s.ReserveWeekly(ctx, s.who, weekly, 3))
		if len(made) != 3 || made[1].From.Hour() != 6 || made[2].Until.Hour() != 7 {
			t.Fatalf("the series is %+v", made)
		}
		weekly.From, weekly.Until = first.AddDate(0, 0, -7), first.AddDate(0, 0, -7).Add(time.Hour)
		s.want(admin.CodeNoneFree, errorOf(s.ReserveWeekly(ctx, s.who, weekly, 2)))
		s.want(invalid, errorOf(s.ReserveWeekly(ctx, s.who, weekly, admin.MaxWeeks+1)))
		s.want(done, s.book(weekly))
		s.want(forbidden, s.UnreserveSeries(ctx, signedIn(cat, authz.User), made[0].ID))
		s.want(done, s.Unreserve(ctx, s.who, made[1].ID))
		s.wantAside(s.start, "V1", "V1", "V1")
		s.want(done, s.UnreserveSeries(ctx, signedIn(ann, authz.User), made[2].ID))
		s.wantAside(s.start, "V1")
	})
}

func TestPeopleReserveForThemselvesWithinLimits(t *testing.T) {
	onEachDepot(t, 3, func(ctx context.Context, _ *testing.T, s depot) {
		own := func(r decision.Reservation, weeks int) error {
			return errorOf(s.ReserveWeekly(ctx, signedIn(ann, authz.User), r, weeks))
		}
		s.want(admin.CodeReservationLimit, own(s.van("shed", ann, 1, 170), 1))
		s.want(admin.CodeReservationLimit, own(s.anyVan(ann, 1, 2), 21))
		s.want(forbidden, own(s.anyVan(bob, 1, 2), 1))
		s.want(done, own(s.anyVan(ann, 1, 3), 1))
		s.want(admin.CodeReservationLimit, own(s.anyVan(ann, 2, 4), 1))
		s.put(decision.Policy{Site: &decision.Site{ReservationLength: 2 * time.Hour, ReservationLimit: 2}})
		s.want(admin.CodeReservationLimit, own(s.anyVan(ann, 5, 8), 1))
		s.want(done, own(s.anyVan(ann, 5, 7), 1))
		s.want(admin.CodeReservationLimit, own(s.anyVan(ann, 9, 10), 1))
		s.want(done, s.book(s.anyVan(ann, 9, 900)))
		s.want(notFound, errorOf(s.Reserve(ctx, signedIn(eve, authz.User), s.anyVan(eve, 1, 2))))
	})
}

func TestTheTimelineShowsWhatIsFreeAndNamesOnlyWhomItMay(t *testing.T) {
	onEachDepot(t, 3, func(ctx context.Context, t *testing.T, s depot) {
		s.want(done, s.issue("V1", cat))
		s.want(done, s.book(s.van("V2", cat, 24, 26)))
		s.want(done, s.book(s.van("V2", ann, 26, 28)))
		must.Get(s.Apply(ctx, s.who, outOfService("V3", "Brakes")))
		timeline := must.Get(s.Timeline(ctx, signedIn(ann, authz.User), vans, decision.Date{}))
		var got []string
		for _, key := range timeline.Keys {
			for _, span := range key.Spans {
				got = append(got, strings.TrimSpace(fmt.Sprintf("%s %s %s", key.Key, span.State, span.Name)))
			}
		}
		want := []string{"V1 issued Cat", "V1 free", "V2 free", "V2 reserved", "V2 reserved Ann", "V2 free", "V3 out_of_service"}
		if !slices.Equal(got, want) || timeline.Pool.Free != 1 {
			t.Errorf("the timeline has %q and %d free, want %q", got, timeline.Pool.Free, want)
		}
		s.want(notFound, errorOf(s.Timeline(ctx, signedIn(eve, authz.User), vans, decision.Date{})))
	})
}
