package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	historyPage  = 50
	historyDoors = 999 // With no factor of ten, every door gets events.
	historyKeys  = 100
)

func measureHistory(r *run) {
	// Nothing here is written while it is timed, and these make the filling quick.
	cluster := durablePostgres(r, "wal_level=minimal", "max_wal_senders=0", "maintenance_work_mem=1GB", "autovacuum=off")
	few := sized(r, 1_000_000, 100_000)
	many, people := sized(r, 10*few, 3*few), few/100
	small, large := newHistory(r, cluster.Database(r), few, people), newHistory(r, cluster.Database(r), many, people)

	random := rand.New(rand.NewPCG(1, 1))
	for _, by := range []struct {
		name   string
		filter func() store.Filter
	}{
		{"person", func() store.Filter { return store.Filter{Person: decision.PersonID(1 + random.IntN(people))} }},
		{"key", func() store.Filter {
			return store.Filter{Key: decision.KeyID(fmt.Sprint("K-", random.IntN(historyKeys)))}
		}},
		{"door", func() store.Filter { return store.Filter{Door: fmt.Sprint("Room ", random.IntN(historyDoors))} }},
	} {
		var ours, floor timings
		for range sized(r, 500, 50) {
			filter, depth := by.filter(), random.Float64()/4
			ours, floor = append(ours, large.page(filter, depth)), append(floor, small.page(filter, depth))
		}
		r.report(figure{
			measure:  fmt.Sprintf("A page of history by %s, at %s events", by.name, count(many)),
			keyward:  fmt.Sprintf("%s, %s the baseline", short(ours.median()), times(ours.median(), floor.median())),
			baseline: fmt.Sprintf("at %s: %s", count(few), short(floor.median())),
			target:   "within 2 times", met: ours.median() <= 2*floor.median(),
		})
	}
}

// history is a store with so many events.
type history struct {
	r      *run
	store  *store.Store
	events int
}

// fillHistory gives each person, door and key an even share of the events, each
// on a disk page of its own. Every tenth is about a key. The hashes are not a chain.
const fillHistory = `
	INSERT INTO events (id, journal, seq, received, time, person, type, door, key, alarm, body, hash)
	SELECT i, 1 + i % 100, 1 + i / 100, at, at, person, type, door, key, FALSE, convert_to(
		'{"time":"2026-12-21T08:00:00.123Z","type":"' || type || '","person":' || person ||
		coalesce(',"door":"' || door, ',"key":"' || key) ||
		'","device":"reader-1","reason":"rule 12 allows door group \"Building 3\" to group \"Department 7\"",' ||
		'"message":{"id":"rule_allow","args":[{"name":"rule","kind":"rule","value":"12"},' ||
		'{"name":"target","kind":"door_group","value":"3","label":"Building 3"},' ||
		'{"name":"subject","kind":"group","value":"7","label":"Department 7"}]},"code":"allowed","rule":12}',
		'UTF8'), sha256('')
	FROM (SELECT i, 1700000000000000 + i * 1000000 AS at, 1 + i * 7919 % $2 AS person,
			CASE WHEN i % 10 = 0 THEN 'key.taken' ELSE 'access.granted' END AS type,
			CASE WHEN i % 10 > 0 THEN 'Room ' || i % $3 END AS door,
			CASE WHEN i % 10 = 0 THEN 'K-' || i / 10 % $4 END AS key
		FROM (SELECT generate_series(1, $1::bigint) AS i) AS numbers OFFSET 0) AS event`

// newHistory fills the product's own table, and builds its indexes afterwards.
func newHistory(r *run, database string, events, people int) history {
	ctx := r.Context()
	s, err := store.Open(ctx, store.Options{Database: database})
	r.must(err)
	r.Cleanup(func() { s.Close() })
	conn := connect(r, database)
	exec := func(query string, args ...any) {
		_, err := conn.Exec(ctx, query, args...)
		r.must(err)
	}
	rows, _ := conn.Query(ctx, `SELECT indexname, indexdef FROM pg_indexes WHERE tablename = 'events' AND indexname <> 'events_pkey'`)
	indexes, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct{ Name, Definition string }])
	r.must(err)
	var definitions []string
	for _, index := range indexes {
		exec(`DROP INDEX ` + index.Name)
		definitions = append(definitions, index.Definition)
	}
	exec(`INSERT INTO journals (number, id, gateway, seq, hash) SELECT n, md5(n::text), 'gateway ' || n, 0, '' FROM generate_series(1, 100) AS n`)
	exec(`BEGIN; TRUNCATE events`) // which spares the rows the write-ahead log
	exec(fillHistory, events, people, historyDoors, historyKeys)
	exec(`COMMIT`)
	exec(strings.Join(definitions, ";"))
	exec(`ANALYZE`)
	exec(`CHECKPOINT`)

	var size int64
	r.must(conn.QueryRow(ctx, `SELECT pg_total_relation_size('events')`).Scan(&size))
	if !r.quick && events > 1_000_000 {
		r.report(figure{measure: "An event in Postgres, with its indexes", keyward: count(int(size)/events) + " bytes"})
	}
	return history{r, s, events}
}

// page times one full page, newest first, that starts a share of the way back.
func (h history) page(filter store.Filter, depth float64) time.Duration {
	filter.NewestFirst, filter.Limit, filter.After = true, historyPage, int64(float64(h.events)*(1-depth))
	var got int
	took := timed(func() {
		for _, err := range h.store.Events(h.r.Context(), filter) {
			h.r.must(err)
			got++
		}
	})
	if got != historyPage {
		h.r.Fatalf("%+v gave %d of %d events", filter, got, h.events)
	}
	return took
}
