package store_test

import (
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// readsLittle runs a query on Postgres, and fails unless it finds so many rows
// without any of its steps reading thousands.
func readsLittle(t *testing.T, s *store.Store, rows int, query string, args ...any) {
	t.Helper()
	plan := must.Get(store.Collect(t.Context(), s.DB(), func(rows *sql.Rows) (line string, err error) {
		err = rows.Scan(&line)
		return line, err
	}, "EXPLAIN (ANALYZE, TIMING OFF) "+query, args...))
	thousands := regexp.MustCompile(`(actual rows=|Removed by Filter: )\d{4}`)
	if !strings.Contains(plan[0], fmt.Sprintf("actual rows=%d ", rows)) || slices.ContainsFunc(plan, thousands.MatchString) {
		t.Errorf("want %d rows, and little read:\n%s", rows, strings.Join(plan, "\n"))
	}
}

func TestAPageReadsLittleOfALongHistory(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), storetest.Open(t, store.Options{Database: testenv.Database(t)})
	// One person, key, door and gateway were busy long ago, which misleads a planner.
	must.Get(s.DB().ExecContext(ctx, `
		INSERT INTO journals (number, id, gateway, seq, hash)
		VALUES (1, 'a', 'quiet', 0, ''), (2, 'b', 'replaced', 0, ''), (3, 'c', 'replaced', 0, '');
		INSERT INTO events (id, journal, seq, time, type, alarm, hash, body, person, door, key)
		SELECT i, 1 + i / 3400, i, i, 'key.taken', FALSE, '', repeat('.', 250)::bytea, n, n::text, n::text
		FROM generate_series(1, 10000) AS i, LATERAL (SELECT CASE WHEN i < 3000 THEN 1 ELSE 2 + i % 50 END) AS which (n);
		ANALYZE`))
	for _, filter := range []store.Filter{
		{Person: 1}, {Door: "1"}, {Key: "1"}, {Door: "1", After: 9000}, {Door: "1", After: 100},
		{Gateway: "quiet"}, {Gateway: "quiet", After: 100}, {Gateway: "replaced", After: 4000},
	} {
		filter.NewestFirst, filter.Limit = true, 50
		query, args, err := s.PageQuery(ctx, filter)
		if err != nil {
			t.Fatal(err)
		}
		readsLittle(t, s, 50, query, args...)
	}
}

func TestAnEditReadsOnlyItsOwnRecords(t *testing.T) {
	t.Parallel()
	s := storetest.Open(t, store.Options{Database: testenv.Database(t)})
	// As after an import, Postgres has no statistics yet.
	must.Get(s.DB().ExecContext(t.Context(), `INSERT INTO records SELECT 'person', i, 1, '{}' FROM generate_series(1, 5000) AS i`))
	var keys []any
	for i := range 500 {
		keys = append(keys, "person", fmt.Sprint(i))
	}
	readsLittle(t, s, 500, store.BodiesQuery(500), keys...)
}

func TestAGatewaysHistoryContinuesFromAnyEntry(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := storetest.Open(t, database)
		hall, yard := storetest.Enroll(t, s, "hall"), storetest.Enroll(t, s, "yard")
		second := *hall
		second.Journal = event.NewJournalID()
		for _, g := range []*storetest.Gateway{hall, yard, hall, &second, yard, hall, &second, yard} {
			g.Send(t, event.Event{Type: event.AccessGranted}, event.Event{Type: event.AccessDenied})
		}
		for _, newestFirst := range []bool{false, true} {
			all := storetest.History(t, s, store.Filter{NewestFirst: newestFirst})
			for i := range all {
				filter := store.Filter{Gateway: "hall", NewestFirst: newestFirst, Limit: 3}
				if i > 0 {
					filter.After = all[i-1].ID
				}
				want := slices.DeleteFunc(slices.Clone(all[i:]), func(e store.Entry) bool { return e.Gateway != "hall" })
				got := storetest.History(t, s, filter)
				if !slices.EqualFunc(got, want[:min(3, len(want))], func(a, b store.Entry) bool { return a.ID == b.ID }) {
					t.Errorf("%+v: got %+v", filter, got)
				}
			}
		}
		if got := storetest.History(t, s, store.Filter{Gateway: "nobody"}); len(got) > 0 {
			t.Errorf("an unknown gateway has %+v", got)
		}
	})
}
