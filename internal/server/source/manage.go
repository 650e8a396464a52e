package source

import (
	"context"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Rename gives a source another name. A directory still answers to its first one, so
// its token or configuration need not change.
func (s *Service) Rename(ctx context.Context, who authz.Principal, name, newName string) error {
	if err := needRun(who); err != nil {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		source, err := find(ctx, tx, name)
		if err != nil || source.name == newName {
			return err
		}
		switch other, err := lookUp(ctx, tx, newName); {
		case err != nil:
			return err
		case other.id != 0 && other.id != source.id:
			return conflict(reason.New("source_name_taken", reason.Text("source", newName)))
		}
		renamed := source.event(event.SourceChanged, who, reason.New("source_renamed", reason.Text("old", source.name), reason.Text("source", newName)))
		renamed.Code = "changed"
		tx.Record(renamed)
		_, err = tx.ExecContext(ctx, `UPDATE sources SET name = $1, folded = $2 WHERE id = $3`, newName, foldName(newName), source.id)
		return err
	})
}

// Delete forgets a source. Its people and groups stay as they are, as if they had been
// added by hand. A token or configuration that still names it makes it anew.
func (s *Service) Delete(ctx context.Context, who authz.Principal, name string) error {
	if err := needRun(who); err != nil {
		return err
	}
	source, err := find(ctx, s.store.DB(), name)
	for gone := false; err == nil && !gone; {
		err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
			gone, err = s.deleteSome(ctx, tx, who, source)
			return err
		})
	}
	return err
}

// deleteSome removes one step's worth of a source's people, or else the source.
func (s *Service) deleteSome(ctx context.Context, tx *store.Tx, who authz.Principal, source record) (gone bool, err error) {
	exec := func(query string, args ...any) (n int64) {
		if err != nil {
			return 0
		}
		result, failed := tx.ExecContext(ctx, query, append([]any{source.id}, args...)...)
		if err = failed; err == nil {
			n, err = result.RowsAffected()
		}
		return n
	}
	if exec(`UPDATE sources SET version = version + 1 WHERE id = $1`) == 0 {
		return true, err
	}
	if exec(`DELETE FROM source_people WHERE source = $1 AND external_id IN
		(SELECT external_id FROM source_people WHERE source = $1 LIMIT $2)`, s.stepSize) == int64(s.stepSize) {
		return false, nil
	}
	exec(`DELETE FROM source_groups WHERE source = $1`)
	exec(`DELETE FROM sources WHERE id = $1`)
	for _, alarm := range []event.Type{event.SourceFailed, event.SourceHeld} {
		if err == nil {
			err = tx.CloseAlarms(ctx, alarm, source.subject())
		}
	}
	removed := source.event(event.SourceChanged, who, reason.New("source_removed", source.arg()))
	removed.Code = "removed"
	tx.Record(removed)
	return true, err
}
