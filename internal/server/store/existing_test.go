package store_test

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

func TestOpenExistingCreatesNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		// The second try would find whatever the first had made.
		for range 2 {
			if _, err := store.OpenExisting(t.Context(), database); !errors.Is(err, store.ErrNoSite) {
				t.Fatalf("got %v, want no site", err)
			}
		}
		storetest.Open(t, database)
		db, err := store.OpenExisting(t.Context(), database)
		if err != nil {
			t.Fatal(err)
		}
		db.Close()
	})
}
