package main

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
)

// campus is the size of policy that most rows use.
func campus(r *run) sample.Options {
	return sized(r, sample.Default(), sample.Options{Seed: 1, People: 500, Doors: 200, Groups: 30})
}

type question struct {
	badge decision.Badge
	door  decision.DoorID
}

// questions pairs people and doors at random.
func questions(size sample.Options, n int) []question {
	random, all := rand.New(rand.NewPCG(1, 2)), make([]question, n)
	for i := range all {
		all[i] = question{sample.Badge(decision.PersonID(random.IntN(size.People) + 1)), decision.DoorID(random.IntN(size.Doors) + 1)}
	}
	return all
}

// contender does one thing, for the i-th input, batch times in each round.
type contender struct {
	batch int
	do    func(i int)
}

// race lets the contenders take turns, so that a busy spell of the machine
// slows them all, and returns each one's time for one call in its median round.
func race(rounds int, contenders ...contender) []time.Duration {
	all := make([]timings, len(contenders))
	for round := range rounds {
		for n, c := range contenders {
			took := timed(func() {
				for i := range c.batch {
					c.do(round*c.batch + i)
				}
			})
			all[n] = append(all[n], took/time.Duration(c.batch))
		}
	}
	medians := make([]time.Duration, len(all))
	for n := range all {
		medians[n] = all[n].median()
	}
	return medians
}

func measureCheck(r *run) {
	size, now := campus(r), midweek()
	size.Timed = true
	engine, err := sample.Engine(size)
	r.must(err)
	g := graphOf(engine)
	casbin, err := newCasbin(g)
	r.must(err)
	cedar, err := newCedar(g)
	r.must(err)

	const asked = 1 << 15
	all := questions(size, asked)
	check := func(i int) { engine.CheckBadge(all[i%asked].badge, all[i%asked].door, now) }
	// Each round asks a peer the same questions, so that its caches are warm.
	const batch = 50
	peer := func(check checker) contender {
		return contender{batch, func(i int) {
			_, err := check(all[i%batch].badge, all[i%batch].door)
			r.must(err)
		}}
	}
	took := race(sized(r, 51, 3), contender{asked, check}, peer(casbin), peer(cedar))
	allocations := testing.AllocsPerRun(1, func() {
		for i := range asked {
			check(i)
		}
	}) / asked

	faster := min(took[1], took[2])
	r.report(figure{
		measure:  fmt.Sprintf("One check: %s people, %s doors, %d groups", count(size.People), count(size.Doors), size.Groups),
		keyward:  fmt.Sprintf("%s (%s faster), %g allocations", short(took[0]), times(faster, took[0]), allocations),
		baseline: fmt.Sprintf("Casbin %s, cedar-go %s", short(took[1]), short(took[2])),
		target:   "1,000 times faster than either, 0 allocations",
		met:      1000*took[0] <= faster && allocations == 0,
	})
}
