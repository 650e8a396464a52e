package store

import (
	"context"
	"time"
)

// PruneInBatches is [Store.Prune] with batches that a test can afford to fill.
func (s *Store) PruneInBatches(ctx context.Context, before time.Time, batch int64) (int64, error) {
	return s.prune(ctx, before, batch)
}

// PageQuery returns the SQL of a filter's first page.
func (s *Store) PageQuery(ctx context.Context, filter Filter) (query string, args []any, err error) {
	q := historyQuery{Filter: filter}
	err = q.findJournals(ctx, s.db)
	query = q.page(filter.Limit)
	return query, q.args, err
}

// BodiesQuery returns the SQL that looks up n records.
func BodiesQuery(n int) string { return selectBodies(n) }
