package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv"
)

func media() []medium { return []medium{overPTY, overMQTT} }

// lane is a door and the responder on one medium, with their round trips.
type lane struct {
	over            medium
	door, responder *probe
	ours, floor     timings
}

func measureUnlock(r *run) {
	b := newBuilding(r, campus(r), testenv.Mosquitto(r).URL)
	// A probe shows badges far faster than the default limit lets a reader.
	settings := []string{fmt.Sprintf("mqtt: {broker: %q}", b.broker), "flood_limit: 100"}
	responders := b.responderProbes()
	var lanes []*lane
	for _, over := range media() {
		lanes = append(lanes, &lane{over: over, door: b.doorProbe(b.addController(over)), responder: responders[over]})
	}
	b.configure(settings...)
	b.startServer()
	gateway := b.pi.start("gateway")
	b.awaitGateway(gateway)

	trips := sized(r, 1000, 100)
	// The pause outlasts what follows an unlock: the signal and the upload.
	const idlePause = 5 * time.Millisecond
	for range trips {
		tripEach(r, lanes, idlePause)
	}
	reportLanes(r, lanes, "idle")
	gateway.stop()

	var crowd []*keywardsim.Controller
	for i := range busyDoors {
		crowd = append(crowd, b.addController(media()[i%2]))
	}
	b.configure(settings...)
	b.fillJournal(sized(r, 1_000_000, 100_000))
	b.awaitGateway(b.pi.start("gateway"))
	load := b.startLoad(crowd)

	// Only trips that ended while the backlog was still draining count.
	const atOnce = 25
	for len(lanes[0].ours) < trips {
		before := len(lanes[0].ours)
		for range atOnce {
			tripEach(r, lanes, time.Millisecond)
		}
		if !load.draining() {
			for _, l := range lanes {
				l.ours, l.floor = l.ours[:before], l.floor[:before]
			}
			break
		}
	}
	if len(lanes[0].ours) == 0 {
		r.Fatal("the backlog had drained before the first badges")
	}
	r.Logf("%d trips each, beside %s", len(lanes[0].ours), load.verify())
	reportLanes(r, lanes, fmt.Sprintf("with %d doors busy, a backlog draining and the policy changing", busyDoors))
}

// tripEach makes one trip with each probe. The order and the pauses are random,
// so that no probe always follows another, or keeps step with other work.
func tripEach(r *run, lanes []*lane, pause time.Duration) {
	for _, n := range rand.Perm(2 * len(lanes)) {
		time.Sleep(pause/2 + rand.N(pause))
		if l := lanes[n/2]; n%2 == 0 {
			l.ours = append(l.ours, l.door.trip(r))
		} else {
			l.floor = append(l.floor, l.responder.trip(r))
		}
	}
}

// reportLanes reports the trips so far, and forgets them.
func reportLanes(r *run, lanes []*lane, condition string) {
	for _, l := range lanes {
		ours, floor := l.ours, l.floor
		r.report(figure{
			measure: fmt.Sprintf("Badge to unlock over %s, %s", l.over, condition),
			keyward: fmt.Sprintf("median %s (%s), p99 %s (%s)",
				short(ours.median()), times(ours.median(), floor.median()), short(ours.p99()), times(ours.p99(), floor.p99())),
			baseline: fmt.Sprintf("responder: median %s, p99 %s", short(floor.median()), short(floor.p99())),
			target:   "median within 2 times, p99 within 5 times",
			met:      ours.median() <= 2*floor.median() && ours.p99() <= 5*floor.p99(),
		})
		l.ours, l.floor = nil, nil
	}
}
