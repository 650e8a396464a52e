package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// vans makes a pool of the cabinet's three keys, and then makes further changes.
func vans(changes ...func(*decision.Policy)) func(*decision.Policy) {
	return func(p *decision.Policy) {
		p.KeyGroups = append(p.KeyGroups, decision.Group{ID: 3, Name: "Vans", Pool: true})
		for i := range 3 {
			p.Keys[i].Groups = append(p.Keys[i].Groups, 3)
		}
		for _, change := range changes {
			change(p)
		}
	}
}

func annBooks(key decision.KeyID, from, until time.Duration) func(*decision.Policy) {
	return func(p *decision.Policy) {
		p.Reservations = append(p.Reservations, decision.Reservation{
			ID: decision.ReservationID(len(p.Reservations) + 1), Key: key, Pool: 3, Person: ann, From: monday().Add(from), Until: monday().Add(until),
		})
	}
}

func offTheRoad(slot int) func(*decision.Policy) {
	return func(p *decision.Policy) { p.Keys[slot-1].OutOfService = "Brakes" }
}

func twoVans(p *decision.Policy) { p.Keys = append(p.Keys[:2], p.Keys[3:]...) }

// The bench never hears from its server after the start, so all of this holds offline.
func TestPools(t *testing.T) {
	const hour = time.Hour
	run(t, map[string]scenario{
		"a reader alone gives the least recently used key": {policy: vans(), play: func(b *bench) {
			for _, slot := range []int{1, 2, 3, 1} {
				b.wait(time.Minute).lend(ann, slot).wait(time.Minute).badge(ann).bring(slot, slot).skip()
			}
		}},
		"so does a keypad, and every key is listed on request": {config: keypad(), policy: vans(), play: func(b *bench) {
			b.badge(ann).want("access.granted K1").wait(time.Minute).skip()
			b.press("*").badge(ann).press("3#").want("access.granted K3")
		}},
		"badging twice releases one key": {policy: vans(annBooks("K2", 0, hour)), play: func(b *bench) {
			b.badge(ann).badge(ann).want("access.granted K1", "access.granted K1")
		}},
		"a booking gets the least recently used key, and frees the one set aside": {policy: vans(annBooks("K2", 0, 3*hour)), play: func(b *bench) {
			b.badge(ann).take(1).want("access.granted K1", "key.taken K1 due=Mon12:00").lend(bob, 2)
		}},
		"a key that is reserved by name is the one given": {policy: vans(reserve("K3", ann, 0, hour)), play: func(b *bench) {
			b.lend(ann, 3)
		}},
		"a walk-up gets a key that nobody needs soon": {policy: vans(annBooks("K1", 2*hour, 3*hour)), play: func(b *bench) {
			b.lend(bob, 2).lend(cat, 3).badge(dan).take(1).want("access.granted K1", "key.taken due=Mon11:00")
		}},
		"a walk-up is refused the key of a booking that is about to begin": {policy: vans(annBooks("K1", 20*time.Minute, hour)), play: func(b *bench) {
			b.lend(bob, 2).lend(cat, 3).badge(dan).want("access.denied key_reserved")
			b.badge(ann).take(1).want("access.granted K1", "key.taken due=Mon10:00")
		}},
		"when the booked key is late, the last free one is kept for the booking": {policy: vans(twoVans, annBooks("K1", hour, 4*hour)), play: func(b *bench) {
			b.skip().lend(dan, 1).wait(hour + time.Minute).skip()
			b.badge(bob).want("access.denied key_reserved K2")
			b.badge(ann).take(2).want("access.granted K2", "key.taken ann due=Mon13:00")
		}},
		"so it is when the booked key is out of service": {policy: vans(offTheRoad(1), annBooks("K1", 0, hour)), play: func(b *bench) {
			b.command(cabinet.CheckOut, "K2", bob).want("request.refused key_reserved")
			b.command(cabinet.CheckOut, "K3", bob).want("request.accepted")
			b.command(cabinet.CheckOut, "K2", ann).want("request.accepted")
		}},
		"a key that is released to a walk-up is no spare": {policy: vans(offTheRoad(1)), play: func(b *bench) {
			b.command(cabinet.CheckOut, "K2", bob).badge(bob).skip().edit(annBooks("K1", 0, hour))
			b.command(cabinet.CheckOut, "K3", cat).want("request.refused key_reserved")
		}},
		"a booking lapses after an hour": {policy: vans(annBooks("K1", 0, 8*hour)), play: func(b *bench) {
			b.wait(59 * time.Minute).badge(dan).want("access.denied key_reserved")
			b.wait(time.Minute).lend(dan, 1)
		}},
		"but not by a clock that is not trusted": {policy: vans(annBooks("K1", 0, 8*hour)), play: func(b *bench) {
			b.setClock(monday().Add(2*hour), false).badge(dan).want("access.denied key_reserved")
		}},
		"a reservation of one key lapses only if the site says so": {policy: reserve("K1", ann, 0, 8*hour), play: func(b *bench) {
			b.wait(2 * hour).badge(dan).want("access.denied key_reserved")
			b.edit(func(p *decision.Policy) { p.Site.CollectWithin = 2 * hour }).lend(dan, 1)
		}},
	})
}
