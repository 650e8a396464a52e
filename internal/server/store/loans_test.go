package store_test

import (
	"database/sql"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// wantLoans compares loans written as "key holder from-until ending other", in hours.
func wantLoans(t *testing.T, s *store.Store, filter store.LoanFilter, want ...string) {
	t.Helper()
	var got []string
	for l, err := range s.Loans(t.Context(), filter) {
		if err != nil {
			t.Fatal(err)
		}
		line := fmt.Sprintf("%s %d %d-", l.Key, l.Holder, l.From.Hour())
		if !l.Open() {
			line += fmt.Sprintf("%d %s %d", l.Until.Hour(), l.Ending, l.Other)
		}
		got = append(got, line)
	}
	if !slices.Equal(got, want) {
		t.Errorf("loans for %+v:\n got %q\nwant %q", filter, got, want)
	}
}

func keyEvent(kind event.Type, hour int, key decision.KeyID, person decision.PersonID, others ...decision.PersonID) event.Event {
	return event.Event{Type: kind, Time: at(hour), Key: key, Person: person, Others: others}
}

// withoutLoans leaves the store as the migration that adds loans does, and opens it again.
func withoutLoans(t *testing.T, s *store.Store, db store.Options) *store.Store {
	t.Helper()
	must.Get(s.DB().ExecContext(t.Context(), `DELETE FROM loans`))
	must.Get(s.DB().ExecContext(t.Context(), `UPDATE counters SET value = 1 WHERE name = 'loans_to_fold'`))
	return storetest.Open(t, db)
}

func TestLoansFollowFromEvents(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		hall := storetest.Enroll(t, s, "hall")
		lost, resumed := keyEvent(event.KeyMissing, 6, "B", 0, 3), keyEvent(event.KeyUndone, 9, "A", 1, 2)
		lost.Code, resumed.Since = "reported_lost", at(7)
		hall.Send(t, keyEvent(event.KeyTaken, 1, "A", 1), keyEvent(event.KeyTaken, 2, "B", 3), keyEvent(event.KeyHandedOver, 3, "A", 2, 1))
		hall.Send(t, keyEvent(event.KeyReturned, 5, "A", 3, 2), lost, keyEvent(event.KeyTaken, 7, "A", 1))
		hall.Send(t, keyEvent(event.KeyHandedOver, 8, "A", 2, 1), resumed)

		all := []string{"A 1 1-3 handed_over 2", "B 3 2-6 lost 0", "A 2 3-5 returned 3", "A 1 7-", "A 2 8-9 undone 0"}
		for _, s := range []func() *store.Store{func() *store.Store { return s }, func() *store.Store { return withoutLoans(t, s, db) }} {
			s := s()
			wantLoans(t, s, store.LoanFilter{WithUndone: true}, all...)
			wantLoans(t, s, store.LoanFilter{Holder: 2}, all[2])
			wantLoans(t, s, store.LoanFilter{Key: "A", NewestFirst: true}, all[3], all[2], all[0])
			wantLoans(t, s, store.LoanFilter{Since: at(3), Until: at(7)}, all[1], all[2])
			wantLoans(t, s, store.LoanFilter{Open: true}, all[3])
		}
	})
}

func TestLateEventsAddPastLoansAndLeaveThePresentOne(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		hall, annex := storetest.Enroll(t, s, "hall"), storetest.Enroll(t, s, "annex")
		in := func(cabinet string, e event.Event) event.Event {
			e.Cabinet = cabinet
			return e
		}
		hall.Send(t, in("Hall", keyEvent(event.KeyTaken, 1, "A", 1)))
		annex.Send(t, in("Annex", keyEvent(event.KeyTaken, 8, "A", 3)))
		wantLoans(t, s, store.LoanFilter{}, "A 1 1-8 unrecorded 0", "A 3 8-")
		hall.Send(t, in("Hall", keyEvent(event.KeyReturned, 2, "A", 1)),
			in("Hall", keyEvent(event.KeyTaken, 3, "A", 2)), in("Hall", keyEvent(event.KeyReturned, 4, "A", 2)))
		wantLoans(t, s, store.LoanFilter{}, "A 1 1-2 returned 0", "A 2 3-4 returned 0", "A 3 8-")
	})
}

func TestAnOpenLoanAndItsHoldersNameOutlastRetentionButNotErasure(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		hall := storetest.Enroll(t, s, "hall")
		storetest.Put(t, s, decision.Policy{People: []decision.Person{{ID: 1, Name: "Ada"}}})
		must.Do(t, s.Edit(ctx, "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindPerson, decision.PersonID(1))}}, nil
		}))
		hall.Send(t, keyEvent(event.KeyTaken, 1, "A", 1), keyEvent(event.KeyTaken, 2, "B", 2), keyEvent(event.KeyReturned, 3, "B", 2))
		redate(t, s, daysAgo(40), "TRUE")
		must.Get(s.Prune(ctx, daysAgo(30)))
		wantLoans(t, s, store.LoanFilter{}, "A 1 1-")
		if name := must.Get(s.FormerName(ctx, 1)); name != "Ada" {
			t.Errorf("the holder is called %q", name)
		}

		s = withoutLoans(t, s, db)
		hall.Send(t, keyEvent(event.KeyReturned, 4, "A", 1))
		must.Do(t, s.Update(ctx, func(tx *store.Tx) error { return tx.Erase(ctx, "test", store.Traces{Person: 1}) }))
		wantLoans(t, s, store.LoanFilter{}, "A 1 1-4 returned 0")
		if name := must.Get(s.FormerName(ctx, 1)); name != "" {
			t.Errorf("the erased holder is called %q", name)
		}
	})
}

func TestLoansThatStartTogetherComeOnceAcrossPages(t *testing.T) {
	t.Parallel()
	const count = 2100
	s := storetest.Open(t, store.Options{Dir: t.TempDir()})
	must.Get(s.DB().ExecContext(t.Context(), `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
		INSERT INTO loans (id, key, holder, clerk, cabinet, started, due, ended, ending, ended_by, other, last_event, answers)
		 SELECT i, 'A', 1, '', '', $2, 0, $3, 'returned', '', 0, i, NULL FROM n`,
		count, at(1).UnixMicro(), at(1).Add(time.Minute).UnixMicro()))
	for _, newestFirst := range []bool{false, true} {
		var ids []int64
		for l, err := range s.Loans(t.Context(), store.LoanFilter{NewestFirst: newestFirst}) {
			must.Do(t, err)
			ids = append(ids, l.ID)
		}
		if newestFirst {
			slices.Reverse(ids)
		}
		if len(ids) != count || !slices.IsSorted(ids) {
			t.Errorf("newest first %v: %d loans, want %d in order", newestFirst, len(ids), count)
		}
	}
}

func TestAPageOfLoansIsNotSortedOnceSQLiteHasStatistics(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), storetest.Open(t, store.Options{Dir: t.TempDir()})
	must.Get(s.DB().ExecContext(ctx, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
		INSERT INTO loans (id, key, holder, clerk, cabinet, started, due, ended, ending, ended_by, other, last_event)
		SELECT i, 'K' || (i % 9), 1 + i % 100, '', '', i * 60, 0, i * 60 + 30, 'returned', '', 0, i FROM n;
		ANALYZE`))
	plan := must.Get(store.Collect(ctx, s.DB(), func(rows *sql.Rows) (step string, err error) {
		var unused int
		err = rows.Scan(&unused, &unused, &unused, &step)
		return step, err
	}, "EXPLAIN QUERY PLAN "+s.LoansQuery(), 600, 10, int64(math.MaxInt64), 0, 0))
	if len(plan) != 1 || !strings.Contains(plan[0], "loans_by_start") {
		t.Errorf("the plan is %q, want one search by start", plan)
	}
}
