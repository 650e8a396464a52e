package decision_test

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// differingRecords compares the encoded records of two policies.
func differingRecords(a, b *d.Engine) map[d.Ref]bool {
	bodies, differing := map[d.Ref][]byte{}, map[d.Ref]bool{}
	for _, r := range must.Get(a.Policy().Records()) {
		bodies[r.Ref], differing[r.Ref] = r.Body, true
	}
	for _, r := range must.Get(b.Policy().Records()) {
		if differing[r.Ref] = true; bytes.Equal(bodies[r.Ref], r.Body) {
			delete(differing, r.Ref)
		}
	}
	return differing
}

func changedRecords(earlier, later *d.Engine) map[d.Ref]bool {
	changed := map[d.Ref]bool{}
	for ref := range later.ChangedSince(earlier) {
		changed[ref] = true
	}
	return changed
}

func TestChangedSinceNamesTheRecordsThatDiffer(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		earlier, later := must.Get(d.New(somePolicy(t))), must.Get(d.New(somePolicy(t)))
		if got, want := changedRecords(earlier, later), differingRecords(earlier, later); !maps.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestChangedSinceFindsEditsAmongSharedLeaves(t *testing.T) {
	const ids = 1500
	r, first := rand.New(rand.NewPCG(1, 0)), must.Get(d.New(d.Policy{}))
	earlier := first
	for round := range 30 {
		var change d.Change
		for _, i := range r.Perm(ids)[:[]int{1000, 1, 3}[round%3]] {
			if id := d.PersonID(i + 1); r.IntN(4) == 0 {
				change.Delete = append(change.Delete, d.NumberRef(d.KindPerson, id))
			} else {
				change.Put.People = append(change.Put.People, d.Person{ID: id, Disabled: r.IntN(2) == 0})
			}
		}
		later := must.Get(earlier.Apply(change))
		if got, want := changedRecords(earlier, later), differingRecords(earlier, later); !maps.Equal(got, want) {
			t.Fatalf("round %d: got %v, want %v", round, got, want)
		}
		earlier = later
	}
}

func TestCustodyAndLockdownsDoNotRecompileTheRules(t *testing.T) {
	small := must.Get(sample.Engine(sample.Options{People: 10, Doors: 10, Groups: 2, Keys: 10}))
	large := must.Get(sample.Engine(sample.Options{People: 10, Doors: 1000, Groups: 200, Keys: 1000}))
	for name, policy := range map[string]d.Policy{
		"a reservation": {Reservations: []d.Reservation{{ID: 1, Key: "K-0001", Person: 1, From: noon().Wall, Until: noon().Wall.Add(time.Hour)}}},
		"a conflict":    {KeyConflicts: []d.KeyConflict{{ID: 1, Keys: []d.KeyID{"K-0001", "K-0002"}}}},
		"a lockdown":    {Lockdowns: []d.Lockdown{{DoorGroup: 1, Active: true}}},
	} {
		change := d.Change{Put: policy}
		allocations := func(e *d.Engine) float64 { return testing.AllocsPerRun(5, func() { must.Get(e.Apply(change)) }) }
		if few, many := allocations(small), allocations(large); many > 2*few {
			t.Errorf("%s takes %v allocations in a small policy, and %v in a large one", name, few, many)
		}
		if got := slices.Collect(must.Get(large.Apply(change)).ChangedSince(large)); !slices.Equal(got, slices.Collect(policy.Refs())) {
			t.Errorf("%s changes %v", name, got)
		}
	}
}

func TestAReservationKeepsItsPersonThroughOtherEdits(t *testing.T) {
	e := build(t, open())
	booking := d.Reservation{ID: 1, Key: "A", Person: ann, From: noon().Wall, Until: noon().Wall.Add(time.Hour)}
	deleteAnn := d.Change{Delete: []d.Ref{d.NumberRef(d.KindPerson, ann)}}
	reserved := must.Get(e.Apply(d.Change{Put: d.Policy{Reservations: []d.Reservation{booking}}}))
	locked := must.Get(reserved.Apply(d.Change{Put: d.Policy{Lockdowns: []d.Lockdown{{Active: true}}}}))
	next, err := locked.Apply(deleteAnn)
	wantRefusal(t, next, err, "reservation 1: it refers to person 1")
	if len(e.ReservationsOf("A")) != 0 || len(locked.ReservationsOf("A")) != 1 || reserved.SiteLockedDown() || !locked.SiteLockedDown() {
		t.Error("an edit shows in the wrong engines")
	}
	must.Get(must.Get(locked.Apply(d.Change{Delete: []d.Ref{d.NumberRef(d.KindReservation, booking.ID)}})).Apply(deleteAnn))

	booking.Person = 9
	next, err = e.Apply(d.Change{Put: d.Policy{Reservations: []d.Reservation{booking}}})
	wantRefusal(t, next, err, "reservation 1: it refers to person 9")
}

func TestPersonBeforeFindsTheNextLowerID(t *testing.T) {
	var p d.Policy
	if got := build(t, p).PersonBefore(d.MaxID); got != 0 {
		t.Errorf("got %d among nobody", got)
	}
	const last = 1200
	for id := d.PersonID(2); id <= last; id += 2 {
		p.People = append(p.People, d.Person{ID: id})
	}
	e := build(t, p)
	for id := d.PersonID(1); id < last+5; id++ {
		if got, want := e.PersonBefore(id), min((id-1)/2*2, last); got != want {
			t.Fatalf("got %d before %d, want %d", got, id, want)
		}
	}
}
