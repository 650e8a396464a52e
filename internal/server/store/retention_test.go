package store_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func daysAgo(n int) time.Time { return time.Now().AddDate(0, 0, -n) }

// redate sets when the events that a condition chooses were received.
func redate(t *testing.T, s *store.Store, when time.Time, condition string) {
	t.Helper()
	must.Get(s.DB().ExecContext(t.Context(), `UPDATE events SET received = $1 WHERE `+condition, when.UnixMicro()))
}

func prunings(t *testing.T, s *store.Store) []store.Entry {
	t.Helper()
	return storetest.History(t, s, store.Filter{Types: []event.Type{event.HistoryPruned}})
}

func TestRetentionKeepsTheChainsVerifiable(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		hall, annex := storetest.Enroll(t, s, "hall"), storetest.Enroll(t, s, "annex")
		hall.Send(t, event.Event{Type: event.KeyTaken, Key: "K-1", Person: 1}, event.Event{Type: event.DoorForced, Alarm: true})
		annex.Send(t, granted(3)...)
		redate(t, s, daysAgo(40), "TRUE")
		hall.Send(t, event.Event{Type: event.DoorHeld, Time: time.Unix(0, 0)}) // new, whatever its clock says

		if n := must.Get(s.Prune(ctx, daysAgo(30))); n != 9 {
			t.Errorf("removed %d events, want the enrolments' 4 and 5 more", n)
		}
		if n := must.Get(s.Prune(ctx, daysAgo(30))); n != 0 {
			t.Errorf("a second pruning removed %d events", n)
		}
		left := storetest.History(t, s, store.Filter{})
		if len(left) != 2 || left[0].Seq != 3 || left[1].Type != event.HistoryPruned || left[1].Alarm {
			t.Errorf("left = %+v, want the new event and the pruning's", left)
		}
		if stats, alarms := must.Get(s.Totals(ctx)), must.Get(s.OpenAlarms(ctx)); stats.Events != 2 || alarms != 0 {
			t.Errorf("%d events and %d open alarms, want 2 and 0", stats.Events, alarms)
		}
		if held := must.Get(s.Holdings(ctx)); len(held) != 1 || held[0].Holder != 1 {
			t.Errorf("holdings = %+v, want the key still out", held)
		}
		if head := must.Get(s.Head(ctx, "annex", annex.Journal)); head != annex.Head {
			t.Errorf("an emptied journal ends at %+v, want %+v", head, annex.Head)
		}
		annex.Send(t, granted(1)...)
		wantSound(t, s)

		// The entry that vouches for the starts grows old too.
		redate(t, s, daysAgo(40), "TRUE")
		must.Get(s.Prune(ctx, daysAgo(30)))
		hall.Send(t, granted(3)...)
		wantSound(t, s)

		const first = ` FROM events WHERE seq = 4 AND journal = 2`
		must.Get(s.DB().ExecContext(ctx, `UPDATE journals SET pruned_seq = 4, pruned_hash = (SELECT hash`+first+`) WHERE number = 2`))
		must.Get(s.DB().ExecContext(ctx, `DELETE`+first))
		wantFault(t, s, "not by retention")
	})
}

func TestRetentionIsNotMisledByAWrongClock(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		storetest.Enroll(t, s, "hall").Send(t, granted(6)...)
		redate(t, s, daysAgo(40), "TRUE")
		redate(t, s, daysAgo(-4000), "person = 1")
		redate(t, s, time.Unix(60, 0), "person = 3")
		redate(t, s, daysAgo(1), "person = 4")
		must.Get(s.Prune(t.Context(), daysAgo(30)))
		if got := seqs(storetest.History(t, s, store.Filter{Gateway: "hall"})); !slices.Equal(got, []int64{3, 4, 5, 6}) {
			t.Errorf("events %v are left, want all after the last that is surely old", got)
		}
		wantSound(t, s)
	})
}

func TestRetentionDoesNotHideTampering(t *testing.T) {
	t.Parallel()
	s := storetest.Open(t, store.Options{Dir: t.TempDir()})
	storetest.Enroll(t, s, "hall").Send(t, granted(4)...)
	must.Get(s.DB().ExecContext(t.Context(), `DELETE FROM events WHERE person = 3`))
	redate(t, s, daysAgo(40), "TRUE")
	must.Get(s.Prune(t.Context(), daysAgo(30)))
	if got := prunings(t, s); len(got) != 1 || !got[0].Alarm || !strings.Contains(got[0].Reason, "event 3 is missing") {
		t.Errorf("prunings = %+v, want an alarm that names event 3", got)
	}
}

func TestTwoServersPruneInBatchesWhileEventsArrive(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		first, second := storetest.Open(t, db), storetest.Open(t, db)
		hall := storetest.Enroll(t, first, "hall")
		hall.Send(t, granted(48)...)
		redate(t, first, daysAgo(40), "TRUE")
		var group errgroup.Group
		var removed [2]int64
		for i, s := range []*store.Store{first, second} {
			group.Go(func() (err error) {
				removed[i], err = s.PruneInBatches(t.Context(), daysAgo(30), 10)
				return err
			})
		}
		for range 5 {
			hall.Send(t, granted(1)...)
		}
		must.Do(t, group.Wait())
		if entries := prunings(t, first); removed[0]+removed[1] != 50 || len(entries) != 5 {
			t.Errorf("removed %v in %d batches, want 50 in 5", removed, len(entries))
		}
		if alarms := must.Get(first.OpenAlarms(t.Context())); alarms != 0 {
			t.Errorf("%d alarms", alarms)
		}
		wantSound(t, first)
	})
}
