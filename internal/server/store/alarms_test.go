package store_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAnAlarmIsOpenUntilAcknowledged(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		storetest.Enroll(t, s, "hall").Send(t,
			event.Event{Type: event.DoorForced, Door: "Gym", Alarm: true},
			event.Event{Type: event.AccessGranted, Door: "Gym"},
			event.Event{Type: event.KeyMissing, Key: "K-1", Alarm: true})
		acknowledge := func(id int64) error {
			return s.Update(ctx, func(tx *store.Tx) error { return tx.Acknowledge(ctx, "person:1", id, "the wind") })
		}
		gym := storetest.History(t, s, store.Filter{Door: "Gym"})
		must.Do(t, acknowledge(gym[0].ID))
		for name, id := range map[string]int64{"twice": gym[0].ID, "no alarm": gym[1].ID, "no event": 99} {
			if err := acknowledge(id); !errors.Is(err, store.ErrNotFound) {
				t.Errorf("%s: %v, want not found", name, err)
			}
		}
		open := seqs(storetest.History(t, s, store.Filter{OpenAlarms: true}))
		if n := must.Get(s.OpenAlarms(ctx)); n != 1 || !slices.Equal(open, []int64{3}) {
			t.Errorf("%d open alarms, events %v; want event 3", n, open)
		}
		gym = storetest.History(t, s, store.Filter{Door: "Gym"})
		if e := gym[len(gym)-1]; len(gym) != 3 || e.Type != event.AlarmAcknowledged || e.Subject != "event:3" || e.Comment != "the wind" || e.By != "person:1" {
			t.Errorf("the door's history = %+v", gym)
		}
	})
}
