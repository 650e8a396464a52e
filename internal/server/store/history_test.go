package store_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

func at(hour int) time.Time { return time.Date(2026, time.March, 2, hour, 0, 0, 0, time.UTC) }

func granted(n int) []event.Event {
	events := make([]event.Event, n)
	for i := range events {
		events[i] = event.Event{
			Time: at(8), Type: event.AccessGranted, Person: decision.PersonID(i + 1), Door: "Gym",
			Personal: event.Personal{Comment: "hello"},
		}
	}
	return events
}

func seqs(entries []store.Entry) (numbers []int64) {
	for _, e := range entries {
		numbers = append(numbers, e.Seq)
	}
	return numbers
}

func wantSound(t *testing.T, s *store.Store) {
	t.Helper()
	for _, chain := range must.Get(s.Verify(t.Context())) {
		if chain.Fault != "" {
			t.Errorf("journal of %s: %s", chain.Gateway, chain.Fault)
		}
	}
}

func TestAppend(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		hall := storetest.Enroll(t, s, "hall")
		batch := hall.Seal(t, granted(5)...)
		must.Do(t, s.Append(ctx, "hall", hall.Journal, event.Position{}, batch))
		own := must.Get(s.Verify(ctx))[0]

		for _, c := range []struct {
			name, gateway string
			journal       event.JournalID
			after         event.Position
			want          error
		}{
			{"a batch sent twice", "hall", hall.Journal, event.Position{}, replicate.ErrMoved},
			{"a batch from another past", "hall", hall.Journal, event.Position{Seq: 5}, replicate.ErrMoved},
			{"another gateway's journal", "annex", hall.Journal, hall.Head, replicate.ErrForeignJournal},
			{"the server's journal", "hall", own.Journal, own.Head, replicate.ErrForeignJournal},
		} {
			if err := s.Append(ctx, c.gateway, c.journal, c.after, batch); !errors.Is(err, c.want) {
				t.Errorf("%s: %v, want %v", c.name, err, c.want)
			}
		}

		// Events cut from the end show in the head, and are taken again.
		must.Get(s.DB().ExecContext(ctx, `DELETE FROM events WHERE seq > 3`))
		head := must.Get(s.Head(ctx, "hall", hall.Journal))
		must.Do(t, s.Append(ctx, "hall", hall.Journal, head, batch[3:]))
		if again := must.Get(s.Sealed(ctx, hall.Journal, 3, 1)); head.Seq != 3 || again[0].Event().Comment != "hello" || again[0].Hash != batch[3].Sealed.Hash {
			t.Errorf("head %d, and then %+v", head.Seq, again)
		}

		awkward := "nul\x00 " + strings.Repeat("é", 3000)
		hall.Send(t, event.Event{Type: event.KeyTaken, Person: 1, Door: awkward, Key: decision.KeyID(awkward)})
		if got := seqs(storetest.History(t, s, store.Filter{Gateway: "hall"})); !slices.Equal(got, []int64{1, 2, 3, 4, 5, 6}) {
			t.Errorf("stored events %v, want each once", got)
		}
		wantSound(t, s)
	})
}

func TestHoldingsFollowFromEvents(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		hall := storetest.Enroll(t, s, "hall")
		hall.Send(t,
			event.Event{Time: at(8), Type: event.KeyTaken, Key: "A", Person: 1, Due: at(9)},
			event.Event{Time: at(8), Type: event.KeyTaken, Key: "B", Person: 1, Due: at(9)},
			event.Event{Time: at(8), Type: event.KeyTaken, Key: "C", Person: 2},
			event.Event{Time: at(9), Type: event.KeyReturned, Key: "C", Person: 2},
			event.Event{Time: at(9), Type: event.KeyOverdue, Key: "never lent", Person: 2})
		hall.Send(t, event.Event{Time: at(9), Type: event.KeyOverdue, Key: "A", Person: 1})
		want := []decision.Holding{
			{Key: "A", State: decision.Issued, Holder: 1, Since: at(8), Due: at(9), Overdue: true},
			{Key: "B", State: decision.Issued, Holder: 1, Since: at(8), Due: at(9)},
			{Key: "C", State: decision.Available, Since: at(9)},
		}
		if got := must.Get(s.Holdings(t.Context())); !slices.Equal(got, want) {
			t.Errorf("holdings = %+v\nwant %+v", got, want)
		}
		if got := must.Get(s.NewlyDue(t.Context(), at(9))); !slices.Equal(got, want[1:2]) {
			t.Errorf("newly due = %+v, want key B", got)
		}
	})
}

func TestFilters(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		storetest.Enroll(t, s, "hall").Send(t,
			event.Event{Time: at(8), Type: event.AccessGranted, Person: 1, Door: "Gym"},
			event.Event{Time: at(9), Type: event.KeyTaken, Person: 1, Key: "K-1"},
			event.Event{Time: at(11), Type: "key.handed_over", Person: 2, Others: []decision.PersonID{1, 3}, Key: "K-1"},
			event.Event{Time: at(10), Type: event.DoorForced, Door: "Gym", Alarm: true},
			event.Event{Time: time.Unix(0, 0), Type: "keypad.locked", Person: 2, Door: "Lab"})
		id := func(seq int64) int64 { return seq + 2 } // after the two entries of the enrolment
		for _, c := range []struct {
			name   string
			filter store.Filter
			want   []int64
		}{
			{"a gateway's, in its own order whatever its clock did", store.Filter{Gateway: "hall"}, []int64{1, 2, 3, 4, 5}},
			{"a person's, also as previous holder", store.Filter{Person: 1}, []int64{1, 2, 3}},
			{"an approver's", store.Filter{Person: 3}, []int64{3}},
			{"a person's next page", store.Filter{Person: 1, NewestFirst: true, After: id(3), Limit: 1}, []int64{2}},
			{"a key's", store.Filter{Key: "K-1"}, []int64{2, 3}},
			{"a key's next page", store.Filter{Key: "K-1", After: id(2)}, []int64{3}},
			{"a key's of one person", store.Filter{Key: "K-1", Person: 2}, []int64{3}},
			{"a key's in a period", store.Filter{Key: "K-1", Until: at(10)}, []int64{2}},
			{"a door's alarms", store.Filter{Door: "Gym", Alarms: true}, []int64{4}},
			{"a door's", store.Filter{Door: "Gym", NewestFirst: true}, []int64{4, 1}},
			{"a subject and a type", store.Filter{Types: []event.Type{"key", event.DoorForced}}, []int64{2, 3, 4}},
			{"a person and a type", store.Filter{Person: 1, Types: []event.Type{event.KeyTaken}}, []int64{2}},
			{"alarms", store.Filter{Alarms: true}, []int64{4}},
			{"a period, by time", store.Filter{Since: at(9), Until: at(12)}, []int64{2, 4, 3}},
			{"a period's next page", store.Filter{Since: at(9), Until: at(12), After: id(4)}, []int64{3}},
			{"a person's last before a time", store.Filter{Person: 1, Until: at(11), NewestFirst: true, Limit: 1}, []int64{2}},
			{"text that looks like SQL", store.Filter{Door: "' OR 1=1 --\x00\xff", Types: []event.Type{"%"}}, nil},
		} {
			if got := seqs(storetest.History(t, s, c.filter)); !slices.Equal(got, c.want) {
				t.Errorf("%s: events %v, want %v", c.name, got, c.want)
			}
		}
		if e := must.Get(s.Event(t.Context(), id(4))); e.Type != event.DoorForced || e.Gateway != "hall" {
			t.Errorf("Event = %+v", e)
		}
		if _, err := s.Event(t.Context(), 99); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("an unknown event gave %v", err)
		}
	})
}

func TestFollowingSeesWhatAnotherServerStores(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		hall := storetest.Enroll(t, storetest.Open(t, db), "hall")
		const backlog = 1001 // more than a page
		hall.Send(t, granted(backlog)...)
		var seen int64
		for entry, err := range s.Follow(t.Context(), store.Filter{Door: "Gym"}) {
			if seen++; err != nil || entry.Seq != seen {
				t.Fatalf("got event %d (%v), want %d", entry.Seq, err, seen)
			}
			if seen == backlog+2 {
				break
			}
			if seen >= backlog {
				hall.Send(t, granted(1)...)
			}
		}
	})
}
