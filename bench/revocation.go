package main

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/testenv"
)

func measureRevocation(r *run) {
	cluster := durablePostgres(r)
	for _, people := range sized(r, []int{10_000, 1_000_000}, []int{1000, 10_000}) {
		reportRevocation(r, cluster, people)
	}
}

func reportRevocation(r *run, cluster *testenv.Cluster, people int) {
	const target = 250 * time.Millisecond
	h := newHeadquarters(r, cluster)
	h.startImport(campusOf(people)).wait()
	defer h.serve().stop()
	g := h.outpost("gateway")
	defer g.connect()()
	notify := notifier(r, cluster.Database(r))

	var ours, floor timings
	for _, p := range passages(r, g.awaitPolicy(), sized(r, 500, 50)) {
		ours, floor = append(ours, h.revoke(p, g)), append(floor, timed(notify))
	}
	r.report(figure{
		measure:  fmt.Sprintf("Revocation, from API call to refusal at the gateway; %s people", count(people)),
		keyward:  fmt.Sprintf("p99 %s, median %s", short(ours.p99()), short(ours.median())),
		baseline: fmt.Sprintf("a committed write with NOTIFY: p99 %s, median %s", short(floor.p99()), short(floor.median())),
		target:   "p99 under " + short(target), met: ours.p99() < target,
	})
}

// notifier returns a function that commits a row with a notification, and waits
// until another connection has heard it.
func notifier(r *run, database string) func() {
	ctx, writer, listener := r.Context(), connect(r, database), connect(r, database)
	_, err := listener.Exec(ctx, `CREATE TABLE blocks (id BIGSERIAL PRIMARY KEY); LISTEN blocks`)
	r.must(err)
	return func() {
		_, err := writer.Exec(ctx, `INSERT INTO blocks DEFAULT VALUES; NOTIFY blocks`)
		r.must(err)
		_, err = listener.WaitForNotification(ctx)
		r.must(err)
	}
}
