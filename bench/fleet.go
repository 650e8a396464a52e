package main

import (
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/keyward-project/keyward/internal/policy/sample"
)

const (
	// fleetTraffic is how many events a second all gateways record together.
	fleetTraffic = 100
	// fleetRest lets the reports that follow one revocation end before the next.
	fleetRest = 2 * time.Second
	// fleetBacklog is how many events each gateway records while the server is down.
	fleetBacklog = 100
)

// fleet is many gateways of one server.
type fleet []*outpost

func measureFleet(r *run) {
	const target = 2 * time.Second
	h := newHeadquarters(r, durablePostgres(r))
	h.startImport(sample.Options{People: 1000, Doors: 100, Groups: 20, Keys: 10}).wait()
	server := h.serve()
	gateways := make(fleet, sized(r, 1000, 100))
	for i := range gateways {
		gateways[i] = h.outpost(fmt.Sprint("gateway ", i+1))
		gateways[i].connect()
		gateways[i].awaitPolicy()
	}
	name := fmt.Sprintf("One server with %s gateways: ", count(len(gateways)))

	var revocations timings
	badges := passages(r, gateways[0].awaitPolicy(), 1+sized(r, 10, 3))
	stopTraffic := gateways.startTraffic()
	for _, p := range badges[1:] {
		time.Sleep(fleetRest)
		revocations = append(revocations, h.revoke(p, gateways...))
	}
	r.must(stopTraffic())
	r.report(figure{
		measure: name + "a revocation at all of them",
		keyward: fmt.Sprintf("worst %s, median %s", short(slices.Max(revocations)), short(revocations.median())),
		target:  "within " + short(target), met: slices.Max(revocations) <= target,
	})

	time.Sleep(fleetRest)
	costs := newCostMeter(h, server)
	perChange := costs.of(len(gateways), func() {
		h.revoke(badges[0], gateways...)
		time.Sleep(fleetRest)
	})
	perEvent := costs.of(len(gateways), func() {
		r.must(gateways.grant(1))
		gateways.awaitConfirmed()
	})
	_, peak := server.memory()

	// The server dies with events on their way.
	r.must(gateways.grant(1))
	r.must(server.cmd.Process.Kill())
	<-server.exited
	r.must(gateways.grant(fleetBacklog))
	recovery := timed(func() {
		h.serve()
		gateways.awaitConfirmed()
	})
	lost, recorded := h.missing(gateways...), 0
	for _, g := range gateways {
		recorded += int(g.recorded.Load())
	}
	r.report(figure{
		measure: name + "events lost, with the server killed once",
		keyward: fmt.Sprintf("%s of %s; caught up in %s", count(lost), count(recorded), short(recovery)),
		target:  "none", met: lost == 0,
	})
	r.report(figure{measure: name + "CPU for a policy change, per gateway", keyward: perChange})
	r.report(figure{measure: name + "CPU for an event that comes alone", keyward: perEvent})
	r.report(figure{measure: name + "the server's peak memory", keyward: megabytes(peak)})
}

// startTraffic has the gateways record events in turn, until stop is called.
func (f fleet) startTraffic() (stop func() error) {
	var traffic errgroup.Group
	done := make(chan struct{})
	traffic.Go(func() error {
		tick := time.Tick(time.Second / fleetTraffic)
		for i := 0; ; i++ {
			select {
			case <-done:
				return nil
			case <-f[0].r.Context().Done():
				return nil
			case <-tick:
				traffic.Go(func() error { return f[i%len(f)].grant(1) })
			}
		}
	})
	return func() error {
		close(done)
		return traffic.Wait()
	}
}

// grant has every gateway record n events.
func (f fleet) grant(n int) error {
	var all errgroup.Group
	all.SetLimit(16)
	for _, g := range f {
		all.Go(func() error { return g.grant(n) })
	}
	return all.Wait()
}

func (f fleet) awaitConfirmed() {
	for _, g := range f {
		g.awaitConfirmed()
	}
}
