package store_test

import (
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func putDoors(t *testing.T, s *store.Store, doors ...decision.Door) {
	t.Helper()
	storetest.Put(t, s, decision.Policy{Doors: doors})
}

// opening is an alarm at a door, which its reason tells from the others.
func opening(reason, door string, id decision.DoorID) event.Event {
	return event.Event{Time: time.Now(), Type: event.DoorForced, Alarm: true, Person: 1, Reason: reason, Door: door, DoorID: id}
}

func wantOpenings(t *testing.T, s *store.Store, filter store.Filter, want string) {
	t.Helper()
	filter.Types = []event.Type{event.DoorForced}
	var got string
	for _, e := range storetest.History(t, s, filter) {
		got += e.Reason
	}
	if got != want {
		t.Errorf("%+v finds %q, want %q", filter, got, want)
	}
}

func TestARenamedDoorKeepsItsHistory(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := storetest.Open(t, database)
		g := storetest.Enroll(t, s, "hall")
		g.Send(t, opening("a", "Gym", 0)) // before the policy had it
		putDoors(t, s, decision.Door{ID: 1, Name: "Gym"}, decision.Door{ID: 2, Name: "Lab"})
		g.Send(t, opening("b", "Gym", 0), opening("c", "Gym", 1), opening("X", "Lab", 0), opening("?", "Shed", 0))
		putDoors(t, s, decision.Door{ID: 1, Name: "Hall"})
		g.Send(t, opening("d", "Gym", 0), opening("e", "Hall", 1))
		wantOpenings(t, s, store.Filter{Door: "Gym"}, "abcde")

		putDoors(t, s, decision.Door{ID: 1, Name: "Lab"}, decision.Door{ID: 2, Name: "Hall"})
		g.Send(t, opening("f", "Hall", 1), opening("g", "Lab", 0), opening("Y", "Hall", 0))
		for _, filter := range []store.Filter{
			{Door: "Lab"}, {DoorID: 1}, {Door: "Lab", DoorID: 1}, {Door: "Lab", Alarms: true}, {Door: "Lab", Person: 1},
			{Door: "Lab", Gateway: "hall"}, {Door: "Lab", Since: time.Unix(1, 0)},
		} {
			wantOpenings(t, s, filter, "abcdefg")
		}
		wantOpenings(t, s, store.Filter{Door: "Lab", NewestFirst: true, Limit: 4}, "gfed")
		wantOpenings(t, s, store.Filter{Door: "Hall"}, "XY")
		wantOpenings(t, s, store.Filter{Door: "Shed"}, "?")
		wantOpenings(t, s, store.Filter{Door: "Hall", DoorID: 1}, "")
		for e, err := range s.Follow(t.Context(), store.Filter{Door: "Lab"}) {
			if e.Reason != "a" || e.DoorRecord != 1 || e.DoorID != 0 || err != nil {
				t.Errorf("following starts with %+v, %v", e, err)
			}
			break
		}

		must.Do(t, s.Edit(t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{{Kind: decision.KindDoor, ID: "2"}}, Put: decision.Policy{Doors: []decision.Door{{ID: 3, Name: "Hall"}}}}, nil
		}))
		g.Send(t, opening("Z", "Hall", 3))
		wantOpenings(t, s, store.Filter{Door: "Hall"}, "XYZ")
		wantOpenings(t, s, store.Filter{DoorID: 3}, "Z")
	})
}

func TestVerifyChecksTheDoorThatSearchesGoBy(t *testing.T) {
	t.Parallel()
	s := storetest.Open(t, store.Options{Dir: t.TempDir()})
	storetest.Enroll(t, s, "hall").Send(t, opening("a", "Gym", 1))
	// The first release stores the name, also of an event that has an id.
	for column, sound := range map[string]bool{"\t1": true, "Gym": true, "\t2": false, "Lab": false} {
		must.Get(s.DB().ExecContext(t.Context(), `UPDATE events SET door = $1 WHERE door IS NOT NULL`, column))
		if chains := must.Get(s.Verify(t.Context())); slices.ContainsFunc(chains, func(c store.Chain) bool { return c.Fault != "" }) == sound {
			t.Errorf("with the column %q the chains are %+v", column, chains)
		}
	}
}

func TestADoorInTheHistoryKeepsItsIDAfterARestore(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := storetest.Open(t, database)
		storetest.Enroll(t, s, "hall").Send(t, opening("a", "Added after the backup", 2))
		must.Do(t, s.Edit(t.Context(), "test", func(_ *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
			if first, second := next(decision.KindDoor), next(decision.KindDoor); first == 2 || second == 2 {
				t.Errorf("the ids are %d and %d", first, second)
			}
			return decision.Change{}, nil
		}))
	})
}

func TestARenamedDoorsPageReadsLittle(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), storetest.Open(t, store.Options{Database: testenv.Database(t)})
	putDoors(t, s, decision.Door{ID: 1, Name: "Gym"})
	putDoors(t, s, decision.Door{ID: 1, Name: "Hall"})
	// The door was busy long ago, by name and then by id, and a large import followed.
	must.Get(s.DB().ExecContext(ctx, `
		INSERT INTO events (id, journal, seq, time, type, alarm, hash, door)
		SELECT i, 9, i, i, CASE WHEN i < 8000 THEN 'door.opened' ELSE 'policy.changed' END, FALSE, '',
			CASE WHEN i < 2000 THEN 'Gym' WHEN i < 4000 THEN E'\t1' WHEN i < 8000 THEN E'\t' || 2 + i % 50 END
		FROM generate_series(10, 12000) AS i;
		ANALYZE`))
	for _, after := range []int64{0, 2020} {
		query, args, err := s.DoorPageQuery(ctx, store.Filter{Door: "Hall", NewestFirst: true, Limit: 50, After: after})
		must.Do(t, err)
		readsLittle(t, s, 50, query, args...)
	}
	readsLittle(t, s, 2, store.DoorChangesQuery)
}
