package admin_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func inHours(n int) time.Time {
	return time.Now().Truncate(time.Minute).Add(time.Duration(n) * time.Hour)
}

func (s site) extend(who authz.Principal, key decision.KeyID, due time.Time) error {
	return errorOf(s.Extend(s.t.Context(), who, key, "", due, ""))
}

func (s site) undo(key decision.KeyID) error {
	return errorOf(s.Undo(s.t.Context(), s.who, key, 0, ""))
}

func (s site) wantDue(key decision.KeyID, due time.Time) {
	s.t.Helper()
	if got := s.key(key, time.Now()).Due; !got.Equal(due) {
		s.t.Fatalf("key %s is due %v, want %v", key, got, due)
	}
}

func (s site) reportCapability(gateway string, n capability.Number) {
	s.want(done, s.Store.SaveReport(s.t.Context(), gateway,
		replicate.Report{Capability: n, Status: report.Status{Cabinets: []report.Cabinet{{Name: "Office"}}}}))
}

func (s site) catReserves(key decision.KeyID, from time.Time) {
	s.put(decision.Policy{Reservations: []decision.Reservation{{ID: 1, Key: key, Person: cat, From: from, Until: from.Add(time.Hour)}}})
}

func TestHoldersExtendWithinTheSitesLimits(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		holder := signedIn(ann, authz.User)
		s.want("key_not_issued", s.extend(s.who, "van", inHours(2)))
		s.want(done, s.issue("van", ann))
		s.want("extension_limit", s.extend(holder, "van", inHours(2)))

		s.put(decision.Policy{Site: &decision.Site{ExtensionLength: 2 * time.Hour, ExtensionLimit: 2}})
		s.want(forbidden, s.extend(signedIn(cat, authz.User), "van", inHours(2)))
		s.want("extension_limit", s.extend(holder, "van", inHours(4)))
		s.want("loan_changed", errorOf(s.Extend(ctx, holder, "van", "other", inHours(2), "")))
		s.want(done, s.extend(holder, "van", inHours(2)))
		s.want(done, s.extend(holder, "van", inHours(3)))
		s.want(done, s.handOver("van", ann, cat))
		s.want(done, s.handOver("van", cat, ann))
		s.want("extension_limit", s.extend(holder, "van", inHours(4)))

		due := inHours(100)
		s.want(done, s.extend(s.who, "van", due))
		for l, err := range s.Store.Loans(ctx, store.LoanFilter{Open: true}) {
			must.Do(t, err)
			if !l.Due.Equal(due) {
				t.Errorf("the loan's record is due %v, want %v", l.Due, due)
			}
		}
		s.wantDue("van", due)
	})
}

func TestNoLoanRunsThroughSomeoneElsesReservation(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, _ *testing.T, s site) {
		start := inHours(3)
		s.want(done, s.issue("shed", ann))
		s.catReserves("shed", start)
		s.want("key_reserved", s.extend(s.who, "shed", inHours(4)))
		s.want("key_reserved", errorOf(s.HandOver(ctx, s.who, "", admin.Loan{Key: "shed", Person: bob, Due: inHours(4)})))
		s.want(done, s.handOver("shed", ann, bob))
		s.wantDue("shed", start)
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "shed", "", 0, "")))
		s.want("key_reserved", errorOf(s.CheckOut(ctx, s.who, admin.Loan{Key: "shed", Person: ann, Due: inHours(4)})))
		s.want(done, errorOf(s.CheckOut(ctx, s.who, admin.Loan{Key: "shed", Person: cat, Due: inHours(5)})))
	})
}

func TestEachSlipIsUndoneOnceAndItsLoanResumes(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want("cannot_undo", s.undo("van"))
		s.want(done, s.issue("van", cat))
		stale := must.Get(s.LastSlip(ctx, s.who, "van")).Event
		s.want(forbidden, errorOf(s.Undo(ctx, signedIn(cat, authz.User), "van", 0, "")))
		s.want(done, s.undo("van"))
		s.wantKey("van", decision.Available, 0)

		s.want(done, s.issue("van", ann))
		s.want("loan_changed", errorOf(s.Undo(ctx, s.who, "van", stale, "")))
		before := s.wantKey("van", decision.Issued, ann)
		for _, slip := range []func() error{
			func() error { return s.handOver("van", 0, cat) },
			func() error { return errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")) },
			func() error { return errorOf(s.ReportLost(ctx, s.who, "van", "", "")) },
		} {
			s.want(done, slip())
			s.want(done, s.undo("van"))
			s.want("cannot_undo", s.undo("van"))
			if after := s.wantKey("van", decision.Issued, ann); after.Loan != before.Loan || !after.Due.Equal(before.Due) {
				t.Fatalf("the loan resumed as %+v, want %+v", after, before)
			}
		}
		var endings []store.Ending
		for l, err := range s.Store.Loans(ctx, store.LoanFilter{WithUndone: true}) {
			must.Do(t, err)
			endings = append(endings, l.Ending)
		}
		if want := []store.Ending{store.Undone, "", store.Undone}; !slices.Equal(endings, want) {
			t.Errorf("the loans ended as %q, want %q", endings, want)
		}

		s.want(done, errorOf(s.ReportLost(ctx, s.who, "shed", "", "")))
		s.want(done, errorOf(s.CheckIn(ctx, s.who, "shed", "", 0, "")))
		s.want(done, s.undo("shed"))
		s.wantKey("shed", decision.Missing, 0)
	})
}

func TestUndoingStopsAtWhatHasHappenedSince(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, _ *testing.T, s site) {
		s.want(done, s.issue("van", ann))
		s.want(done, s.extend(s.who, "van", inHours(5)))
		s.want("cannot_undo", s.undo("van"))

		s.want(done, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
		s.want(done, s.Erase(ctx, s.who, ann, ""))
		s.want("cannot_undo", s.undo("van"))

		s.want(done, s.issue("van", cat))
		s.want(done, keystate.ReportOverdue(ctx, s.Store, inHours(2)))
		s.want(done, s.undo("van"))
	})
}

func TestOnlyAGatewayThatUnderstandsIsAskedToChangeALoan(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		hall, due := s.connect("hall"), inHours(2)
		queued := func() []replicate.Pending { return must.Get(s.Store.Commands(ctx, "hall")) }
		s.want("gateway_too_old", errorOf(s.CheckOut(ctx, s.who, admin.Loan{Key: "K1", Person: ann, Due: due})))
		hall.Send(t, atOffice(event.KeyTaken, ann, -time.Hour))
		s.want("gateway_too_old", s.extend(s.who, "K1", due))
		s.want("cannot_undo", s.undo("K1"))
		s.catReserves("K1", inHours(3))
		s.want("gateway_too_old", s.handOver("K1", ann, bob))

		s.reportCapability("hall", capability.RunsKeyOffice)
		s.want("key_reserved", s.extend(s.who, "K1", inHours(4)))
		s.want(done, s.extend(s.who, "K1", due))
		s.want(done, s.extend(s.who, "K1", due))
		s.wantDue("K1", time.Time{})
		handOver := atOffice(event.KeyHandedOver, bob, 0)
		handOver.Others = []decision.PersonID{ann}
		hall.Send(t, handOver)
		s.want(done, s.undo("K1"))
		if c := queued(); len(c) != 2 || !c[0].Due.Equal(due) || c[1].Action != report.Undo || c[1].Person != ann {
			t.Errorf("the gateway is sent %+v, want one extension and the undoing", c)
		}
		if s.reportCapability("hall", capability.First); len(queued()) != 0 {
			t.Errorf("a downgraded gateway is sent %+v", queued())
		}
	})
}

func (s site) importLoans(rows string, dryRun bool) (outcomes string, _ error) {
	file := admin.LoanFile{Content: strings.NewReader("Key;Issued to;Date out;Due back;Returned\n" + rows), Name: "loans.csv"}
	result, err := s.ImportLoans(s.t.Context(), s.who, file, dryRun)
	for _, row := range result.Rows {
		outcomes += string(row.Outcome) + " "
	}
	return strings.TrimSpace(outcomes), err
}

func (s site) wantImport(rows string, dryRun bool, want string) {
	s.t.Helper()
	if got, err := s.importLoans(rows, dryRun); err != nil || got != want {
		s.t.Fatalf("importing %q: got %q (%v), want %q", rows, got, err, want)
	}
}

func TestImportingLoansTwiceChangesNothing(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		const rows = "van;ann;01.09.2020;30.06.2099;\nshed;4;2021-03-04 08:15;;\nsafe;Bob;01.09.2019;;02.09.2019\nK1;Cat;01.09.2020;;\n"
		s.wantImport(rows, true, "added added unchanged added")
		s.wantKey("van", decision.Available, 0)
		s.wantImport(rows, false, "added added unchanged added")
		s.wantDue("van", time.Date(2099, time.June, 30, 23, 59, 0, 0, time.UTC))
		if since := s.wantKey("shed", decision.Issued, eve).Since; !since.Equal(time.Date(2021, time.March, 4, 8, 15, 0, 0, time.UTC)) {
			t.Errorf("the shed is out since %v", since)
		}
		for _, at := range []time.Time{time.Now(), time.Date(2022, time.May, 1, 0, 0, 0, 0, time.UTC)} {
			if held := must.Get(s.HeldAt(ctx, s.who, "shed", at)); held.Holder == nil || held.Holder.ID != eve {
				t.Errorf("at %v the shed was %+v, want it with Eve", at, held)
			}
		}

		s.want(done, errorOf(s.CheckIn(ctx, s.who, "van", "", 0, "")))
		last := must.Get(s.Store.LastEventID(ctx))
		s.wantImport(rows, false, "unchanged unchanged unchanged unchanged")
		if now := must.Get(s.Store.LastEventID(ctx)); now != last {
			t.Errorf("the second import recorded %d events", now-last)
		}
	})
}

func TestAFaultyRowStopsAnImportOfLoans(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.put(decision.Policy{People: []decision.Person{{ID: 9, Name: "Cat"}}})
		s.want(done, s.issue("safe", ann, bob))
		s.connect("hall")
		const good = "shed;Ann;01.09.2020;;\n"
		for _, bad := range []string{
			"boat;Ann;01.09.2020;;", "van;Anne;01.09.2020;;", "van;Cat;01.09.2020;;", "van;Ann;;;", "van;Ann;01.09.2099;;",
			"van;Ann;02.09.2020;01.09.2020;", "shed;Bob;01.09.2020;;", "safe;Bob;01.09.2020;;", "K1;Ann;01.09.2020;;",
		} {
			s.wantImport(good+bad, true, "added faulty")
			s.want(invalid, errorOf(s.importLoans(good+bad, false)))
		}
		s.want(invalid, errorOf(s.importLoans("van;Ann;03/04/2020;;", true)))
		s.wantKey("shed", decision.Available, 0)

		s.reportCapability("hall", capability.RunsKeyOffice)
		for range 2 {
			s.wantImport("K1;Ann;01.09.2020;;", false, "sent")
		}
		if s.wantKey("K1", decision.Available, 0); len(must.Get(s.Store.Commands(ctx, "hall"))) != 1 {
			t.Error("the cabinet's gateway is not asked exactly once")
		}
	})
}
