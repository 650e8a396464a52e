package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

const drainBatch = 1000

func measureDrain(r *run) {
	cluster, backlog := durablePostgres(r), sized(r, 200_000, 20_000)
	var ours, floor timings
	var perEvent string
	for range 3 {
		h := newHeadquarters(r, cluster)
		server := h.serve()
		g := h.outpost("gateway")
		for range backlog / drainBatch {
			r.must(g.grant(drainBatch))
		}
		events, err := g.journal.Read(r.Context(), g.journal.Chains()[0].ID, 0, backlog)
		r.must(err)
		floor = append(floor, insertStraight(r, cluster.Database(r), events))

		var stop func()
		perEvent = newCostMeter(h, server).of(backlog, func() {
			ours = append(ours, timed(func() {
				stop = g.connect()
				g.awaitConfirmed()
			}))
		})
		stop()
		server.stop()
		if lost := h.missing(g); lost != 0 || len(events) != backlog {
			r.Fatalf("of %d events, the baseline had %d and the server lacks %d", backlog, len(events), lost)
		}
	}
	share := floor.median().Seconds() / ours.median().Seconds()
	r.report(figure{
		measure:  fmt.Sprintf("Draining a backlog of %s events into Postgres", count(backlog)),
		keyward:  fmt.Sprintf("%s, %.0f%% of the baseline", perSecond(backlog, ours.median()), 100*share),
		baseline: fmt.Sprintf("idempotent batches of %s through pgx: %s", count(drainBatch), perSecond(backlog, floor.median())),
		target:   "25% or more", met: share >= 0.25,
	})
	r.report(figure{measure: "CPU for an event of a backlog", keyward: perEvent})
}

func perSecond(n int, took time.Duration) string {
	return rounded(float64(n)/took.Seconds()) + " a second"
}

// insertStraight times the least that stores the same events exactly once: one
// statement and one commit for each batch, into a table with one index.
func insertStraight(r *run, database string, events []event.Sealed) time.Duration {
	ctx, conn := r.Context(), connect(r, database)
	_, err := conn.Exec(ctx, `CREATE TABLE events (journal BIGINT, seq BIGINT, body BYTEA, hash BYTEA, PRIMARY KEY (journal, seq))`)
	r.must(err)
	return timed(func() {
		for batch := range slices.Chunk(events, drainBatch) {
			numbers, bodies, hashes := make([]int64, len(batch)), make([][]byte, len(batch)), make([][]byte, len(batch))
			for i := range batch {
				numbers[i], bodies[i], hashes[i] = batch[i].Seq, batch[i].Body, batch[i].Hash[:]
			}
			_, err := conn.Exec(ctx, `
				INSERT INTO events SELECT 1, * FROM unnest($1::bigint[], $2::bytea[], $3::bytea[]) ON CONFLICT DO NOTHING`,
				numbers, bodies, hashes)
			r.must(err)
		}
	})
}

// missing counts the events of these gateways that the database lacks. An event
// too many, or a chain that does not verify, ends the row.
func (h *headquarters) missing(gateways ...*outpost) (lost int) {
	r, conn := h.r, connect(h.r, h.database)
	for _, g := range gateways {
		var stored int64
		r.must(conn.QueryRow(r.Context(),
			`SELECT count(*) FROM events JOIN journals ON number = journal WHERE gateway = $1`, g.name).Scan(&stored))
		if stored > g.recorded.Load() {
			r.Fatalf("%s recorded %d events, and the server has %d", g.name, g.recorded.Load(), stored)
		}
		lost += int(g.recorded.Load() - stored)
	}
	h.start("verify").wait()
	return lost
}
