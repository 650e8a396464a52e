package store_test

import (
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

func TestErasingAPersonLeavesTheChainsAndOtherPeople(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		hall, note := storetest.Enroll(t, s, "hall"), event.Personal{Comment: "a note"}
		hall.Send(t,
			event.Event{Type: event.KeyTaken, Key: "K-1", Person: 1, Personal: note},
			event.Event{Type: event.KeyTaken, Key: "K-2", Person: 2, Others: []decision.PersonID{1}, Personal: note},
			event.Event{Type: event.KeyTaken, Key: "K-3", Person: 2, Others: []decision.PersonID{3, 1}, Personal: note},
			event.Event{Type: event.KeyTaken, Key: "K-4", Person: 2, Personal: note})
		must.Do(t, s.Update(ctx, func(tx *store.Tx) error {
			for _, c := range []report.Command{{Person: 1}, {Person: 2, To: 1}, {Person: 2, To: 12}} {
				c.Action, c.Comment = report.HandOver, "a note"
				must.Get(tx.Send(ctx, "hall", c))
			}
			return tx.Erase(ctx, "test", store.Traces{Person: 1})
		}))
		var comments []string
		for _, e := range storetest.History(t, s, store.Filter{Gateway: "hall"}) {
			comments = append(comments, e.Comment)
		}
		if !slices.Equal(comments, []string{"", "", "", "a note"}) {
			t.Errorf("comments = %q, want only the last", comments)
		}
		if left := must.Get(s.PendingRequests(ctx)); len(left) != 1 || left[0].To != 12 {
			t.Errorf("requests = %+v, want only the one between other people", left)
		}
		hall.Send(t, granted(1)...)
		wantSound(t, s)
	})
}
