package booking_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAPoolTakesAReservationExactlyIfNoHourIsFull(t *testing.T) {
	const vans = 3
	now := time.Date(2027, time.March, 1, 0, 0, 0, 0, time.UTC)
	hour := func(n int) time.Time { return now.Add(time.Duration(1+n) * time.Hour) }
	depot := decision.Policy{
		KeyGroups: []decision.Group{{ID: 1, Name: "Vans", Pool: true}}, People: []decision.Person{{ID: 1}},
		Rules: []decision.Rule{{ID: 1, Effect: decision.Allow, Person: 1, KeyGroup: 1}},
	}
	for n := range vans {
		depot.Keys = append(depot.Keys, decision.Key{ID: decision.KeyID(fmt.Sprint("V", n)), Groups: []decision.GroupID{1}})
	}
	for seed := range uint64(200) {
		dice, policy, inUse := rand.New(rand.NewPCG(seed, 0)), must.Get(decision.New(depot)), make([]int, 30)
		for id := range decision.ReservationID(25) {
			from := dice.IntN(24)
			until := from + 1 + dice.IntN(6)
			plan := booking.New(policy, nil, now)
			placed := plan.Place(decision.Reservation{ID: id + 1, Pool: 1, Person: 1, From: hour(from), Until: hour(until)}, policy.PoolKeys(1))
			if room := slices.Max(inUse[from:until]) < vans; placed != room {
				t.Fatalf("seed %d: hours %d to %d are placed: %t, with %v in use", seed, from, until, placed, inUse)
			}
			for n := from; placed && n < until; n++ {
				inUse[n]++
			}
			// The engine refuses reservations of one key that overlap.
			policy = must.Get(policy.Apply(decision.Change{Put: decision.Policy{Reservations: plan.Changed()}}))
		}
	}
}
