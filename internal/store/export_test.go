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
func PageQuery(filter Filter) (query string, args []any) {
	q := historyQuery{Filter: filter}
	query = q.page(filter.Limit)
	return query, q.args
}
