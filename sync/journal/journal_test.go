package journal_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "odd ?#% name", "journal.db") }

func open(t testing.TB, path string, keep ...time.Duration) *journal.Journal {
	t.Helper()
	j, err := journal.Open(t.Context(), path, journal.Options{Keep: append(keep, 0)[0]})
	must.Do(t, err)
	t.Cleanup(func() { must.Do(t, j.Close()) })
	return j
}

func morning() time.Time { return time.Date(2026, time.December, 21, 8, 0, 0, 0, time.UTC) }

// grants has an event for each of the people from first to last, a second apart.
func grants(first, last int) (batch journal.Batch) {
	for _, person := range span(first, last) {
		batch.Events = append(batch.Events, event.Event{
			Time: morning().Add(time.Duration(person) * time.Second), Type: event.AccessGranted, Person: person, Door: "Gym",
		})
	}
	return batch
}

func span(first, last int) (people []decision.PersonID) {
	for person := first; person <= last; person++ {
		people = append(people, decision.PersonID(person))
	}
	return people
}

func read(t testing.TB, j *journal.Journal, chain journal.Chain) []event.Sealed {
	t.Helper()
	events, err := j.Read(t.Context(), chain.ID, 0, 1<<20)
	must.Do(t, err)
	return events
}

// people checks a chain's links, and returns whom its events are about.
func people(t testing.TB, j *journal.Journal, chain journal.Chain) (people []decision.PersonID) {
	t.Helper()
	var at event.Position
	for i, s := range read(t, j, chain) {
		if i > 0 || s.Seq == 1 {
			must.Do(t, event.Verify(chain.ID, at, s))
		}
		at, people = s.Position(), append(people, s.Event().Person)
	}
	return people
}

func wantPeople(t testing.TB, j *journal.Journal, want ...[]decision.PersonID) {
	t.Helper()
	var got [][]decision.PersonID
	for _, chain := range j.Chains() {
		got = append(got, people(t, j, chain))
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("the chains hold %v, want %v", got, want)
	}
}

func wantState(t testing.TB, j *journal.Journal, prefix, want string) {
	t.Helper()
	state, err := j.State(t.Context(), prefix)
	must.Do(t, err)
	if got := fmt.Sprintf("%s", state); got != want {
		t.Errorf("state under %q = %s, want %s", prefix, got, want)
	}
}

func TestEventsAndStateOutlastARestart(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	j := open(t, path)
	batch := grants(1, 3)
	batch.State = map[string][]byte{"key/1": []byte("out"), "key/é": {}, "key/3": []byte("in"), "keys": []byte("3")}
	must.Do(t, j.Append(t.Context(), batch))
	batch = grants(4, 4)
	batch.Events[0].ClockUntrusted, batch.State = true, map[string][]byte{"key/3": nil}
	must.Do(t, j.Append(t.Context(), batch))
	j.Confirm(t.Context(), j.Chains()[0].ID, 1)
	must.Do(t, j.Close())
	if err := j.Append(t.Context(), grants(9, 9)); !errors.Is(err, journal.ErrClosed) {
		t.Errorf("appending after Close: %v", err)
	}

	j = open(t, path)
	if want := (journal.Health{Backlog: 3, Oldest: morning().Add(2 * time.Second)}); j.Health() != want {
		t.Errorf("health = %+v, want %+v", j.Health(), want)
	}
	if want := morning().Add(3 * time.Second); !j.LastTime().Equal(want) {
		t.Errorf("last trusted time = %v, want %v", j.LastTime(), want)
	}
	must.Do(t, j.Append(t.Context(), grants(5, 5)))
	wantPeople(t, j, span(1, 5))
	wantState(t, j, "key/", "map[key/1:out key/é:]")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file: %v, %v", info, err)
	}
}

func TestConcurrentBatchesFormOneChainAndABadOneFailsAlone(t *testing.T) {
	t.Parallel()
	j := open(t, newPath(t))
	var running sync.WaitGroup
	for door := range 32 {
		running.Go(func() {
			for i := range 4 {
				bad := grants(999, 999)
				bad.Events = append(bad.Events, event.Event{})
				if j.Append(t.Context(), bad) == nil {
					t.Error("an event without a type was taken")
				}
				if err := j.Append(t.Context(), grants(door*4+i+1, door*4+i+1)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	if got := slices.Sorted(slices.Values(people(t, j, j.Chains()[0]))); !slices.Equal(got, span(1, 128)) {
		t.Errorf("the chain holds %v", got)
	}
}

func TestOnlyWhatHasLongBeenConfirmedIsPruned(t *testing.T) {
	t.Parallel()
	// The bubble's clock says 2000, and the events say 2026: neither plays a part.
	synctest.Test(t, func(t *testing.T) {
		const keep = 8 * time.Hour
		path := newPath(t)
		j := open(t, path, keep)
		must.Do(t, j.Append(t.Context(), grants(1, 500)))
		j.Confirm(t.Context(), j.Chains()[0].ID, 450)
		time.Sleep(keep - time.Minute)
		j.Confirm(t.Context(), j.Chains()[0].ID, 480)
		must.Do(t, j.Close())

		time.Sleep(1000 * keep) // switched off, or the clock has jumped
		j = open(t, path, keep)
		time.Sleep(time.Hour + time.Minute)
		wantPeople(t, j, span(1, 500))
		time.Sleep(time.Hour)
		wantPeople(t, j, span(450, 500))
		time.Sleep(2 * keep)
		wantPeople(t, j, span(480, 500))
	})
}

func TestCarryOver(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		last int64
		omit []int64
		want [][]decision.PersonID
	}{
		"from the middle":        {last: 3, want: [][]decision.PersonID{span(1, 3), span(4, 451)}},
		"everything":             {last: 0, want: [][]decision.PersonID{span(1, 451)}},
		"nothing":                {last: 450, want: [][]decision.PersonID{span(1, 450), span(451, 451)}},
		"only what is not there": {last: 445, omit: []int64{446, 448, 449}, want: [][]decision.PersonID{span(1, 445), {447, 450, 451}}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := newPath(t)
			j := open(t, path)
			must.Do(t, j.Append(t.Context(), grants(1, 450)))
			old := j.Chains()[0].ID
			var running sync.WaitGroup
			running.Go(func() { must.Do(t, j.Append(t.Context(), grants(451, 451))) })
			must.Do(t, j.CarryOver(t.Context(), old, c.last, c.omit))
			running.Wait()
			wantPeople(t, j, c.want...)
			if chains := j.Chains(); chains[len(chains)-1].ID == old {
				t.Error("the open chain kept its id")
			}
			must.Do(t, j.Close())
			wantPeople(t, open(t, path), c.want...)
		})
	}
}

func TestARetiredChainGoesOnceItHasExpired(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		j := open(t, newPath(t), time.Hour)
		must.Do(t, j.Append(t.Context(), grants(1, 6)))
		old := j.Chains()[0].ID
		must.Do(t, j.CarryOver(t.Context(), old, 3, nil))
		time.Sleep(2 * time.Hour)
		wantPeople(t, j, span(1, 3), span(4, 6))
		j.Confirm(t.Context(), old, 3)
		time.Sleep(2 * time.Hour)
		wantPeople(t, j, span(4, 6))
	})
}

var makeFixture = flag.Bool("make-fixture", false, "write the fixture of a new format, if it is missing")

// Every later release must open this file. Add another; never replace it.
func TestTheFirstFormatStillOpens(t *testing.T) {
	t.Parallel()
	const fixture = "testdata/journal-1.db"
	if _, err := os.Stat(fixture); err != nil && *makeFixture {
		j := open(t, fixture)
		batch := grants(1, 4)
		batch.Events[3].Comment, batch.State = "Lost badge", map[string][]byte{"key/1": []byte("out")}
		must.Do(t, j.Append(t.Context(), batch))
		j.Confirm(t.Context(), j.Chains()[0].ID, 2)
		must.Do(t, errors.Join(j.CarryOver(t.Context(), j.Chains()[0].ID, 2, nil), j.Close()))
	}
	dir := t.TempDir()
	must.Do(t, os.CopyFS(dir, os.DirFS("testdata")))
	j := open(t, filepath.Join(dir, filepath.Base(fixture)))
	must.Do(t, j.Append(t.Context(), grants(5, 5)))
	wantPeople(t, j, span(1, 2), span(3, 5))
	wantState(t, j, "", "map[key/1:out]")
	if comment := read(t, j, j.Chains()[1])[1].Event().Comment; comment != "Lost badge" || j.Health().Backlog != 3 {
		t.Errorf("comment = %q, health = %+v", comment, j.Health())
	}
}

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "journal")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	j, err := journal.Open(ctx, filepath.Join(dir, "journal.db"), journal.Options{})
	if err != nil {
		panic(err)
	}
	defer j.Close()

	err = j.Append(ctx, journal.Batch{
		Events: []event.Event{{Time: time.Now(), Type: event.KeyTaken, Person: 1, Key: "K-101"}},
		State:  map[string][]byte{"key/K-101": []byte("issued")},
	})
	fmt.Println("on disk:", err == nil, "- unsent:", j.Health().Backlog)
	// Output: on disk: true - unsent: 1
}

// BenchmarkAppend sets one event beside the floor: a bare write and fsync.
func BenchmarkAppend(b *testing.B) {
	b.Run("floor", func(b *testing.B) {
		file, err := os.Create(filepath.Join(b.TempDir(), "floor"))
		must.Do(b, err)
		defer file.Close()
		for record := make([]byte, 200); b.Loop(); {
			_, err := file.Write(record)
			must.Do(b, errors.Join(err, file.Sync()))
		}
	})
	batch := grants(1, 1)
	b.Run("alone", func(b *testing.B) {
		for j := open(b, newPath(b)); b.Loop(); {
			must.Do(b, j.Append(context.Background(), batch))
		}
	})
	b.Run("64 doors", func(b *testing.B) {
		j := open(b, newPath(b))
		b.SetParallelism(max(64/runtime.GOMAXPROCS(0), 1))
		b.ResetTimer()
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				must.Do(b, j.Append(context.Background(), batch))
			}
		})
	})
}
