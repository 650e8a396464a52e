package store_test

import (
	"database/sql"
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/store"
	"github.com/keyward-project/keyward/internal/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestAPageReadsLittleOfALongHistory(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), storetest.Open(t, store.Options{Database: testenv.Database(t)})
	// One person, key and door were busy long ago, which misleads a planner.
	must(s.DB().ExecContext(ctx, `
		INSERT INTO events (id, journal, seq, time, type, alarm, hash, person, door, key)
		SELECT i, 1, i, i, 'key.taken', FALSE, '', n, n::text, n::text
		FROM generate_series(1, 10000) AS i, LATERAL (SELECT CASE WHEN i < 3000 THEN 1 ELSE 2 + i % 50 END) AS which (n);
		ANALYZE`))
	thousands := regexp.MustCompile(`(actual rows=|Removed by Filter: )\d{4}`)
	for _, filter := range []store.Filter{{Person: 1}, {Door: "1"}, {Key: "1"}, {Door: "1", After: 9000}, {Door: "1", After: 100}} {
		filter.NewestFirst, filter.Limit = true, 50
		query, args := store.PageQuery(filter)
		plan := strings.Join(must(store.Collect(ctx, s.DB(), func(rows *sql.Rows) (line string, err error) {
			err = rows.Scan(&line)
			return line, err
		}, "EXPLAIN (ANALYZE, TIMING OFF) "+query, args...)), "\n")
		if !strings.Contains(plan, "actual rows=50") || thousands.MatchString(plan) {
			t.Errorf("%+v:\n%s", filter, plan)
		}
	}
}
