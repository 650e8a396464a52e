package cabinet_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// TestAnythingMayHappen relies on the bench, which checks at every step that a
// key is taken only while nobody has it and by the person last granted it, that
// every release has its grant, that nothing is returned to an empty slot, and
// that the events fold to the machine's own view. It adds that every grant is
// one that the policy gives.
func TestAnythingMayHappen(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	seen, upsets := map[cabinet.EventType]int{}, map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		p := school()
		p.Site.KeyLimit, p.Keys[0].DueAfter, p.Keys[1].PeopleNeeded = 2, time.Minute, 2
		p.KeyConflicts = []decision.KeyConflict{{ID: 1, Name: "Apart", Keys: []decision.KeyID{"K1", "K3"}}}
		config := cabinet.Config{
			Presence:   oneOf(t, cabinet.PresenceSensor, cabinet.PresenceTag, cabinet.PresenceNone),
			Choose:     oneOf(t, cabinet.ChooseKiosk, cabinet.ChooseKeypad, cabinet.ChooseNone),
			RequestFor: time.Minute,
		}
		config.AnySlot = config.Presence == cabinet.PresenceTag && oneOf(t, false, true)
		if config.Presence == cabinet.PresenceSensor {
			config.Locks = cabinet.LocksOf(oneOf(t, []int{1, 2, 3, 4}, []int{1, 1, 1, 1}, []int{1, 2, 2, 2}))
		}
		b := newBench(t, config, p)
		for range 150 {
			if oneOf(t, false, false, false, false, true) {
				upsets[upset(t, b)]++
			} else {
				happen(t, b)
			}
			checkOverdue(b)
			for _, e := range b.unread {
				if seen[e.Type]++; e.Type == cabinet.AccessGranted {
					checkGrant(b, e)
				}
			}
			b.skip()
		}
	})
	// The checks mean something only if the runs get this far.
	t.Log(seen, upsets)
	for _, kind := range []string{"restart", "power cut", "jump ahead", "jump back"} {
		if upsets[kind+" during a release"] == 0 || upsets[kind+" during a loan"] == 0 {
			t.Errorf("no run had a %s during both a release and a loan", kind)
		}
	}
	for _, kind := range []cabinet.EventType{
		cabinet.KeyTaken, cabinet.KeyReturned, cabinet.KeyHandedOver, cabinet.KeyMissing, cabinet.KeyFound,
		cabinet.KeyAdopted, cabinet.KeyOverdue, cabinet.KeyDueChanged, cabinet.ApprovalGiven, cabinet.SlotForced,
		cabinet.RequestExpired,
	} {
		if seen[kind] == 0 {
			t.Errorf("no run came to a %s", kind)
		}
	}
}

func oneOf[T any](t *rapid.T, values ...T) T { return rapid.SampledFrom(values).Draw(t, "") }

func checkGrant(b *bench, e cabinet.Event) {
	if e.Code == cabinet.CodeEmergency {
		return
	}
	if !b.engine.Identify(badgeOf(e.Person)).Granted {
		b.t.Fatalf("%s to a blocked badge", words(e))
	}
	if e.Code == cabinet.CodeReturn {
		if b.server.Of(e.Key).State == decision.Available {
			b.t.Fatalf("%s opens the slot of a key that is in", words(e))
		}
		return
	}
	if v := cabinet.CheckTake(b.engine, b.server, e.Person, e.Key, b.now); !v.Granted {
		b.t.Fatalf("%s, although %s", words(e), v.Reason)
	}
	people := slices.Compact(slices.Sorted(slices.Values(append([]decision.PersonID{e.Person}, e.Others...))))
	people = slices.DeleteFunc(people, func(p decision.PersonID) bool { return !b.engine.CheckKey(p, e.Key, b.now).Granted })
	if key, _ := b.engine.Key(e.Key); len(people) < key.PeopleNeeded {
		b.t.Fatalf("%s with %d of %d authorised people", words(e), len(people), key.PeopleNeeded)
	}
}

// checkOverdue holds each loan's mark against a trusted clock, wherever that has jumped.
func checkOverdue(b *bench) {
	for _, h := range b.machine.Status()[0].Keys {
		late := h.State == decision.Issued && !h.Due.IsZero() && !b.now.Wall.Before(h.Due)
		if b.now.Trusted && h.Overdue != late {
			b.t.Fatalf("at %s the gateway has %+v", b.now.Wall, h)
		}
	}
}

// upset restarts the gateway or moves its clock, and says what it did and when.
func upset(t *rapid.T, b *bench) string {
	var during string
	switch {
	case len(b.last.Releases) > 0:
		during = " during a release"
	case slices.ContainsFunc(b.machine.Status()[0].Keys, func(h decision.Holding) bool { return h.State == decision.Issued }):
		during = " during a loan"
	}
	by, trusted := oneOf(t, time.Second, 2*time.Minute, 400*24*time.Hour), oneOf(t, true, true, false)
	kind := oneOf(t, "restart", "power cut", "jump ahead", "jump back")
	switch kind {
	case "restart":
		b.restart()
	case "power cut":
		slot := oneOf(t, 1, 2, 3)
		b.powerOff()
		oneOf(t, func() { b.take(slot) }, func() { b.bring(slot, slot) }, func() { b.open(slot) })()
		b.now.Wall, b.now.Trusted = b.now.Wall.Add(by), trusted
		b.restart()
	case "jump ahead":
		b.setClock(b.now.Wall.Add(by), trusted)
	default:
		b.setClock(b.now.Wall.Add(-by), trusted)
	}
	return kind + during
}

func happen(t *rapid.T, b *bench) {
	person, slot, number := oneOf(t, ann, bob, cat, dan, eve), oneOf(t, 1, 2, 3, 4), oneOf(t, 1, 2, 3)
	key := decision.KeyID(fmt.Sprint("K", number))
	// People mostly do what the cabinet has just invited them to.
	if len(b.last.Releases) > 0 && oneOf(t, true, true, false) {
		if slot = b.last.Releases[0].Slot; b.slots[slot-1].Present {
			b.open(slot).pull(slot)
		} else {
			b.open(slot).put(number, slot)
		}
		if oneOf(t, true, true, false) {
			b.shut(slot)
		}
		return
	}
	oneOf(t,
		func() { b.badge(person) },
		func() { b.badge(person).press(fmt.Sprint(slot, "#")) },
		func() { b.press(oneOf(t, "*", "1#", "2#", "3#", "7")) },
		func() { b.put(oneOf(t, number, 9), slot) },
		func() { b.pull(slot) },
		func() { b.shut(slot) },
		func() { b.open(slot) },
		func() { b.wait(oneOf(t, time.Second, 16*time.Second, 2*time.Minute)) },
		func() {
			b.command(oneOf(t, cabinet.CheckOut, cabinet.CheckIn, cabinet.Cancel, cabinet.EmergencyRelease, cabinet.ReportLost), key, person)
		},
		func() { b.handOver(key, oneOf(t, b.server.Of(key).Holder, ann), person) },
		func() {
			if s := b.screen().Session; s != nil {
				b.step(cabinet.Chosen{Cabinet: office, Session: s.ID, Key: key, Return: oneOf(t, false, true)})
			}
		},
		func() { b.online() },
		func() { b.offline() },
		func() { b.sync() },
		func() { b.step(cabinet.UnlockFailed{Cabinet: office, Slot: slot, NotSent: oneOf(t, false, true)}) },
		func() {
			b.setClock(oneOf(t, monday(), monday().AddDate(0, 0, 3), time.Unix(0, 0)), oneOf(t, true, false))
		},
		func() { b.edit(randomEdit(t, person, number-1)) },
		func() {
			clear(b.disk)
			b.restart().sync()
		},
	)()
}

func randomEdit(t *rapid.T, person decision.PersonID, key int) func(*decision.Policy) {
	return oneOf(t,
		func(p *decision.Policy) { p.People[person-1].Disabled = !p.People[person-1].Disabled },
		func(p *decision.Policy) { p.Lockdowns = []decision.Lockdown{{Active: oneOf(t, false, false, true)}} },
		block(person),
		reserve("K3", person, 0, time.Hour),
		// A key changes places with another, which may be at the desk.
		func(p *decision.Policy) {
			a, b := &p.Keys[key], &p.Keys[oneOf(t, 0, 1, 2, 3)]
			a.Cabinet, a.Slot, b.Cabinet, b.Slot = b.Cabinet, b.Slot, a.Cabinet, a.Slot
		},
	)
}
