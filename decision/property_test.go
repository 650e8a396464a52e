package decision_test

import (
	"flag"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// TestMain sets defaults that -rapid.seed and -rapid.checks override.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "400", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// agreesWithNaive asks every question in every way that the engine offers.
func agreesWithNaive(t *rapid.T, e *d.Engine, p d.Policy, m d.Moment) {
	n := naive{p, m, must.Get(time.LoadLocation(p.Site.Timezone))}
	check := func(got d.Answer, want bool, person d.PersonID, target any) {
		rule, named := e.Rule(got.Rule)
		decided := got.Reason == d.ReasonAllowed || got.Reason == d.ReasonDenied
		if got.Granted != want || got.Person != person || want != (got.Reason == d.ReasonAllowed) ||
			decided && (!named || !n.exists(rule) || want != (rule.Effect == d.Allow)) {
			t.Fatalf("person %d at %v: got %+v, want %t\n%+v", person, target, got, want, p)
		}
		if text, message := e.Explain(got), reason.Explain(e, got).String(); text != message {
			t.Fatalf("the engine says %q, and its message %q", text, message)
		}
	}
	for _, person := range p.People {
		var doors []d.DoorID
		var keys []d.KeyID
		blocked := slices.Contains(p.Blocks, d.Block{Badge: person.Badges[0]})
		for _, door := range p.Doors {
			want := n.grants(person, door.ID, "", door.Groups)
			check(e.CheckDoor(person.ID, door.ID, m), want, person.ID, door)
			check(e.CheckBadge(person.Badges[0], door.ID, m), want && !blocked, person.ID, door)
			if want {
				doors = append(doors, door.ID)
			}
		}
		for _, key := range p.Keys {
			want := n.grants(person, 0, key.ID, key.Groups)
			if check(e.CheckKey(person.ID, key.ID, m), want, person.ID, key); want {
				keys = append(keys, key.ID)
			}
		}
		if !slices.Equal(e.AppendDoors(nil, person.ID, m), doors) || !slices.Equal(e.AppendKeys(nil, person.ID, m), keys) {
			t.Fatalf("the lists of person %d are not %v and %v", person.ID, doors, keys)
		}
	}
}

func TestTheEngineAgreesWithANaiveOne(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p := somePolicy(t)
		e := must.Get(d.New(p))
		for range 3 {
			agreesWithNaive(t, e, p, someMoment(t))
		}
	})
}

// Random policies are small, and the engine treats large trees differently.
func TestLargeTreesAgreeWithTheNaiveEngine(t *testing.T) {
	t.Parallel()
	for i, doorGroups := range []int{255, 256, 257, 2100} {
		p := must.Get(sample.Policy(sample.Options{Seed: 1, People: 4, Doors: 8 * doorGroups, Groups: 6}))
		p.Site = &d.Site{Resolution: []d.Resolution{d.Nearest, d.Flat}[i%2]}
		e, n, granted := build(t, p), naive{p, noon(), time.UTC}, 0
		for _, person := range p.People {
			listed := e.AppendDoors(nil, person.ID, noon())
			granted += len(listed)
			for j, door := range p.Doors {
				_, got := slices.BinarySearch(listed, door.ID)
				// The naive engine is too slow for every door.
				if e.CheckDoor(person.ID, door.ID, noon()).Granted != got || j%50 == 0 && n.grants(person, door.ID, "", door.Groups) != got {
					t.Fatalf("%d door groups: the answers for person %d at door %d differ", doorGroups, person.ID, door.ID)
				}
			}
		}
		if granted == 0 {
			t.Errorf("%d door groups: the sample grants nothing", doorGroups)
		}
	}
}

func TestAnUntrustedClockNeverOpensMore(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p, m := somePolicy(t), someMoment(t)
		e := must.Get(d.New(p))
		for _, person := range p.People {
			for _, door := range e.AppendDoors(nil, person.ID, untrusted(m)) {
				if !e.CheckDoor(person.ID, door, d.At(m.Wall)).Granted {
					t.Fatalf("person %d opens door %d only while the clock is untrusted", person.ID, door)
				}
			}
		}
	})
}

// difference returns what a server would send to turn one policy into another.
func difference(from, to d.Policy) (records []d.Record) {
	old := map[d.Ref][]byte{}
	for _, r := range must.Get(from.Records()) {
		old[r.Ref] = r.Body
	}
	for _, r := range must.Get(to.Records()) {
		if !slices.Equal(old[r.Ref], r.Body) {
			records = append(records, r)
		}
		delete(old, r.Ref)
	}
	for ref := range from.Refs() {
		if old[ref] != nil {
			records = append(records, d.Record{Ref: ref})
		}
	}
	return records
}

func TestApplyingAChangeEqualsStartingAfresh(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		from, m := somePolicy(t), someMoment(t)
		to := from
		if rapid.Bool().Draw(t, "only people change") {
			to.People = slices.Clone(from.People)
			for i, person := range from.People {
				to.People[i] = somePerson(t, &to, person.ID, from.People[(i+1)%len(from.People)].Badges[0])
			}
		} else {
			to = somePolicy(t)
		}
		old, records := must.Get(d.New(from)), difference(from, to)
		inPieces := old.Builder()
		for piece := range slices.Chunk(rapid.Permutation(records).Draw(t, "order"), 3) {
			if err := inPieces.Add(must.Get(decode(piece))); err != nil {
				t.Fatal(err)
			}
		}
		want := must.Get(d.New(to)).Policy()
		for _, e := range []*d.Engine{must.Get(old.Apply(must.Get(decode(records)))), must.Get(inPieces.Build())} {
			if got := e.Policy(); !reflect.DeepEqual(got, want) {
				t.Fatalf("got %+v\nwant %+v", got, want)
			}
			agreesWithNaive(t, e, to, m)
			for n := range mostPeople {
				owned := slices.ContainsFunc(to.People, func(p d.Person) bool { return p.Badges[0] == badgeOf(n) })
				if got := e.Identify(badgeOf(n)); (got.Person != 0) != owned {
					t.Fatalf("badge %d: %+v", n, got)
				}
			}
		}
		agreesWithNaive(t, old, from, m)
	})
}
