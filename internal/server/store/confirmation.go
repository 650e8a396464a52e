package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/sync/event"
)

// ErrNotRevoked is wrapped by the error of [Store.Retire] for a gateway that has not been revoked.
var ErrNotRevoked = errkind.Errorf(errkind.ErrConflict, "only a revoked gateway can be retired (revoke it first)")

// RecordRevisions returns the revision that last changed or deleted each
// record, also in an import that is published but not yet moved. A record that
// has never existed has zero.
func (s *Store) RecordRevisions(ctx context.Context, refs []decision.Ref) (map[decision.Ref]int64, error) {
	const refsAtOnce = 50
	revisions := make(map[decision.Ref]int64, len(refs))
	for chunk := range slices.Chunk(refs, refsAtOnce) {
		var keys []any
		for _, ref := range chunk {
			keys = append(keys, string(ref.Kind), ref.ID)
		}
		err := Each(ctx, s.db, func(rows *sql.Rows) error {
			var ref decision.Ref
			var revision sql.NullInt64
			err := rows.Scan(&ref.Kind, &ref.ID, &revision)
			revisions[ref] = revision.Int64
			return err
		}, `SELECT column1, column2, coalesce(
				(SELECT revision FROM imports WHERE revision > 0 AND
					(SELECT place FROM staged_records WHERE import_id = imports.id AND kind = column1 AND id = column2) IS NOT NULL),
				(SELECT revision FROM records WHERE kind = column1 AND id = column2))
			FROM (VALUES `+placeholders(len(chunk), 2)+`) AS wanted`, keys...)
		if err != nil {
			return nil, fmt.Errorf("read the revisions of records: %w", err)
		}
	}
	return revisions, nil
}

// Retire forgets the hardware that a revoked gateway last reported, because by has
// stated that it opens nothing any more. The error may be [ErrNotFound] or
// [ErrNotRevoked].
func (s *Store) Retire(ctx context.Context, by, name string) error {
	return s.Update(ctx, func(tx *Tx) error {
		if err := tx.changeGateway(ctx, name, ""); err != nil {
			return err
		}
		tx.Record(gatewayEntry(event.GatewayRetired, by, name, reason.New("gateway_retired", reason.Text("gateway", name))))
		n, err := affected(tx.ExecContext(ctx, `UPDATE gateways SET report = NULL WHERE name = $1 AND revoked <> 0`, name))
		if err == nil && n == 0 {
			return fmt.Errorf("gateway %q: %w", name, ErrNotRevoked)
		}
		return err
	})
}
