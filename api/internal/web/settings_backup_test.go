package web_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
)

func TestTheExportPageSaysHowBackupsStandOnlyIfThereAreAny(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	set := func(state store.BackupState) {
		s.must(s.store.Update(t.Context(), func(tx *store.Tx) error { return tx.SetBackupState(t.Context(), state) }))
	}
	c.get("/settings/export").shows("Workbook").hides("scheduled backup")
	set(store.BackupState{Overdue: true})
	c.get("/settings/export").shows("No scheduled backup has worked yet.")
	set(store.BackupState{Made: time.Date(2020, 6, 15, 12, 0, 0, 0, time.UTC)})
	c.get("/settings/export").shows("Last scheduled backup:", "2020").hides("overdue")
	set(store.BackupState{Made: time.Date(2020, 6, 15, 12, 0, 0, 0, time.UTC), Overdue: true})
	c.get("/settings/export").shows("Last scheduled backup:", "The next is overdue.")
}
