package store

import (
	"context"
	"time"
)

// PruneInBatches is [Store.Prune] with batches that a test can afford to fill.
func (s *Store) PruneInBatches(ctx context.Context, before time.Time, batch int64) (int64, error) {
	return s.prune(ctx, before, batch)
}
