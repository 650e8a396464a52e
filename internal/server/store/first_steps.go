package store

import "context"

const firstStepsDismissed = "first steps dismissed"

// FirstStepsDismissed reports whether the site's checklist has been put away.
func (s *Store) FirstStepsDismissed(ctx context.Context) (bool, error) {
	counters, err := readCounters(ctx, s.db)
	return counters[firstStepsDismissed] > 0, err
}

// DismissFirstSteps puts the site's checklist away for good.
func (s *Store) DismissFirstSteps(ctx context.Context) error {
	return s.Update(ctx, func(tx *Tx) error {
		_, err := tx.Advance(ctx, firstStepsDismissed, 1)
		return err
	})
}
